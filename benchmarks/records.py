"""Which code each study measured, so that a long `make bench` resumes and never mixes commits."""

import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from benchmarks.sheet import ROOT, table
from cellwright.common.storage import write_atomic

# The variables that change what a study measures. CONTRIBUTING.md explains them.
VARIABLES = (
    *("LOGS", "ACADOS_SOURCE_DIR", "FIRST_SEED", "SEEDS", "REPEATS", "TUNERS", "PROBLEM"),
    *("DOUBTS", "CELL", "PLANT", "BPX"),
)
_CODE = ".", ":!docs", ":!*.md", ":!mkdocs.yml"


class Conditions(BaseModel):
    commit: str | None  # the last that changed code; None if the code has changed since
    variables: dict[str, str]

    @classmethod
    def now(cls) -> Self:
        edited = _git("status", "--porcelain", "--", *_CODE) != ""
        commit = None if edited else _git("log", "-1", "--format=%H", "--", *_CODE)
        return cls(
            commit=commit, variables={x: os.environ[x] for x in VARIABLES if x in os.environ}
        )

    def same_as(self, other: Self) -> bool:
        """Code that is not committed has no name, so it never counts as the same."""
        return self.commit is not None and self == other


class Record(BaseModel):
    conditions: Conditions
    minutes: float | None = None  # None until the study has finished
    missed: list[str] = []

    def write(self, name: str) -> None:
        write_atomic(_path(name), self.model_dump_json(indent=1) + "\n")


def record_of(name: str) -> Record | None:
    try:
        return Record.model_validate_json(_path(name).read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def finished(name: str, conditions: Conditions) -> Record | None:
    record = record_of(name)
    current = record and record.minutes is not None and record.conditions.same_as(conditions)
    return record if current else None


def begin(name: str, conditions: Conditions) -> None:
    """An interrupted study resumes from its folder, but never from what other code left there."""
    record = record_of(name)
    if not (record and record.conditions.same_as(conditions)):
        shutil.rmtree(ROOT / name, ignore_errors=True)
    Record(conditions=conditions).write(name)


def write_index(names: Iterable[str]) -> Path:
    rows = []
    for name in names:
        record = record_of(name)
        if record is None or record.minutes is None:
            rows.append([name, "unfinished" if record else "not run", "", "", ""])
            continue
        commit = (record.conditions.commit or "")[:7] or "edited code"
        facts = ", ".join(record.conditions.variables), f"{record.minutes:.1f}"
        rows.append([f"[{name}]({name}.md)", commit, *facts, "; ".join(record.missed)])
    path = ROOT / "README.md"
    write_atomic(path, table(["Study", "Commit", "Variables", "Minutes", "Missed targets"], rows))
    return path


def _path(name: str) -> Path:
    return ROOT / f"{name}.json"


def _git(*arguments: str) -> str | None:
    """None outside a checkout."""
    if not shutil.which("git"):
        return None
    done = subprocess.run(["git", *arguments], capture_output=True, text=True)
    return None if done.returncode else done.stdout.strip()
