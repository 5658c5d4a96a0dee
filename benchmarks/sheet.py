"""A benchmark's findings, as Markdown on the terminal and under build/bench."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cellwright.common.storage import write_atomic


class Sheet:
    def __init__(self, name: str) -> None:
        self.folder = Path("build/bench") / name
        self.missed = 0
        self._text = ""
        self.say(f"\n# {name}\n")

    def say(self, text: str) -> None:
        print(text, flush=True)
        self._text += text + "\n"
        write_atomic(self.folder.with_suffix(".md"), self._text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.say("".join(f"| {' | '.join(map(str, line))} |\n" for line in lines))

    def target(self, claim: str, met: bool, found: str) -> None:
        self.missed += not met
        self.say(f"- {'met' if met else 'MISSED'}: {claim}: {found}")
