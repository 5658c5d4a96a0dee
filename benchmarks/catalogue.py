"""The studies of studies.toml: what each needs, what can move it, and what it is known to miss."""

import re
import tomllib
from collections.abc import Iterable
from fnmatch import fnmatch
from pathlib import Path

from pydantic import BaseModel

from benchmarks.sheet import Goal

FOLDER = Path(__file__).parent


class Miss(BaseModel, extra="forbid"):
    """Goals that are missed for one cause, each with the largest shortfall that is known."""

    summary: str
    cause: str
    goals: dict[str, float]


class Study(BaseModel, extra="forbid"):
    blind: bool
    seen: str = ""
    areas: list[str]
    needs: list[str] = []
    misses: list[Miss] = []

    @property
    def known_shortfalls(self) -> dict[str, float]:
        return {claim: most for miss in self.misses for claim, most in miss.goals.items()}

    def regressions(self, goals: Iterable[Goal], usual_cases: bool = True) -> list[Goal]:
        """On other seeds or cells, a known miss may be missed by any amount."""

        def is_known(goal: Goal) -> bool:
            most = self.known_shortfalls.get(goal.claim)
            if most is None or goal.shortfall is None:
                return False
            return goal.shortfall <= most or not usual_cases

        return [each for each in goals if not (each.met or is_known(each))]


_STORED = tomllib.loads((FOLDER / "studies.toml").read_text())
INERT: list[str] = _STORED["inert"]
AREAS: dict[str, list[str]] = _STORED["areas"]
STUDIES = {name: Study(**each) for name, each in _STORED["studies"].items()}


def moved_by(paths: Iterable[str]) -> list[str]:
    """The studies whose figures can change with these files of the repository."""
    moved: set[str] = set()
    for path in paths:
        areas = {name for name, patterns in AREAS.items() if _matches(path, patterns)}
        users = {name for name in STUDIES if path.rpartition(".")[0] in _modules_of(name)}
        users |= {name for name, study in STUDIES.items() if areas & {*study.areas}}
        if not _matches(path, INERT):
            moved |= users or STUDIES.keys()
    return [name for name in STUDIES if name in moved]


def _matches(path: str, patterns: list[str]) -> bool:
    return any(fnmatch(path, each) for each in patterns)


def _modules_of(study: str) -> set[str]:
    """Its own module, and those of this folder that it imports, however indirectly."""
    found, waiting = set(), {study}
    while waiting:
        found.add(name := waiting.pop())
        source = (FOLDER / f"{name}.py").read_text()
        waiting |= {*re.findall(r"^from benchmarks(?:\.| import )(\w+)", source, re.M)} - found
    return {f"benchmarks/{name}" for name in found}
