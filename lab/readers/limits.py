"""How much a file may hold. Each limit is checked before the memory or the time is spent."""

import gzip
import zipfile
from pathlib import Path

import numpy as np

from cellwright.common.errors import DataError

LARGEST_BYTES = 2 << 30  # on disk, and once it is unpacked
LONGEST_LINE_BYTES = 1 << 20
MOST_ROWS = 100_000_000
MOST_CELLS = 50_000_000  # in one sheet
MOST_EMPTY_CELLS = 10_000_000  # in all sheets, between A1 and the last value
DEEPEST_NESTING = 100
MOST_ARRAYS = 20_000_000  # in MATLAB's structs and cell arrays

_EXPORT_LESS = "Export the part of the test that you need."


def check_size(path: Path, size_bytes: int, state: str = " when it is unpacked") -> None:
    if size_bytes > LARGEST_BYTES:
        raise DataError(f"{path} is over {LARGEST_BYTES / 2**30:g} GiB{state}. {_EXPORT_LESS}")


def check_rows(path: Path, rows: int) -> None:
    if rows > MOST_ROWS:
        raise DataError(f"{path} has over {MOST_ROWS:,} rows. {_EXPORT_LESS}")


def check_row_text(place: Path | str, size_bytes: float) -> None:
    if size_bytes > LONGEST_LINE_BYTES:
        raise DataError(
            f"{place} has a row with over {LONGEST_LINE_BYTES >> 20} MiB of text. Delete that text."
        )


def check_nesting(path: Path, depth: int) -> None:
    if depth > DEEPEST_NESTING:
        raise DataError(
            f"{path} is nested over {DEEPEST_NESTING} levels deep. Save the log's columns in a "
            "file of their own."
        )


def check_arrays(path: Path, arrays: int) -> None:
    if arrays > MOST_ARRAYS:
        raise DataError(
            f"{path} has over {MOST_ARRAYS:,} cells and structs. Save each column as one vector."
        )


def check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_size(path, sum(each.file_size for each in archive.infolist()))


def check_text(path: Path, packed: bool) -> None:
    """One quick pass over the bytes, so that a fault at the end costs no parsing."""
    size_bytes = line_bytes = feeds = returns = 0
    with gzip.open(path) if packed else path.open("rb") as file:
        # A line that lies within one block is short enough.
        while block := file.read(LONGEST_LINE_BYTES):
            ends = [end for end in (b"\n", b"\r") if end in block]
            line_bytes += min(map(block.find, ends), default=len(block))
            if line_bytes > LONGEST_LINE_BYTES:
                raise DataError(
                    f"{path}, line {max(feeds, returns) + 1}, is over {LONGEST_LINE_BYTES >> 20} "
                    "MiB long. A log must have one row of values on each line."
                )
            if ends:
                line_bytes = len(block) - 1 - max(map(block.rfind, ends))
            codes = np.frombuffer(block, np.uint8)  # which counts several times as fast
            feeds += int(np.count_nonzero(codes == ord("\n")))
            returns += int(np.count_nonzero(codes == ord("\r")))
            size_bytes += len(block)
            check_size(path, size_bytes)
            check_rows(path, max(feeds, returns))
