"""A benchmark's findings, as Markdown on the terminal and under build/bench."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cellwright.common.storage import write_atomic

ROOT = Path("build/bench")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


class Sheet:
    def __init__(self, name: str) -> None:
        self.folder = ROOT / name
        self.missed: list[str] = []
        self._text = ""
        self.say(f"\n# {name}\n")

    def say(self, text: str) -> None:
        print(text, flush=True)
        self._text += text + "\n"
        write_atomic(self.folder.with_suffix(".md"), self._text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.say(table(header, rows))

    def target(self, claim: str, met: bool, found: str) -> None:
        if not met:
            self.missed.append(f"{claim}: {found.strip()}")
        self.say(f"- {'met' if met else 'MISSED'}: {claim}: {found}")
