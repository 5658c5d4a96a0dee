"""The cell file of an electrochemical cell that came without one. It is fitted once, and kept."""

import logging
from pathlib import Path

from cellwright.common.storage import cached_folder, digest
from cellwright.lab.cell_file import CellFile, FullCellFile, read_cell_file
from cellwright.lab.fitting.cell import fit_to_file
from cellwright.lab.fitting.logs import prepare
from cellwright.lab.simulated import pulse_test
from cellwright.plant.battery import CellLimits
from cellwright.plant.cells.pybamm_cell import PybammCell

_VERSION = "stand-in 1"  # raise it when the test or the fit changes
_FILE = "cell.toml"
_log = logging.getLogger(__name__)


def cell_file_of(
    cell: PybammCell, ambient_degC: float, made_at_soc: float = 1.0
) -> CellFile | FullCellFile:
    """Its voltage limits are the cell's cut-offs. No such cell states a current: 1C is taken."""

    def fill(folder: Path) -> None:
        _log.info("Fitting a cell model to a simulated pulse test of %s", cell.name or "LCO")
        log, (lowest_V, highest_V) = (
            prepare([pulse_test(cell, ambient_degC, made_at_soc)]),
            cell.voltage_limits_V(),
        )
        limits = CellLimits(
            voltage_min_V=float(lowest_V),
            voltage_max_V=float(highest_V),
            current_max_A=float(f"{log.span_Ah:.3g}"),
        )
        fit_to_file([log], limits, folder / _FILE)

    key = digest(_VERSION, str(cell.bpx or cell.name), f"{ambient_degC:g} {made_at_soc:g}")
    return read_cell_file(cached_folder("cells", key[:16], fill) / _FILE)
