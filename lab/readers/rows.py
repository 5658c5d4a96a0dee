"""A file as rows of text cells, whatever its encoding, separator or workbook format."""

import codecs
import csv
import datetime
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cellwright.common.errors import DataError

# Each is one way to split the file, and can be started again.
Splitting = Callable[[], Iterator[list[str]]]

LARGEST_BYTES = 2 << 30
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\])]*[\])])?)')


def splittings(path: Path, sheet: str | None) -> dict[str, Splitting]:
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise DataError(f"{path} is over 2 GiB. Export the part of the test that you need.")
        with path.open("rb") as file:
            start = file.read(1 << 16)
    except (OSError, ValueError) as error:
        raise DataError(
            f"{path} could not be read: {getattr(error, 'strerror', error)}."
        ) from error
    if start.startswith(_WORKBOOKS):
        return _sheets(path, sheet)
    encoding = _encoding(start)
    if "\0" in start.decode(encoding, "replace").rstrip("\0"):
        raise DataError(f"{path} is a binary file. Export it from the cycler as text or xlsx.")

    def lines() -> io.TextIOBase:
        return path.open(encoding=encoding, errors="replace", newline="")

    def separated(separator: str) -> Iterator[list[str]]:
        with lines() as file:
            yield from csv.reader(file, delimiter=separator, skipinitialspace=True)

    def spaced() -> Iterator[list[str]]:
        with lines() as file:
            yield from ([a or b for a, b in _SPACED_CELL.findall(line)] for line in file)

    found: dict[str, Splitting] = {
        f"separated by {name}": lambda mark=mark: separated(mark)  # type: ignore[misc]
        for mark, name in _SEPARATORS.items()
    }
    return found | {"separated by spaces": spaced}


def _encoding(start: bytes) -> str:
    """Numbers are ASCII in every code page, so the choice among those affects only a µ or a °."""
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), None):
        return marked
    for parity, name in enumerate(("utf-16-be", "utf-16-le")):
        if start[parity::2].count(0) > len(start) / 4:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _sheets(path: Path, chosen: str | None) -> dict[str, Splitting]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if chosen is not None and chosen not in book.sheet_names:
            raise DataError(f"{path} has no sheet {chosen!r}, only {', '.join(book.sheet_names)}.")
        names = book.sheet_names if chosen is None else [chosen]
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    except CalamineError as error:
        raise DataError(f"{path} is not a whole workbook ({error}).") from error
    return {
        f"sheet {name!r}": lambda rows=rows: ([*map(_text, row)] for row in rows)  # type: ignore[misc]
        for name, rows in sheets.items()
    }


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"0:0:{cell.total_seconds():f}"
    return str(cell)
