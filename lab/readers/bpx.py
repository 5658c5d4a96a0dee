"""A BPX file, or the name of a PyBaMM parameter set."""

import json
from pathlib import Path

from cellwright.common.errors import DataError
from cellwright.plant.cells.pybamm_cell import PybammCell

_LARGEST_BPX_BYTES = 16 << 20


def read_pybamm_cell(name: str) -> PybammCell:
    path = Path(name)
    if not path.suffix:
        return PybammCell(name)
    try:
        if path.stat().st_size > _LARGEST_BPX_BYTES:
            raise DataError(f"{path} is over 16 MiB, which is too large for a BPX file.")
        return PybammCell(path.name, json.dumps(json.loads(path.read_bytes())))
    except OSError as error:
        raise DataError(f"{path} could not be read: {error.strerror}.") from error
    except ValueError as error:
        raise DataError(f"{path} is not JSON, as a BPX file must be: {error}.") from error
