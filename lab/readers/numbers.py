"""Text cells as numbers, with decimal commas and marks between thousands."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from cellwright.common.errors import DataError

Blame = Callable[[int], str]  # names the file, line and column of a cell

_TIDY = str.maketrans(
    {"−": "-", "’": None, "'": None, "\xa0": None, "\u202f": None, "\u2009": None, " ": None}
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def decimal_mark(columns: Sequence[Sequence[str]]) -> str | None:
    """From the first cells that can be read in only one way; None if the file leaves it open."""
    seen = set()
    for cells in columns:
        for cell in (*cells[:500], *cells[:: len(cells) // 500 + 1]):
            cell = cell.translate(_TIDY)
            marks = [mark for mark in ".," if mark in cell and ":" not in cell]
            if len(marks) == 2:
                return max(marks, key=cell.rfind)
            if marks and not _GROUPED[marks[0]].fullmatch(cell):
                return marks[0]
            seen.update(marks)
    return None if len(seen) == 2 else next(iter(seen), ".")


def to_numbers(cells: Sequence[str], mark: str, blame: Blame) -> np.ndarray:
    return finite(numbers_or_nan(cells, mark), cells.__getitem__, mark, blame)


def numbers_or_nan(cells: Sequence[str], mark: str) -> np.ndarray:
    try:
        if mark == ".":
            return np.array(cells, float)
        text = "\0".join(cells)
        if "." not in text:
            return np.array(text.replace(",", ".").split("\0"), float).reshape(len(cells))
    except ValueError:
        pass
    known = {cell: _number(cell, mark) for cell in set(cells)}
    return np.array([known[cell] for cell in cells])


def finite(values: np.ndarray, text: Callable[[int], str], mark: str, blame: Blame) -> np.ndarray:
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise DataError(
            f"{blame(bad[0])} is {text(bad[0])[:60]!r}, which is not a number with the decimal "
            f"mark {mark!r}. Correct it, or pass --decimal to `inspect` or `fit`."
        )
    return values


def _number(cell: str, mark: str) -> float:
    whole, found, fraction = cell.translate(_TIDY).partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    elif _OTHER[mark] in whole:
        return np.nan
    try:
        return float(f"{whole}.{fraction}" if found else whole)
    except ValueError:
        return np.nan
