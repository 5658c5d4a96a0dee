"""From a command's options to a job, and a step of the pipeline for one design or for all."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from cellwright.commands.shared.options import Options
from cellwright.commands.shared.outputs import folder_of, refuse_to_overwrite
from cellwright.commands.shared.summary import print_result, print_table
from cellwright.common.errors import CellwrightError, InputError, exit_status, sentence
from cellwright.common.storage import exclusive
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design, parse_overrides
from cellwright.hil.executor import Executor
from cellwright.hil.report.result import Result
from cellwright.hil.targets.catalogue import find_target
from cellwright.pipeline import Job, Tested

Work = Callable[[Job], str | Tested]  # a step that tests nothing says what it made

_TESTING = "hil", "run", "replay"
_log = logging.getLogger(__name__)


def job_for(command: str, source: str, options: Options, *inputs: Path) -> Job:
    target = find_target(options.target or "native")
    design = load_design(source, parse_overrides(options.overrides or ()))
    design.quick = options.quick
    out = folder_of(source, options.out)
    if blocker := next((path for path in (out, *out.parents) if path.is_file()), None):
        raise InputError(f"--out must be a folder, and {blocker} is a file.")
    named = [
        *design.stated.files().values(),
        *([design.plant_file.path] if design.plant_file else []),
    ]
    refuse_to_overwrite(command, out, [Path(source), *named, *inputs])
    executor = Executor(options.jobs, options.scheduler)
    return Job(design, target, options.solver, out, executor)


@contextmanager
def working(command: str, source: str, options: Options, *inputs: Path) -> Iterator[Job]:
    """The job, with its folder to itself."""
    job = job_for(command, source, options, *inputs)
    if command in _TESTING:
        job.target.check_port(options.port)
    with exclusive(job.out):
        yield job


def take_step(step: str, source: str, options: Options, work: Work) -> int:
    """Returns the exit status."""
    if options.fmu and step != "codegen":
        raise InputError(
            "--fmu is an option of codegen. To run against an FMU, give the design a [plant_fmu]."
        )
    if source == "all":
        return _take_step_of_all(step, options, work)
    with working(step, source, options) as job:
        done = work(job)
    if not isinstance(done, str):
        return report(job, *done)
    print(done)
    return 0


def report(job: Job, result: Result, cut_short: BaseException | None) -> int:
    print_result(result, job.out / "report.html")
    if cut_short is not None:
        raise cut_short
    return int(result.verdict != "pass")


def _take_step_of_all(step: str, options: Options, work: Work) -> int:
    """One design's trouble does not stop the others."""
    out = folder_of("all", options.out)
    flashes = step == "run" and find_target(options.target or "native").pyocd_target
    if step == "flash" or (options.port and not flashes):
        raise InputError("A target holds one design at a time. Name one, instead of all.")
    if step in _TESTING:
        find_target(options.target or "native").check_port(options.port)
    parse_overrides(options.overrides or ())  # a malformed one is no design's own trouble
    rows: dict[str, Result | str] = {}
    statuses = [0]
    for count, name in enumerate(BUILT_IN, 1):
        _log.info("%s, %d of %d", name, count, len(BUILT_IN))
        try:
            with working(step, name, replace(options, out=out / name)) as job:
                done = work(job)
        except CellwrightError as error:
            _log.error("Error in %s: %s", name, sentence(error))
            rows[name] = sentence(error)
            statuses.append(exit_status(error))
            continue
        if isinstance(done, str):
            print(done, flush=True)
            continue
        result, cut_short = done
        if isinstance(cut_short, KeyboardInterrupt):
            raise cut_short
        rows[name] = result
        statuses.append(exit_status(cut_short) if cut_short else result.verdict != "pass")
    if step in _TESTING:
        print_table(rows, out)
    return int(max(statuses))
