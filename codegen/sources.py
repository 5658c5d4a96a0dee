"""What each piece of a controller adds to its firmware tree."""

from dataclasses import dataclass, field
from pathlib import Path

import casadi as ca

from cellwright.codegen.state import Field

_FIRMWARE = Path(__file__).parent.parent / "firmware"


@dataclass
class Sources:
    written: list[str] = field(default_factory=list)  # paths under firmware/
    generated: dict[str, str] = field(default_factory=dict)  # by path under generated/
    functions: dict[str, ca.Function] = field(default_factory=dict)  # C calls cw_fn_<key>
    stack_bytes: int = 0  # beyond what the functions need
    state: list[Field] = field(default_factory=list)  # members of cw_instance,
    headers: list[str] = field(default_factory=list)  # and what they need, from generated/
    stack_values: int = 0  # that written C holds while it calls the functions

    def __add__(self, other: "Sources") -> "Sources":
        return Sources(
            list(dict.fromkeys(self.written + other.written)),
            self.generated | other.generated,
            self.functions | other.functions,
            self.stack_bytes + other.stack_bytes,
            [*{each.name: each for each in self.state + other.state}.values()],
            self.headers + other.headers,
            max(self.stack_values, other.stack_values),
        )


def written_in(folder: str) -> list[str]:
    return [f"{folder}/{path.name}" for path in sorted((_FIRMWARE / folder).glob("[!.]*.*"))]


def read_written(*paths: str) -> dict[str, str]:
    """The text of each file, by its path under firmware/."""
    return {path: (_FIRMWARE / path).read_text(encoding="utf-8") for path in paths}
