"""Tests that a lab would run on a cell, run on a DFN model instead."""

from pathlib import Path

import numpy as np

from cellwright.lab.readers.recording import Recording
from cellwright.plant.cells.dfn import DfnPlant
from cellwright.plant.cells.pybamm_cell import PybammCell

_EMPTIEST_SOC = 0.01  # the last of the charge comes out only at a trickle


def pulse_test(cell: PybammCell) -> Recording:
    """From full to empty at 25 °C: at each tenth a rest and a 1C pulse each way, then C/3 on."""
    plant = DfnPlant(cell, 1.0, 25.0, 25.0)
    rate_A = plant.capacity_C / 3600
    block = [(-1, 30, 1), (0, 120, 2), (1, 30, 1), (0, 120, 2), (-1 / 3, 1080, 10), (0, 1200, 20)]
    rows = [(0.0, 0.0, plant.signals()["voltage_V"])]
    for rate, duration_s, every_s in block * 10:
        for _ in range(duration_s // every_s):
            if plant.signals()["soc"] < _EMPTIEST_SOC and rate < 0:
                break
            plant.advance({"current_A": rate * rate_A}, every_s)
            rows.append((rows[-1][0] + every_s, rate * rate_A, plant.signals()["voltage_V"]))
    time_s, current_A, voltage_V = np.transpose(rows)
    return Recording(Path(cell.name or "LCO"), time_s, {"current": current_A, "voltage": voltage_V})
