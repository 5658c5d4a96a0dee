"""Simulated cycler logs of one cell, for trying Cellwright before you have logs of your own."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cellwright.common.errors import InputError
from cellwright.common.storage import write_together
from cellwright.lab.readers.recording import Recording
from cellwright.lab.simulated import drive_test, pulse_test
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.vehicles.drive import Vehicle, speed_m_s

CELL = "OKane2022"  # an LG M50, and the default cell of charge-fast
_PACK_AH = 70.0  # turns the car's current into a C-rate
_NOISE_V = 0.0005


def write_sample_logs(folder: Path) -> list[Path]:
    paths = [folder / name for name in ("pulses.csv", "drive.csv")]
    if taken := next(filter(Path.exists, paths), None):
        raise InputError(f"{taken} exists already. Choose another folder, or remove the file.")
    if blocker := next(filter(Path.is_file, (folder, *folder.parents)), None):
        raise InputError(f"The logs need a folder, and {blocker} is a file.")
    cell, rng = PybammCell(CELL).warming(), np.random.default_rng(0)
    rates = Vehicle().current_A(speed_m_s("us06")) / _PACK_AH
    logs = pulse_test(cell), drive_test(cell, rates)
    write_together({path: _csv(log, rng) for path, log in zip(paths, logs, strict=True)})
    return paths


def _csv(log: Recording, rng: np.random.Generator) -> Iterator[str]:
    yield f"Simulated by Cellwright from PyBaMM's {CELL} parameters. No real cell was measured.\n"
    yield "Time (s),Current (A),Voltage (V),Charge (Ah),Temperature (degC)\n"
    voltage_V = rng.normal(log.values["voltage"], _NOISE_V)
    columns = log.time_s, log.values["current"], voltage_V, log.charge_Ah, log.temperature_degC
    for row in zip(*map(np.asarray, columns), strict=True):
        yield "{:.0f},{:.4f},{:.4f},{:.5f},{:.2f}\n".format(*row)
