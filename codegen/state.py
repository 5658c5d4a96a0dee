"""The one description of a controller's state. The struct in C, the table by which it is reset and
saved, and the size of its saved block all follow from it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from cellwright.codegen.memory import THIS_FIRMWARE, Lifetime, State
from cellwright.common.storage import digest

REAL = "cw_real"
WORD_BYTES = 4
_HEAD_AND_CRC_BYTES, _RECORD_HEAD_BYTES = 24, 8
_FORMER_HEAD_BYTES = 24


@dataclass(frozen=True)
class Field:
    """A member of a struct. Without a `lifetime`, it has that of the field that holds it.

    An array of structs has one for each cell. So has a column, which is `cw_real`s in `pieces` that
    have their own names and lifetimes.
    """

    name: str
    about: str = ""
    type: "str | Struct" = REAL
    shape: tuple[int, ...] = ()
    lifetime: Lifetime | None = None
    pieces: Mapping[str, State] = field(default_factory=dict)
    was_saved: bool = False  # it is scratch, but blocks of format 1 hold it
    added: bool = False  # these two are as for a State
    basis: str = ""


@dataclass(frozen=True)
class Struct:
    """One without a name is declared where it is used."""

    name: str
    fields: tuple[Field, ...]
    about: str = ""

    def named(self) -> Iterator["Struct"]:
        """Each that it needs, and then itself."""
        for each in self.fields:
            if isinstance(each.type, Struct):
                yield from each.type.named()
        if self.name:
            yield self


def struct(name: str, about: str, *fields: Field | None) -> Struct:
    return Struct(name, tuple(each for each in fields if each and all(each.shape)), about)


def column(name: str, pieces: Mapping[str, State], cells: int = 1) -> Field:
    """C has no empty arrays."""
    size = sum(each.size for each in pieces.values())
    return Field(name, shape=(max(cells * size, 1),), lifetime="scratch", pieces=pieces)


@dataclass(frozen=True)
class Row:
    """Values of one type and lifetime, as cw_field in fields.h lists them."""

    path: str  # of the member, in C
    type: str
    state: State
    piece: str = ""
    at: int = 0  # within the member, in values
    cells: int = 1
    each_cell: str = ""  # the array that repeats it,
    stride: str = "0"  # and how many bytes apart, in C
    was_saved: bool = False
    former_at: int = 0
    former_stride: int = 0

    @property
    def part(self) -> str:
        return self.path.partition(".")[0]

    @property
    def name(self) -> str:
        return f"{self.path.replace('[0]', '')} {self.piece}".strip()

    @property
    def is_whole_number(self) -> bool:
        return self.type not in (REAL, "float")

    @property
    def is_own(self) -> bool:
        """No other firmware takes its record."""
        return self.state.basis == THIS_FIRMWARE

    def tag(self, firmware: str) -> int:
        return tag_of(self.name, firmware if self.is_own else self.state.basis)

    def bytes(self, real_bytes: int) -> int:
        """Of a value in a block."""
        return real_bytes if self.type == REAL else WORD_BYTES


def tag_of(*texts: str) -> int:
    return int(digest(*texts)[:8], 16)


class Layout:
    """Format 1 holds the same fields in the same order, but for those that were added since."""

    def __init__(self, instance: Struct, real_bytes: int) -> None:
        self.instance, self.real_bytes = instance, real_bytes
        rows, at = [], _FORMER_HEAD_BYTES
        found = _rows(instance.fields, Row("", REAL, State(lifetime="scratch")))
        for _, together in groupby(found, lambda row: row.each_cell or row.name):
            group = list(together)
            sizes = [row.was_saved * row.state.size * row.bytes(real_bytes) for row in group]
            for index, row in enumerate(group):
                former_at = row.was_saved * (at + sum(sizes[:index]))
                rows.append(replace(row, former_at=former_at, former_stride=sum(sizes)))
            at += sum(sizes) * group[0].cells
        self.rows = [row for row in rows if row.state.lifetime != "scratch" and row.state.size]
        self.former_bytes = at + WORD_BYTES

    def saved_bytes(self, *lifetimes: Lifetime) -> int:
        return _HEAD_AND_CRC_BYTES + sum(
            _RECORD_HEAD_BYTES + row.cells * row.state.size * row.bytes(self.real_bytes)
            for row in self.rows
            if row.state.lifetime in lifetimes
        )


def _rows(fields: Sequence[Field], holder: Row) -> Iterator[Row]:
    for each in fields:
        path, count = f"{holder.path}.{each.name}".lstrip("."), math.prod(each.shape)
        lifetime = each.lifetime or holder.state.lifetime
        added = each.added or holder.state.added
        state = State(lifetime=lifetime, size=count, added=added, basis=each.basis)
        was_saved = each.was_saved or (holder.was_saved and not each.lifetime)
        row = replace(holder, path=path, state=state, was_saved=was_saved)
        if isinstance(each.type, Struct):
            if each.shape:
                stride = f"CW_SIZE_OF({path}[0])"
                row = replace(row, path=f"{path}[0]", cells=count, each_cell=path, stride=stride)
            yield from _rows(each.type.fields, row)
        elif size := sum(piece.size for piece in each.pieces.values()):
            stride, at = f"{size} * sizeof({REAL})", 0
            row = replace(row, cells=count // size, each_cell=path, stride=stride)
            for name, state in each.pieces.items():
                yield replace(row, piece=name, at=at, state=state, was_saved=_in_format_1(state))
                at += state.size
        else:
            yield replace(row, type=each.type, was_saved=was_saved or _in_format_1(state))


def _in_format_1(state: State) -> bool:
    return (state.rebuilt or state.lifetime != "scratch") and not state.added
