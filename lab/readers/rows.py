"""A file as rows of text cells, whatever its encoding, separator or workbook format."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path

from cellwright.common.errors import DataError
from cellwright.common.progress import progress
from cellwright.common.text import marked_encoding
from cellwright.lab.readers import limits
from cellwright.lab.readers.workbooks import ZIP, read_sheets

# Each is one way to split the file, and can be started again.
Splitting = Callable[[], Iterator[list[str]]]

SPACED = "separated by spaces"
_HEADER_WITHIN_ROWS, _HEADER_WITHIN_BYTES = 1000, 4 << 20
_START_BYTES = 1 << 16
_LONG_MB = 10
_GZIP = b"\x1f\x8b"
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [\[(][^\])]{0,40}[\])])?)')
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def first_bytes(path: Path) -> bytes:
    try:
        limits.check_size(path, path.stat().st_size, "")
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
        with refusing_damage(path, "workbook"):
            sheets = read_sheets(path, sheet, start.startswith(ZIP))
        return {f"sheet {name!r}": each.rows for name, each in sheets.items()}
    if packed := start.startswith(_GZIP):
        with refusing_damage(path, "gzip file"), gzip.open(path) as file:
            start = file.read(_START_BYTES)
        if start.startswith((_GZIP, *_WORKBOOKS)):
            raise DataError(f"{path} holds another packed file, and not text. Unpack it first.")
    encoding = _encoding(start)
    if _is_binary(start.decode(encoding, "replace")):
        raise DataError(f"{path} is a binary file. Export it from the cycler as text or xlsx.")
    with refusing_damage(path, "file"):
        limits.check_text(path, packed)
    csv.field_size_limit(max(csv.field_size_limit(), limits.LONGEST_LINE_BYTES))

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
    return found | {SPACED: spaced}


def opening(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """The rows among which a header is sought, without the NULs that some cyclers pad them with."""
    left = _HEADER_WITHIN_BYTES
    for cells in islice(rows, _HEADER_WITHIN_ROWS):
        yield [cell.replace("\0", "") for cell in cells]
        if (left := left - sum(map(len, cells)) - 8 * len(cells)) < 0:
            return


def _is_binary(start: str) -> bool:
    """NULs alone do not tell, but other control characters beside them do."""
    rest = start.replace("\0", "")
    return rest != start and (not rest or len(_CONTROL.findall(rest)) > 16 + len(rest) / 50)


def _without_padding(line: str) -> str:
    """NULs within a line may stand for lost digits, so they stay, as do those of a cut-off line."""
    text = line.rstrip("\r\n")
    return text.strip("\0") + line[len(text) :] if text != line else line.lstrip("\0")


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
            yield [*map(_without_padding, block)] if "\0" in "".join(block) else block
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
        if start[parity::2].count(0) - start[1 - parity :: 2].count(0) > len(start) / 4:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
