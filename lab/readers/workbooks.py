"""The sheets of a workbook as rows of text, read by a process that may run out of memory."""

import json
import pickle
import subprocess
import sys
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cellwright.common.errors import DataError
from cellwright.lab.readers import limits

ZIP = b"PK\x03\x04"
_SCRIPT = Path(__file__).with_name("sheet_process.py")
_CELL_TAGS = (b"<c", b"<x:c", b"<table:table-cell")
_BINARY_CELL_BYTES = 6  # the least, in xls and xlsb
# What the process may take for itself, for an empty cell, and for a cell that the file holds.
_OWN_BYTES, _EMPTY_CELL_BYTES, _CELL_BYTES = 200 << 20, 64, 200


@dataclass
class Sheet:
    chunks: list[bytes] = field(default_factory=list)
    lengths: Counter[int] = field(default_factory=Counter)

    def rows(self) -> Iterator[list[str]]:
        """As wide as most rows are, so that a stray cell widens only its own."""
        usual = max(self.lengths.keys() - {0}, key=lambda n: (self.lengths[n], -n), default=0)
        for chunk in self.chunks:
            for row in pickle.loads(chunk):
                yield row + [""] * (usual - len(row)) if 0 < len(row) < usual else row


def read_sheets(path: Path, chosen: str | None, zipped: bool) -> dict[str, Sheet]:
    held = _cells_in_archive(path) if zipped else path.stat().st_size // _BINARY_CELL_BYTES
    sheets: dict[str, Sheet] = {}
    place, sheet = str(path), Sheet()
    for kind, content in _messages(path, chosen, held):
        if kind == "names" and chosen not in (None, *content):
            raise DataError(f"{path} has no sheet {chosen!r}, only {', '.join(content)}.")
        if kind == "sheet":
            place, sheet = f"{path}, sheet {content!r},", sheets.setdefault(content, Sheet())
        elif kind == "rows":
            sheet.lengths.update(content[0])
            sheet.chunks.append(content[1])
        elif kind == "long":
            limits.check_row_text(place, content)
        elif kind == "wide":
            raise DataError(
                f"{place} spans over {limits.MOST_EMPTY_CELLS:,} empty cells, or holds far more "
                "text than a log does. The usual cause is a stray cell far from the table, which "
                "Ctrl+End finds. Delete it, or copy the table to a new workbook."
            )
        elif kind == "damaged":
            raise ValueError(content)
    return sheets


def _messages(path: Path, chosen: str | None, held: int) -> Iterator[tuple[str, Any]]:
    empty = limits.MOST_EMPTY_CELLS
    memory_bytes = _OWN_BYTES + _EMPTY_CELL_BYTES * empty + _CELL_BYTES * held
    request = [memory_bytes, str(path), chosen, held + empty, limits.LONGEST_LINE_BYTES]
    command = [sys.executable, "-P", str(_SCRIPT), json.dumps(request)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout and process.stderr
        try:
            while process.stdout.peek(1):  # type: ignore[attr-defined]
                yield pickle.load(process.stdout)
            words = process.stderr.read().decode(errors="replace")
            if process.wait():
                cause = words.strip().rpartition("\n")[2] or f"status {process.returncode}"
                yield "wide" if "memory allocation" in words else "damaged", cause
        finally:
            process.kill()


def _cells_in_archive(path: Path) -> int:
    """Roughly, from the tags alone: parsing them would take ten times as long."""
    limits.check_archive(path)
    total = 0
    with zipfile.ZipFile(path) as archive:
        if not any(name.endswith((".xml", ".rels")) for name in archive.namelist()):
            raise DataError(f"{path} is a zip archive, and not a workbook. Unpack it first.")
        for part in archive.infolist():
            if part.filename.endswith(".bin"):
                total += part.file_size // _BINARY_CELL_BYTES
                continue
            cells = 0
            with archive.open(part) as file:
                while block := file.read(1 << 20):
                    cells += next(filter(None, map(block.count, _CELL_TAGS)), 0)
                    if cells > limits.MOST_CELLS:
                        raise DataError(
                            f"{path} has a sheet of over {limits.MOST_CELLS:,} cells. Export the "
                            "test as text."
                        )
            total += cells
    return total
