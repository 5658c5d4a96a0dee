"""Finds the header among a file's rows, and collects the columns that matter."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from operator import itemgetter
from pathlib import Path

from cellwright.common.errors import DataError
from cellwright.lab.readers.headers import UNITS, Column, columns_by_role, plain_unit, unit_in
from cellwright.lab.readers.rows import Splitting, splittings

HEADER_WITHIN_ROWS = 1000
_MEASURED = ("current", "voltage", "speed")
# The EPA's schedules put both titles in one cell.
_JOINED = re.compile(r"\W*([a-z ]*time\W+\w+)\W*\s([a-z ]*speed\W+[\w/]+)\W*", re.IGNORECASE)
_SUMMARY = re.compile(r"(?i)\s*(grand |sub)?(total|sum|mean|average|min|max|gesamt)")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Hints:
    """What the user says, where a file leaves it open."""

    columns: dict[str, str] = field(default_factory=dict)  # by role: a title, or a number from 1
    units: dict[str, str] = field(default_factory=dict)
    sign: str | None = None  # what positive current means: charge or discharge
    decimal: str | None = None
    sheet: str | None = None


@dataclass
class Table:
    layout: str
    columns: dict[str, list[Column]]
    cells: dict[int, tuple[str, ...]]  # by column index
    lines: list[int]
    # In a nested export, the rows that describe a step, by the index of the step's first record.
    step_rows: dict[int, list[str]]
    skipped: int


def read_table(path: Path, hints: Hints) -> Table:
    found = []
    for layout, split in splittings(path, hints.sheet).items():
        if header := _find_header(split, hints):
            found.append((layout, split, *header))
    if not found:
        raise DataError(
            f"{path} has no header that names a time, and a current and a voltage or a speed. Name "
            "the columns, by title or number, with --time, --current, --voltage or --speed."
        )
    if len(found) > 1 and found[0][0].startswith("sheet"):
        sheets = " and ".join(each[0] for each in found)
        raise DataError(f"{path} has data on {sheets}. Choose one with --sheet.")
    layout, split, line, titles, columns = max(found, key=lambda each: len(each[4]))
    try:
        return _collect(path, layout, islice(enumerate(split(), 1), line, None), titles, columns)
    except csv.Error as error:
        raise DataError(f"{path} has a quotation mark that is never closed ({error}).") from error


def _find_header(split: Splitting, hints: Hints) -> tuple[int, list[str], dict] | None:
    """The number of lines before the data, the titles, and the columns."""
    try:
        rows = list(islice(split(), HEADER_WITHIN_ROWS))
    except csv.Error:
        return None
    best, most_roles = None, 0
    for line, cells in enumerate(rows):
        after = next((row for row in rows[line + 1 : line + 9] if any(row)), [])
        joined = _JOINED.fullmatch(" ".join(cells))
        if joined and len([cell for cell in after if cell.strip()]) == 2 and _is_data(after):
            cells = list(joined.groups())
        columns = {} if _is_data(cells) else columns_by_role(cells)
        numbered = len(hints.columns) > 1 and all(map(str.isdigit, hints.columns.values()))
        if numbered and _is_data(cells) and not best:
            cells, line = [""] * len(cells), line - 1  # there is no header
        elif _is_data(cells):
            if best:
                break
            continue
        named = {role: _named(cells, role, name) for role, name in hints.columns.items()}
        columns |= named
        roles = sum(role in columns for role in _MEASURED)
        if (
            all(named.values())
            and "time" in columns
            and roles
            and roles >= most_roles
            and len(after) > 1
        ):
            best, most_roles = (line + 1, cells, columns), roles
    return best


def _is_data(cells: list[str]) -> bool:
    numbers = sum(
        bool(re.fullmatch(r"[-+−\s\d.,:d'’]*\d(e[-+]?\d+)?\s*", cell, re.I)) for cell in cells
    )
    return numbers >= 2


def _named(cells: list[str], role: str, name: str) -> list[Column]:
    return [
        Column(index, cell.strip() or f"column {name}", 0, unit_in(cell.strip(), role))
        for index, cell in enumerate(cells)
        if name.casefold() in (cell.strip().casefold(), str(index + 1))
    ]


def _collect(
    path: Path, layout: str, rows: Iterator[tuple[int, list[str]]], titles: list[str], columns: dict
) -> Table:
    indices = sorted({column.index for each in columns.values() for column in each})
    measured = [columns[role][0].index for role in _MEASURED if role in columns]
    pick, needed = itemgetter(*indices), indices[-1] + 1
    indent = next((index for index, title in enumerate(titles) if title.strip()), 0)
    table, doubtful = Table(layout, columns, {}, [], {}, 0), None
    summaries: set[int] = set()
    picked: list[tuple[str, ...]] = []
    for line, cells in rows:
        if indent and len(cells) >= indent and not cells[0] and any(cells[:indent]):
            table.step_rows[len(picked)] = cells
        elif (
            len(cells) >= needed
            and _DIGIT.search(cells[measured[0]])
            and cells[measured[-1]].strip()
        ):
            if indent > 1 and cells[0]:
                continue  # a nested export's row for a cycle
            if (
                doubtful is None
                and len(cells) > len(titles)
                and any(map(_DIGIT.search, cells[len(titles) :]))
            ):
                doubtful = line, "has more values than the header has titles"
            if doubtful:
                raise DataError(
                    f"{path}, line {doubtful[0]}, {doubtful[1]}. Correct it; if commas are both "
                    "the separator and the decimal mark, export the file with semicolons."
                )
            if _SUMMARY.match(cells[0]):
                summaries.add(line)
            picked.append(pick(cells))
            table.lines.append(line)
        elif cells != titles and any(cell.strip() for cell in cells):
            if not picked:
                table.columns = _with_unit_row(table.columns, cells)
            elif not (indent > 1 or cells[0].lstrip().startswith(("#", "~"))):
                table.skipped += 1
                # Text at the end is a footer. Followed by more data, it is damage.
                if len(cells) < needed or all(cells[index].strip() for index in measured):
                    doubtful = doubtful or (
                        line,
                        f"is not a whole row of numbers: {' '.join(cells)[:60]!r}",
                    )
    while table.lines and table.lines[-1] in summaries:
        del picked[-1], table.lines[-1]
        table.skipped += 1
    if len(picked) < 2:
        raise DataError(f"{path} has a header, but fewer than two rows of numbers under it.")
    table.cells = dict(zip(indices, zip(*picked, strict=True), strict=True))
    return table


def _with_unit_row(columns: dict[str, list[Column]], cells: list[str]) -> dict[str, list[Column]]:
    def completed(role: str, column: Column) -> Column:
        text = cells[column.index].strip() if column.index < len(cells) else ""
        is_unit = plain_unit(text) in UNITS.get(role, ()) or text.startswith(("[", "("))
        return (
            replace(column, unit=plain_unit(text) or None)
            if is_unit and not column.unit
            else column
        )

    return {role: [completed(role, column) for column in each] for role, each in columns.items()}
