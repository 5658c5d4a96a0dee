"""Studies with protection off are stored apart, since their trials come out differently.

A release without protection stored its studies under the inputs that protected ones have now. Its
trials lack the MARK, and serve either kind of study.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from cellwright.codegen.protection.settings import ProtectionSwitch
from cellwright.common.journal import Journal
from cellwright.common.storage import write_atomic
from cellwright.design.artifacts import (
    Workshop,
    read_artifacts,
    write_artifacts,
)
from cellwright.design.settings import Settings

MARK = "protected"
JOURNAL = "trials.jsonl"
_KEY = "unprotected"


def inputs(settings: Settings) -> dict[str, bool]:
    off = any(isinstance(value, ProtectionSwitch) and not value.enabled for _, value in settings)
    return {_KEY: True} if off else {}


def adopt(given: dict[str, Any], workshop: Workshop) -> None:
    """Copies such a study, finished or not, to where a study without protection looks for it."""
    if _KEY not in given or workshop.study_folder(given).exists():
        return
    shared = {name: value for name, value in given.items() if name != _KEY}
    source, target = workshop.study_folder(shared), workshop.study_folder(given)
    for folder in (workshop.artifacts_folder, source):
        if (found := read_artifacts(folder, shared)) and _unmarked(found.record["trials"]):
            write_artifacts(target, given, found)
            return
    if (source / JOURNAL).exists() and _unmarked(Journal(source / JOURNAL).entries):
        write_atomic(target / JOURNAL, (source / JOURNAL).read_bytes())


def _unmarked(trials: Iterable[Mapping[str, Any]]) -> bool:
    return not any(MARK in trial["note"] for trial in trials)
