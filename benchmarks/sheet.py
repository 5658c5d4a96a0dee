"""What a study finds, which it also prints as it goes."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pydantic import BaseModel

ROOT = Path("build/bench")


def listed(found: Iterable[object]) -> str:
    """A list or a mapping as the manual prints it, since a study's words go there as they are."""

    def shown(value: object) -> str:
        return f"{value:.5g}" if isinstance(value, float) else str(value)

    if isinstance(found, Mapping):
        found = [f"`{name}` = {shown(value)}" for name, value in found.items()]
    return ", ".join(map(shown, found)) or "none"


class Table(BaseModel):
    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        cells = ((each.replace("|", r"\|") for each in line) for line in lines)
        return "\n".join(f"| {' | '.join(line)} |" for line in cells)


class Goal(BaseModel):
    """`shortfall` is how far the figure lies from a goal that it misses, in the goal's unit."""

    claim: str
    met: bool
    found: str
    shortfall: float | None = None

    def __str__(self) -> str:
        return f"- {'Met' if self.met else '**Missed**'}: {self.claim}. Found: {self.found}"


Finding = str | Table | Goal


class Sheet:
    def __init__(self, name: str) -> None:
        self.folder = ROOT / name
        self.findings: list[Finding] = []
        self.figures: dict[str, float] = {}

    def say(self, text: str) -> None:
        self._add(text.strip())

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._add(Table(header=[*header], rows=[[*map(str, row)] for row in rows]))

    def target(self, claim: str, met: bool, found: str) -> None:
        """A goal that is either met or not. Missing it is always a regression."""
        self._add(Goal(claim=claim, met=bool(met), found=found.strip()))

    def at_most(self, claim: str, figure: float, most: float, found: str) -> None:
        """A goal for a figure. studies.toml can mark it, by its claim, as a known miss."""
        met = bool(figure <= most)
        shortfall = None if met else float(f"{figure - most:.6g}")
        self._add(Goal(claim=claim, met=met, found=found.strip(), shortfall=shortfall))

    def at_least(self, claim: str, figure: float, least: float, found: str) -> None:
        self.at_most(claim, -figure, -least, found)

    def keep(self, name: str, figure: float) -> None:
        """Names a figure, so that the templates of the manual can quote it."""
        self.figures[name] = float(f"{figure:.6g}")

    def _add(self, finding: Finding) -> None:
        print(finding, end="\n\n", flush=True)
        self.findings.append(finding)
