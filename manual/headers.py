"""The comments and declarations of the firmware's C."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.sheet import Table

_FIRMWARE = Path(__file__).parents[1] / "firmware"
_COMMENT = r"/\*((?:(?!\*/).)*)\*/"
# A comment at the margin, and the lines right below it.
_COMMENTED = re.compile(rf"^{_COMMENT}\n(\w[^\n]*\n(?:[^\n#][^\n]*\n)*)", re.M | re.S)
_MEMBER = re.compile(rf"(?:^ +{_COMMENT}\n)?^ +(\w+) = (\w+),?(?: +{_COMMENT})?", re.M | re.S)


@dataclass(frozen=True)
class Declaration:
    names: list[str]
    comment: str
    code: str

    @property
    def is_enum(self) -> bool:
        return self.code.startswith("typedef enum")

    def members(self) -> Table:
        rows = [
            [f"`{name}`", value, " ".join(_prose(above or beside).split())]
            for above, name, value, beside in _MEMBER.findall(self.code)
        ]
        return Table(header=["Name", "Value", "Meaning"], rows=rows)


def opening(path: str) -> str:
    return _prose(re.findall(_COMMENT, (_FIRMWARE / path).read_text(), re.S)[0])


def declarations(path: str) -> Iterator[Declaration]:
    for comment, code in _COMMENTED.findall((_FIRMWARE / path).read_text()):
        names = re.findall(r"^(?:}|typedef struct \w+) (\w+);", code, re.M)
        names = names or re.findall(r"(\w+)\(", code)
        yield Declaration(names, _prose(comment), code.rstrip())


def declaration(path: str, name: str) -> Declaration:
    return next(each for each in declarations(path) if name in each.names)


def _prose(comment: str) -> str:
    """C's names are set as code, except in a block of code."""
    lines = re.sub(r"^ *\* ?", "", comment.strip(), flags=re.M).splitlines()
    named = re.compile(r"\b(?:cw|CW)_\w+(?:\.h)?|-ffast-math")
    return "\n".join(x if x.startswith("    ") else named.sub(r"`\g<0>`", x) for x in lines)
