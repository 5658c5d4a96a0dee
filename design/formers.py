"""Released firmware whose saved blocks have format 1, which says neither design nor cell.

builtin/formers.csv has each built-in design with its built-in cell, as commit f5d5988 exported it
with default keys, in each precision and for each solver. It also has the thermal rivals, and
monitors of up to 16 cells. Three chargers have several rows, since the last digits of their
constants varied with the processor that exported them. Never change a row.
"""

import csv
from functools import cache
from pathlib import Path

from cellwright.codegen.controller import Controller, Former

_TABLE = Path(__file__).parent / "builtin/formers.csv"


def formers_of(controller: Controller, named: str | None) -> tuple[Former, ...]:
    """The identity that a user has `named` may be of a firmware with a released one's fields."""
    found = [Former(named)] if named else []
    for row in _released():
        if row["design"] == controller.kind and int(row["cells"]) == controller.cells:
            own = [row["identity"]] * (row["cell"] == controller.cell)
            sizes = int(row["block_bytes"]), int(row["parameters"])
            found += [Former(each, *sizes) for each in filter(None, [*own, named])]
    return tuple(found)


@cache
def _released() -> list[dict[str, str]]:
    return list(csv.DictReader(_TABLE.read_text().splitlines()))
