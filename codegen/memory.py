"""What a part remembers from one sample to the next, as named pieces of one column."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, Literal, Self, get_args

import casadi as ca

from cellwright.common.errors import InputError

Lifetime = Literal["life", "charge", "scratch"]
THIS_FIRMWARE = "firmware"  # the basis of a value that only the firmware that saved it takes


@dataclass(frozen=True)
class State:
    """A value that a `Part` remembers. It starts at `first`, and is a column of those if `size` is
    above 1.

    Its `lifetime` is `"life"` for what is learned of the battery, which outlasts a new charge. With
    `"charge"`, each new charge or drive starts it again. Both kinds are in the saved block, under
    the names of the part and the value, so rename a value if you change its meaning. A part takes
    all the saved values of one lifetime, or none, and those of a charge only with those for life.
    Mark a value as `added` if older blocks lack it, and the others are still restored.

    If `told_of` is `"gap"`, the firmware sets it to 1 when samples were missed, when a trip is
    cleared, and for a new charge. If it is `"doubt"`, it does so when protection diagnoses or
    suspects a fault. The part sets it back.
    """

    first: float = 0.0
    lifetime: Lifetime = "charge"
    size: int = 1
    _: KW_ONLY
    told_of: Literal["gap", "doubt", "restored"] | None = None
    basis: str = ""  # a saved value is of no use to firmware with another
    rebuilt: bool = False  # it is scratch that is made again after a restore; format 1 holds it
    added: bool = False

    def __post_init__(self) -> None:
        if self.lifetime not in get_args(Lifetime):
            raise InputError(f'A lifetime is "life" or "charge", not {self.lifetime!r}.')
        if self.told_of not in ("gap", "doubt", "restored", None):
            raise InputError(f'A State is told of "gap" or "doubt", not {self.told_of!r}.')
        if not (isinstance(self.first, Real) and math.isfinite(self.first)):
            raise InputError(f"A State starts at one finite number, not at {self.first!r}.")
        if not (isinstance(self.size, int) and self.size >= 0):
            raise InputError(f"A State's size is a whole number, not {self.size!r}.")


GAP, DOUBT = State(told_of="gap"), State(told_of="doubt")


class Memory:
    """A piece of a memory within it is named `outer.inner`."""

    def __init__(self, /, **pieces: "int | ca.SX | State | Memory") -> None:
        """Each piece is a size, its own symbols, a State or another memory."""
        self._symbols: dict[str, ca.SX] = {}
        self.states: dict[str, State] = {}
        for name, piece in pieces.items():
            if isinstance(piece, Memory):
                self._symbols[name] = piece.whole
                self.states |= {f"{name}.{inner}": each for inner, each in piece.states.items()}
            elif isinstance(piece, ca.SX):
                self._symbols[name], self.states[name] = piece, State(size=piece.numel())
            else:
                self.states[name] = state = State(size=piece) if isinstance(piece, int) else piece
                self._symbols[name] = ca.SX.sym(name, state.size)

    @classmethod
    def joined(cls, *memories: "Memory") -> Self:
        """Their pieces keep their names."""
        whole = cls()
        for each in memories:
            assert not whole._symbols.keys() & each._symbols.keys()
            whole._symbols |= each._symbols
            whole.states |= each.states
        return whole

    @property
    def whole(self) -> ca.SX:
        return ca.vertcat(ca.SX(0, 1), *self._symbols.values())

    @property
    def size(self) -> int:
        return sum(each.size for each in self.states.values())

    def __getitem__(self, name: str) -> ca.SX:
        return self._symbols[name]

    def having(self, *names: str, **changes: Any) -> Self:
        """Changes the State of the pieces that are named, or else of all."""
        for name in self.within(*names):
            self.states[name] = replace(self.states[name], **changes)
        return self

    def within(self, *names: str) -> list[str]:
        """The innermost pieces of those that are named, or else of all."""
        if not names:
            return [*self.states]
        found = [[x for x in self.states if f"{x}.".startswith(f"{name}.")] for name in names]
        assert all(found), f"{names} are not all among {[*self.states]}"
        return [piece for each in found for piece in each]

    def packed(self, /, **values: Any) -> ca.SX:
        """The next memory, from a value for each piece."""
        return ca.densify(ca.vertcat(ca.DM(0, 1), *(values[name] for name in self._symbols)))

    def unpacked(self, column: Any) -> dict[str, Any]:
        """A value of the whole, by piece."""
        found, at = {}, 0
        for name, symbols in self._symbols.items():
            found[name], at = column[at : at + symbols.numel()], at + symbols.numel()
        return found
