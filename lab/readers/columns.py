"""Columns of numbers with fixed names, from a table saved in any of the usual ways."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers.numbers import decimal_mark, to_numbers
from cellwright.lab.readers.rows import opening, splittings


def read_columns(
    path: Path, needed: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, np.ndarray]:
    """A title matches its name whatever its case, spaces and marks."""
    missing = list(needed)
    for split in splittings(path, None).values():
        rows = split()
        with suppress(csv.Error):
            for header, titles in enumerate(opening(rows), 1):
                plain = [*map(_plain, titles)]
                found = {
                    n: plain.index(_plain(n)) for n in (*needed, *optional) if _plain(n) in plain
                }
                missing = min(missing, [name for name in needed if name not in found], key=len)
                if found.keys() >= set(needed):
                    numbered = enumerate(rows, header + 1)
                    body = {line: row for line, row in numbered if any(map(str.strip, row))}
                    return _numbers(path, body, found, len(titles))
    cause = (
        f"needs the columns {', '.join(missing)}" if missing else "has an unclosed quotation mark"
    )
    raise DataError(f"{path} {cause}.")


def _plain(title: str) -> str:
    return re.sub(r"[\W_]", "", title.replace("°", "deg").lower())


def _numbers(
    path: Path, body: dict[int, list[str]], places: dict[str, int], width: int
) -> dict[str, np.ndarray]:
    for line, row in body.items():
        if len(row) <= max(places.values()) or any(map(str.strip, row[width:])):
            raise DataError(f"{path}, line {line}, must have one value for each title.")
    lines = list(body)
    cells = {name: [row[place] for row in body.values()] for name, place in places.items()}
    mark = decimal_mark(list(cells.values()))
    if mark is None:
        raise DataError(f"{path} has both points and commas in its numbers. Use one of them.")

    def column(name: str) -> np.ndarray:
        return to_numbers(cells[name], mark, lambda row: f"{path}, line {lines[row]}, {name},")

    return {name: column(name) for name in cells}
