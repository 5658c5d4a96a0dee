"""Studies with protection off are stored apart, since their trials come out differently.

A release without protection stored its studies under the inputs that protected ones have now. Its
trials lack the MARK, and serve either kind of study.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from cellwright.codegen.protection.settings import ProtectionSwitch
from cellwright.codegen.storage import write_atomic
from cellwright.design.artifacts import (
    Artifacts,
    Workshop,
    find_shipped,
    read_artifacts,
    write_artifacts,
)
from cellwright.design.settings import Settings
from cellwright.hil.journal import Journal

MARK = "protected"
JOURNAL = "trials.jsonl"
_KEY = "unprotected"


def inputs(settings: Settings) -> dict[str, bool]:
    off = any(isinstance(value, ProtectionSwitch) and not value.enabled for _, value in settings)
    return {_KEY: True} if off else {}


def find(given: dict[str, Any] | None, workshop: Workshop | None = None) -> Artifacts | None:
    if not (shared := _without_key(given)):
        return None
    folders = [workshop.artifacts_folder, workshop.study_folder(shared)] if workshop else []
    found = [*(read_artifacts(folder, shared) for folder in folders), find_shipped(shared)]
    return next((each for each in found if each and _unmarked(each.record["trials"])), None)


def adopt(given: dict[str, Any] | None, workshop: Workshop) -> None:
    """Copies such a study, finished or not, to where these inputs will look for it."""
    if not (given and (shared := _without_key(given))) or workshop.study_folder(given).exists():
        return
    folder, journal = workshop.study_folder(given), workshop.study_folder(shared) / JOURNAL
    if found := find(given, workshop):
        write_artifacts(folder, given, found)
    elif journal.exists() and _unmarked(Journal(journal).entries):
        write_atomic(folder / JOURNAL, journal.read_bytes())


def _without_key(given: dict[str, Any] | None) -> dict[str, Any] | None:
    if given is None or _KEY not in given:
        return None
    return {name: value for name, value in given.items() if name != _KEY}


def _unmarked(trials: Iterable[Mapping[str, Any]]) -> bool:
    return not any(MARK in trial["note"] for trial in trials)
