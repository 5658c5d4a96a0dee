"""A BPX file, or the name of a PyBaMM parameter set."""

import json
import logging
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from cellwright.common.errors import DataError
from cellwright.common.nesting import MOST_DIGITS, check_nesting, too_deep
from cellwright.plant.cells.pybamm_cell import PybammCell

_LARGEST_BPX_BYTES = 16 << 20
# They are counted first, since 16 MiB of "[]," would take a long time to read.
_MOST_MARKS = {b"[{:": (100_000, "brackets and colons"), b",": (2_000_000, "commas")}
_log = logging.getLogger(__name__)


def read_pybamm_cell(name: str) -> PybammCell:
    path = Path(name)
    if not path.suffix and path.name == name:
        return PybammCell(name)
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BPX_BYTES + 1)
        if len(content) > _LARGEST_BPX_BYTES:
            raise DataError(f"{path} is over 16 MiB, which is too large for a BPX file.")
        for marks, (most, what) in _MOST_MARKS.items():
            if sum(map(content.count, marks)) > most:
                raise DataError(f"{path} has more than {most:,} {what}, the limit.")
        parsed = _parsed(content)
    except OSError as error:
        raise DataError(f"{path} could not be read: {error.strerror}.") from error
    except RecursionError as error:
        raise too_deep(str(path)) from error
    except ValueError as error:
        raise DataError(f"{path} is not JSON, as a BPX file must be: {error}.") from error
    check_nesting(parsed, str(path))
    cell = PybammCell(path.name, json.dumps(parsed))
    # Now, since a command whose results are cached may not simulate it. A file without parameters
    # can still name a stored tuning, and is refused only when it is simulated.
    if isinstance(parsed, dict) and "Parameterisation" in parsed:
        _say_stand_ins(cell)
    return cell


@lru_cache(maxsize=2)  # a command may read its cell many times
def _say_stand_ins(cell: PybammCell) -> None:
    if completed := cell.completed():
        for note in completed.notes:
            _log.warning("%s %s.", cell.name, note)


def _parsed(content: bytes) -> Any:
    # A number that is cut here is still too long, and is refused in our words and not Python's.
    loads = partial(
        json.loads, object_pairs_hook=_unambiguous, parse_int=lambda x: int(x[: 2 * MOST_DIGITS])
    )
    try:
        return loads(content)
    except UnicodeDecodeError:
        # Saved by Windows. Only free text, such as a title, is ever outside ASCII.
        return loads(content.decode("latin-1"))


def _unambiguous(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found and found[name] != value:
            raise ValueError(f"{name!r} has two values in one section")
        found[name] = value
    return found
