"""What tuning produces, kept with the inputs that made it so that it is never used when stale."""

import json
import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cellwright.codegen.controller import Controller
from cellwright.common import interrupts
from cellwright.common.errors import InputError
from cellwright.common.storage import Content, digest, write_together
from cellwright.hil.device import Device
from cellwright.hil.executor import Executor

FORMAT = 1
_MANIFEST = "artifacts.json"
_SHIPPED = Path(__file__).parent / "builtin/tuned"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Artifacts:
    """`record` holds JSON values: what was found, and the history that the report shows."""

    record: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Identity:
    """`inputs` are JSON values. Work that a release stored under `former` ones is used too. If
    that is `outdated`, which says how, it serves where it is in use, but no study of it goes on.
    Work of a `superseded` method never serves. It is kept, and the user is told why.
    """

    inputs: dict[str, Any]
    former: tuple[dict[str, Any], ...] = ()
    folder: str = ""  # within artifacts/
    outdated: str = ""
    superseded: Mapping[str, str] = field(default_factory=dict)  # the reason, by inputs["method"]


def input_hash(inputs: dict[str, Any]) -> str:
    return digest(json.dumps(inputs, sort_keys=True))


def fingerprint(values: Any) -> list[str]:
    """A model's outputs as tuning inputs, rounded so that every machine agrees on them."""
    return [f"{value:.6g}" for value in values]


def find_shipped(inputs: dict[str, Any]) -> Artifacts | None:
    found = (read_artifacts(path.parent, inputs) for path in _SHIPPED.glob(f"*/{_MANIFEST}"))
    return next(filter(None, found), None)


def read_artifacts(folder: Path, *inputs: dict[str, Any]) -> Artifacts | None:
    """None unless the folder holds what one of these sets of inputs made, unchanged."""
    path = folder / _MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format"] > FORMAT:
            raise InputError(f"{path} is from a later release. Upgrade Cellwright.")
        if manifest["input_hash"] not in map(input_hash, inputs):
            return None
        files = {name: (folder / name).read_bytes() for name in manifest["files"]}
        intact = {name: digest(content) for name, content in files.items()} == manifest["files"]
        return Artifacts(manifest["record"], files) if intact else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def write_artifacts(folder: Path, inputs: dict[str, Any], artifacts: Artifacts) -> None:
    manifest = {
        "format": FORMAT,
        "input_hash": input_hash(inputs),
        "inputs": inputs,
        "files": {name: digest(content) for name, content in artifacts.files.items()},
        "record": artifacts.record,
    }
    files: dict[str, Content] = {
        **artifacts.files,
        _MANIFEST: json.dumps(manifest, indent=1) + "\n",
    }
    write_together({folder / name: content for name, content in files.items()}, durable=True)


@dataclass(frozen=True)
class Workshop:
    """Where and with what a design is tuned."""

    out: Path
    executor: Executor = field(default_factory=Executor)
    # Gives a design's controller on a target, for as long as the stack lasts. Without it,
    # trials run in process.
    connect: Callable[[ExitStack, Any], tuple[Controller, Device]] | None = None

    @property
    def artifacts_folder(self) -> Path:
        return self.out / "artifacts"

    def study_folder(self, inputs: dict[str, Any]) -> Path:
        """Holds the work in progress for these inputs, and then its result, so that tuning with
        other settings in the same place loses nothing.
        """
        return self.out / "studies" / input_hash(inputs)[:16]

    def obtain(
        self,
        identity: Identity,
        make: Callable[[Path], Artifacts],
        recover: Callable[[Identity, "Workshop"], None],
    ) -> Artifacts:
        folder, names = self.artifacts_folder / identity.folder, (identity.inputs, *identity.former)
        if current := read_artifacts(folder, *names):
            if identity.outdated and not read_artifacts(folder, identity.inputs):
                _log.warning("%s", identity.outdated)
            return current
        self._keep_superseded(folder, identity)
        recover(identity, self)
        resumed = names[:1] if identity.outdated else names
        inputs = next((each for each in resumed if self.study_folder(each).exists()), names[0])
        study = self.study_folder(inputs)
        found = read_artifacts(study, inputs) or find_shipped(inputs)
        if found is None:
            _log.info("Nothing is tuned for these settings yet; tuning in %s", study)
            found = make(study)
            interrupts.check()
            write_artifacts(study, inputs, found)
        _keep_edited_files(folder)
        write_artifacts(folder, inputs, found)
        return found

    def _keep_superseded(self, folder: Path, identity: Identity) -> None:
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            inputs = json.loads((folder / _MANIFEST).read_bytes())["inputs"]
            reason, kept = identity.superseded[inputs["method"]], self.study_folder(inputs)
            if found := read_artifacts(folder, inputs):
                write_artifacts(kept, inputs, found)
                _log.warning(
                    "The tuning in %s is from an earlier release, so the design is tuned again. "
                    "%s It is kept in %s.",
                    *(folder, reason, kept),
                )


def _keep_edited_files(folder: Path) -> None:
    try:
        written = dict(json.loads((folder / _MANIFEST).read_bytes())["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        written = {}
    for path in folder.glob("[!.]*"):
        if path.suffix not in (".onnx", ".csv"):
            continue
        if (found := digest(path.read_bytes())) != written.get(path.name):
            kept = path.rename(path.with_name(f"{path.name}.edited-{found[:8]}"))
            _log.warning("A changed artifact was replaced; your version is kept as %s", kept)
