"""A command never leaves an earlier verdict in its folder, and never writes over an input.

Before it judges anything, it adds `.earlier` to the names of the last verdict's files, and it
removes those once it has written new ones. If `design`, `codegen`, `build` or `flash` fails, the
last run's verdict is set aside too. If two commands use one folder, the second waits.

- `report.html`, `result.json`, `junit.xml` and `trace.csv` are the verdict of a run.
- `artifacts/` holds what tuning found. `artifacts.json` (format 1) has the inputs that it was tuned
  for, and their hash. A policy adds `policy.onnx`, and a designed charge `profile.csv`.
- `studies/` holds tunings in progress, and the result for each set of inputs that was tuned here.
  A Bayesian tuning adds each trial to its `trials.jsonl` (format 1). The tuning of `charge-fast`
  and the training of a policy keep each charge or episode in journals of that format.
- `campaigns/`, `comparisons/` and `fmeas/` hold finished runs. They are reused only for the same
  firmware and settings.
- `firmware/` is the tree of C, and `firmware.elf` is the image that was last built.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cellwright.common.errors import InputError
from cellwright.common.toml_files import DESIGN_FORMAT, read_toml
from cellwright.design.catalogue import BUILT_IN

_BUILD = Path("build")
_OF_A_RUN = "result.json", "junit.xml", "report.html"
_VERDICTS = {
    **dict.fromkeys(("run", "hil", "replay"), _OF_A_RUN),
    "campaign": ("campaign.json", "campaign.html"),
    "compare": ("compare.json", "compare.html", "compare.svg"),
    "fmea": ("fmea.json", "fmea.html"),
}
_OTHERS = {
    **dict.fromkeys(("run", "hil", "replay"), ("trace.csv", "firmware.elf")),
    **dict.fromkeys(("build", "flash"), ("firmware.elf",)),
    "codegen": ("controller.fmu", "controller-fmi2.fmu"),
}


def folder_of(source: str, out: Path | None) -> Path:
    """For `all`, the one that holds each design's."""
    return out or (_BUILD if source == "all" else _BUILD / Path(source).stem)


@contextmanager
def no_earlier_verdict(
    command: str, source: str, out: Path | None, arguments: Iterable[str]
) -> Iterator[None]:
    """A command that judges sets its last verdict aside first, since it may even be killed. One
    that only builds does so with a run's if it fails.
    """
    top = folder_of(source, out)
    folders = [top / name for name in BUILT_IN] if source == "all" else [top]
    paths = [folder / name for folder in folders for name in _VERDICTS.get(command, _OF_A_RUN)]
    inputs = {*map(os.path.realpath, filter(os.path.isfile, _mentioned(source, arguments)))}
    paths = [each for each in paths if os.path.realpath(each) not in inputs]
    earlier = {path: path.with_name(f"{path.name}.earlier") for path in paths}

    def set_aside() -> None:
        for path in filter(Path.is_file, paths):
            path.replace(earlier[path])

    if command in _VERDICTS:
        set_aside()
    try:
        yield
    except BaseException as error:
        if command not in _VERDICTS and getattr(error, "exit_code", None) != 0:
            set_aside()
        raise
    finally:
        for path in filter(Path.is_file, paths):
            earlier[path].unlink(missing_ok=True)


def _mentioned(source: str, arguments: Iterable[str]) -> Iterator[Path]:
    """Whatever may name an input. It is needed before the design is loaded, which may fail."""
    for each in arguments:
        yield from (Path(each), Path(each.partition("=")[2].strip("\"' ")))
    with suppress(InputError):
        tables = [read_toml(Path(source), DESIGN_FORMAT)] if source.endswith(".toml") else []
        for table in tables:
            tables += [each for each in table.values() if isinstance(each, dict)]
            yield from (Path(source).parent / x for x in table.values() if isinstance(x, str))


def refuse_to_overwrite(command: str, folder: Path, inputs: Iterable[Path]) -> None:
    written = [folder / name for name in (*_VERDICTS.get(command, ()), *_OTHERS.get(command, ()))]
    for given in filter(Path.is_file, inputs):
        if any(path.exists() and path.samefile(given) for path in written):
            raise InputError(
                f"{given} is an input of this command, which would write over it in {folder}. "
                "Choose another --out, or copy the file elsewhere."
            )
