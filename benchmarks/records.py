"""A study's figures with what they were measured on, as benchmarks/results and build/bench keep
them. A long `make bench` resumes from those in build/bench."""

import ast
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path
from typing import Literal, Self

import yaml
from pydantic import BaseModel

from benchmarks.catalogue import FOLDER, INERT, STUDIES
from benchmarks.sheet import ROOT, Finding, Goal
from cellwright.common.storage import write_atomic

STORED = FOLDER / "results"
# CONTRIBUTING.md explains these variables. The first two supply files, and the others pick cases.
FOLDERS = "LOGS", "ACADOS_SOURCE_DIR"
CHOICES = (
    *("FIRST_SEED", "SEEDS", "REPEATS", "TUNERS", "PROBLEM", "DOUBTS"),
    *("CELL", "PLANT", "BPX", "TRUTHS"),
)
_CODE = ".", *(f":!{pattern}" for pattern in INERT)


class Conditions(BaseModel):
    commit: str | None  # the last that changed code; None if the code has changed since
    variables: dict[str, str]

    @classmethod
    def now(cls) -> Self:
        edited = _git("status", "--porcelain", "--", *_CODE) != ""
        commit = None if edited else _git("log", "-1", "--format=%h", "--", *_CODE)
        variables = {x: os.environ[x] for x in (*FOLDERS, *CHOICES) if x in os.environ}
        return cls(commit=commit, variables=variables)

    @property
    def usual_cases(self) -> bool:
        return not self.variables.keys() & {*CHOICES}

    def why_not_stored(self, name: str) -> str | None:
        """The manual's figures are those of a whole study, on code that has a name."""
        if lacking := [each for each in STUDIES[name].needs if each not in self.variables]:
            return f"it needs {' and '.join(lacking)}"
        if not self.usual_cases:
            return "a variable chose its cases"
        return None if self.commit else "the code is not committed"

    def command(self, name: str) -> str:
        """A folder's path means nothing on another machine, so it is left out."""
        read = {x: y for x, y in self.variables.items() if x != "LOGS" or x in STUDIES[name].needs}
        words = (f"{x}={'FOLDER' if x in FOLDERS else y}" for x, y in read.items())
        return " ".join([*words, f"make bench ONLY={name}"])


class Record(BaseModel, extra="forbid"):
    format: Literal[1]
    commit: str | None
    command: str
    machine: str
    blind: bool
    figures: dict[str, float]
    findings: list[Finding]

    @property
    def goals(self) -> list[Goal]:
        return [each for each in self.findings if isinstance(each, Goal)]

    @classmethod
    def read(cls, name: str, folder: Path) -> Self:
        return cls.model_validate(yaml.safe_load((folder / f"{name}.yaml").read_bytes()))

    def write(self, name: str, folder: Path) -> None:
        style = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None, "width": 98}
        text = yaml.safe_dump(self.model_dump(exclude_defaults=True), **style)
        write_atomic(folder / f"{name}.yaml", text)


def machine() -> str:
    named = re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M)
    return f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}"


def begin(name: str, conditions: Conditions) -> None:
    """A study resumes from what it left, but never from what other or uncommitted code left."""
    stamp, now = ROOT / f"{name}.conditions", conditions.model_dump_json()
    if not (conditions.commit and stamp.exists() and stamp.read_text() == now):
        shutil.rmtree(ROOT / name, ignore_errors=True)
        (ROOT / f"{name}.yaml").unlink(missing_ok=True)
    write_atomic(stamp, now)


def is_finished(name: str) -> bool:
    return (ROOT / f"{name}.yaml").exists()


def changed_since(commit: str) -> list[str] | None:
    """With what is not committed yet. None if there is no such commit."""
    changed = _git("diff", "--name-only", "--no-renames", "--end-of-options", commit, "--")
    added = _git("ls-files", "--others", "--exclude-standard") or ""
    if changed is None:
        return None
    return [x for x in changed.splitlines() if not _is_reworded(x, commit)] + added.splitlines()


def _is_reworded(path: str, commit: str) -> bool:
    """The reference is written in docstrings and comments, and those move no figure."""
    old = _git("show", f"{commit}:{path}") if path.endswith(".py") else None
    try:
        return old is not None and _bare(old) == _bare(Path(path).read_text())
    except (OSError, SyntaxError):
        return False


def _bare(source: str) -> str:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        documented = ast.Module | ast.ClassDef | ast.FunctionDef
        if isinstance(node, documented) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.dump(tree)


def _git(*arguments: str) -> str | None:
    """None outside a checkout."""
    if not shutil.which("git"):
        return None
    done = subprocess.run(["git", *arguments], capture_output=True, text=True)
    return None if done.returncode else done.stdout.strip()
