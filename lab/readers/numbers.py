"""Text cells as numbers: decimal commas, thousands, clock times and dates."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from cellwright.common.errors import DataError

Blame = Callable[[int], str]  # names the file, line and column of a cell

_TIDY = str.maketrans(
    {"−": "-", "’": None, "'": None, "\xa0": None, "\u202f": None, "\u2009": None, " ": None}
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"\s*(?:(\d+)\s*(?:days?,?|d|\.|-)\s*)?(\d+):(\d+):(\d+(?:[.,]\d*)?)\s*")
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
    try:
        if mark == "," and any("." in cell for cell in cells):
            raise ValueError
        values = np.array(
            [cell.replace(",", ".") for cell in cells] if mark == "," else cells, float
        )
    except ValueError:
        values = np.array([_number(cell, mark) for cell in cells])
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise DataError(
            f"{blame(bad[0])} is {cells[bad[0]]!r}, which is not a number with the decimal mark "
            f"{mark!r}. Correct it, or pass --decimal to `inspect` or `fit`."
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


def clock_seconds(cells: Sequence[str], blame: Blame) -> np.ndarray:
    """Durations as [days] hours:minutes:seconds, or ISO dates, which count from the first."""
    dated = not _CLOCK.fullmatch(cells[0])
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            if dated:
                moment = datetime.fromisoformat(cell.strip().replace("/", "-"))
                values[row] = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            else:
                days, hours, minutes, seconds = _CLOCK.fullmatch(cell).groups()  # type: ignore[union-attr]
                whole_minutes = 60 * (24 * int(days or 0) + int(hours)) + int(minutes)
                values[row] = 60 * whole_minutes + float(seconds.replace(",", "."))
        except (ValueError, AttributeError):
            raise DataError(
                f"{blame(row)} is {cell!r}, which is neither hours:minutes:seconds nor a date with "
                "the year first. Name another column with --time."
            ) from None
    return (values - values[0]).round(6) if dated else values
