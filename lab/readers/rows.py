"""A file as rows of text cells, whatever its encoding, separator or workbook format."""

import codecs
import csv
import datetime
import gzip
import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from cellwright.common.errors import DataError
from cellwright.common.progress import progress
from cellwright.common.text import marked_encoding

# Each is one way to split the file, and can be started again.
Splitting = Callable[[], Iterator[list[str]]]

LARGEST_BYTES = 2 << 30
HEADER_WITHIN_ROWS = 1000
_START_BYTES = 1 << 16
_LONG_MB = 10
_GZIP = b"\x1f\x8b"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\])]*[\])])?)')


def first_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise DataError(f"{path} is over 2 GiB. Export the part of the test that you need.")
        with path.open("rb") as file:
            return file.read(_START_BYTES)
    except (OSError, ValueError) as error:
        raise DataError(
            f"{path} could not be read: {getattr(error, 'strerror', error)}."
        ) from error


@contextmanager
def refusing_damage(path: Path, kind: str) -> Iterator[None]:
    """Libraries fail on a damaged file in every way, and those in Rust panic past `Exception`."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise DataError(
            f"{path} is not a whole {kind}, or not one that can be read ({cause}). Copy or export "
            "it again."
        ) from error


def splittings(path: Path, sheet: str | None) -> dict[str, Splitting]:
    start = first_bytes(path)
    if start.startswith(_WORKBOOKS):
        return _sheets(path, sheet)
    if packed := start.startswith(_GZIP):
        with refusing_damage(path, "gzip file"), gzip.open(path) as file:
            start = file.read(_START_BYTES)
    encoding = _encoding(start)
    if "\0" in start.decode(encoding, "replace").rstrip("\0"):
        raise DataError(f"{path} is a binary file. Export it from the cycler as text or xlsx.")

    def lines() -> Iterator[str]:
        return chain.from_iterable(_blocks(path, encoding, packed))

    def separated(separator: str) -> Iterator[list[str]]:
        split = partial(csv.reader, delimiter=separator, skipinitialspace=True)
        for row in split(lines()):
            # A spreadsheet that took a whole row for one cell saves it in quotation marks.
            yield (
                next(split(row))
                if len(row) == 1 and separator in row[0] and _one_line(row)
                else row
            )

    def spaced() -> Iterator[list[str]]:
        return ([a or b for a, b in _SPACED_CELL.findall(line)] for line in lines())

    found: dict[str, Splitting] = {
        f"separated by {name}": lambda mark=mark: separated(mark)  # type: ignore[misc]
        for mark, name in _SEPARATORS.items()
    }
    return found | {"separated by spaces": spaced}


def _one_line(row: list[str]) -> bool:
    return "\n" not in row[0] and "\r" not in row[0]


def _blocks(path: Path, encoding: str, packed: bool) -> Iterator[list[str]]:
    """The lines, many at a time, with the progress in megabytes of a long file."""
    total_MB, done_MB = path.stat().st_size >> 20, 0
    with refusing_damage(path, "file"), path.open("rb") as raw, ExitStack() as stack:
        source = gzip.GzipFile(fileobj=raw) if packed else raw
        text = stack.enter_context(io.TextIOWrapper(source, encoding, "replace", newline=""))
        advance = None
        while block := text.readlines(_START_BYTES):
            yield block
            # Not before, since the start is also read in search of the header.
            if not advance and raw.tell() >> 20 >= _LONG_MB:
                advance = stack.enter_context(progress(f"Reading {path.name}, MB", total_MB))
            while advance and done_MB < raw.tell() >> 20:
                done_MB += 1
                advance()


def _encoding(start: bytes) -> str:
    """Numbers are ASCII in every code page, so the choice among those affects only a µ or a °."""
    if marked := marked_encoding(start):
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
    from python_calamine import CalamineWorkbook

    with refusing_damage(path, "workbook"):
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if chosen is not None and chosen not in book.sheet_names:
            raise DataError(f"{path} has no sheet {chosen!r}, only {', '.join(book.sheet_names)}.")
        names = book.sheet_names if chosen is None else [chosen]
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    return {
        f"sheet {name!r}": lambda rows=rows: ([*map(_text, row)] for row in rows)  # type: ignore[misc]
        for name, rows in sheets.items()
    }


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"0:0:{cell.total_seconds():f}"
    return str(cell)
