"""A BPX file, or the name of a PyBaMM parameter set."""

import json
from pathlib import Path
from typing import Any

from cellwright.common.errors import DataError
from cellwright.plant.cells.pybamm_cell import PybammCell

_LARGEST_BPX_BYTES = 16 << 20


def read_pybamm_cell(name: str) -> PybammCell:
    path = Path(name)
    if not path.suffix and path.name == name:
        return PybammCell(name)
    try:
        if path.stat().st_size > _LARGEST_BPX_BYTES:
            raise DataError(f"{path} is over 16 MiB, which is too large for a BPX file.")
        return PybammCell(path.name, json.dumps(_parsed(path.read_bytes())))
    except OSError as error:
        raise DataError(f"{path} could not be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not JSON, as a BPX file must be: {error}.") from error


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content, object_pairs_hook=_unambiguous)
    except UnicodeDecodeError:
        # Saved by Windows. Only free text, such as a title, is ever outside ASCII.
        return json.loads(content.decode("latin-1"), object_pairs_hook=_unambiguous)


def _unambiguous(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found and found[name] != value:
            raise ValueError(f"{name!r} has two values in one section")
        found[name] = value
    return found
