"""A script that writes a workbook's rows as pickles, within a given amount of memory.

Calamine allocates every cell up to a sheet's last value, and aborts its process if it cannot.
Each message is a kind and a content; after "wide", "long" or "damaged" there are no more.
"""

import datetime
import json
import pickle
import resource
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook

_CHUNK_CELLS = 1 << 16


def _send(kind: str, content: Any) -> None:
    pickle.dump((kind, content), sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        return f"0:0:{cell.total_seconds():f}"
    return str(cell)


def _trimmed(row: list[Any], indent: int) -> list[str]:
    if row.count("") == len(row):
        return []
    while row[-1] == "":
        row.pop()
    return [""] * indent + [*map(_text, row)]


def _send_rows(sheet: CalamineSheet, longest_row: int) -> None:
    if sheet.start is None:
        return
    indent = sheet.start[1]
    rows = (_trimmed(row, indent) for row in sheet.iter_rows())
    while chunk := list(islice(rows, _CHUNK_CELLS // (indent + sheet.width) + 1)):
        if (longest := max(sum(map(len, row)) for row in chunk)) > longest_row:
            _send("long", longest)
            sys.exit()
        # Pickled twice, so that the rows stay packed until they are needed.
        _send("rows", ([*map(len, chunk)], pickle.dumps(chunk)))


def _send_sheets(path: str, chosen: str | None, most_cells: int, longest_row: int) -> None:
    with Path(path).open("rb") as file:
        # By its content, an ods file that is too large is only "of no known format".
        book = CalamineWorkbook.from_object(path if path.endswith(".ods") else file)
    _send("names", book.sheet_names)
    for name in book.sheet_names:
        if chosen in (None, name):
            _send("sheet", name)
            sheet = book.get_sheet_by_name(name)
            rows, columns = (each + 1 for each in sheet.end or (0, 0))
            if (most_cells := most_cells - rows * columns) < 0:
                _send("wide", None)
                return
            _send_rows(sheet, longest_row)
            del sheet


if __name__ == "__main__":
    memory_bytes, *request = json.loads(sys.argv[1])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # a lower limit is in force already
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    try:
        _send_sheets(*request)
    except MemoryError:
        _send("wide", None)
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        _send("wide" if "cell limit" in str(error).lower() else "damaged", str(error))
