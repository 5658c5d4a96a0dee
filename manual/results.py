"""The stored figures of the studies, for the templates."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.catalogue import FOLDER, STUDIES, Miss, Study
from benchmarks.records import STORED, Record
from benchmarks.sheet import Goal


@dataclass(frozen=True)
class Measured:
    name: str
    method: str
    listed: Study
    record: Record

    @property
    def findings(self) -> str:
        """Without the known misses, which are shown with their causes."""
        known = self.listed.known_shortfalls
        shown = (x for x in self.record.findings if not (isinstance(x, Goal) and x.claim in known))
        return "\n\n".join(map(str, shown))

    def goals_of(self, miss: Miss) -> list[Goal]:
        return [each for each in self.record.goals if each.claim in miss.goals]


def studies() -> Iterator[Measured]:
    for name, listed in STUDIES.items():
        # Importing a study would take seconds.
        method = ast.get_docstring(ast.parse((FOLDER / f"{name}.py").read_text())) or ""
        yield Measured(name, method, listed, Record.read(name, STORED))


def figures() -> dict[str, dict[str, float]]:
    return {name: Record.read(name, STORED).figures for name in STUDIES}


def fixed(figure: float, decimals: int = 0) -> str:
    return f"{figure:.{decimals}f}".replace("-", "−")


def count(figure: float) -> str:
    return fixed(figure) if figure else "none"
