"""Simulated cycler logs of one cell, for trying Cellwright before you have logs of your own."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np

from cellwright.common.errors import InputError
from cellwright.common.progress import progress
from cellwright.common.storage import write_together
from cellwright.lab.batteries import is_electrochemical
from cellwright.lab.campaign import CAMPAIGN, HOTTEST_DEGC, us06_rates
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.lab.readers.recording import Recording
from cellwright.lab.simulated import Cycler, drive_test, pulse_test, quick_equations
from cellwright.plant.aged.equations import (
    USUAL_CELL,
    Surroundings,
    aged_plant,
    area_m2,
    cooling_W_m2K,
    heat_capacity_J_K,
)
from cellwright.plant.aged.population import Ageing
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.stepper import Equations

_CHAMBER_W_M2K = 20.0
_NOISE_V, _FIRST_REST_S, _MOST_K_S = 0.0005, 600.0, 0.5
_PYBAMM_SCALE_K = 298.15  # the unit of its temperature, near enough
_log = logging.getLogger(__name__)


def write_sample_logs(folder: Path, name: str | None = None, lab: bool = False) -> list[Path]:
    files = [each.file for each in CAMPAIGN] if lab else ["pulses.csv", "drive.csv"]
    paths = [folder / each for each in files]
    if taken := next(filter(Path.exists, paths), None):
        raise InputError(f"{taken} exists already. Choose another folder, or remove the file.")
    if blocker := next(filter(Path.is_file, paths[-1].parents), None):
        raise InputError(f"The logs need a folder, and {blocker} is a file.")
    if name and not is_electrochemical(name):
        raise InputError(f"--cell takes a BPX file or a PyBaMM parameter set, and not {name}.")
    cell, rng = read_pybamm_cell(name or USUAL_CELL), np.random.default_rng(0)
    if lab:
        logs = [*_campaign(cell)]
    else:
        logs = [pulse_test(cell.warming()), drive_test(cell.warming(), us06_rates())]
    write_together({path: _csv(log, rng) for path, log in zip(paths, logs, strict=True)})
    return paths


def _campaign(cell: PybammCell) -> Iterator[Recording]:
    """On the plant that judges a fast charge."""
    equations = _without_bursts(quick_equations(cell))
    if not (transfer_W_m2K := cooling_W_m2K(cell)):  # or heat would end even the slow test
        _log.warning("The chamber of these tests cools it with %g W/m²K.", _CHAMBER_W_M2K)
        transfer_W_m2K = _CHAMBER_W_M2K
    cooling_s = heat_capacity_J_K(cell) / (transfer_W_m2K * area_m2(cell))
    with progress("Tests", len(CAMPAIGN)) as done:
        for test in CAMPAIGN:
            around = Surroundings(test.ambient_degC, transfer_W_m2K)
            plant = aged_plant(cell, equations, Ageing(), 1.0, around)
            cycler = Cycler(cell, plant, test.ambient_degC)
            cycler.hottest_degC = HOTTEST_DEGC
            # This plant's temperature would swing in steps that outlast its time constant.
            cycler.longest_row_s = min(cycler.longest_row_s, max(cooling_s // 1, 1.0))
            cycler.rest(_FIRST_REST_S)
            test.run(cycler)
            yield cycler.recording()
            done()


def _without_bursts(equations: Equations) -> Equations:
    """The heat of mixing has no bound where a rate test fills or empties a particle."""
    given, most = equations.warming.mx_in(), _MOST_K_S / _PYBAMM_SCALE_K
    bounded = ca.fmin(ca.fmax(equations.warming(*given), -most), most)
    return replace(equations, warming=ca.Function("warming", given, [bounded]))


def _csv(log: Recording, rng: np.random.Generator) -> Iterator[str]:
    name = "".join(x if x.isalnum() or x in "._-" else "_" for x in log.source.name)
    yield f"Simulated by Cellwright from the parameters {name}. No real cell was measured.\n"
    yield "Time (s),Current (A),Voltage (V),Charge (Ah),Temperature (degC)\n"
    voltage_V = rng.normal(log.values["voltage"], _NOISE_V)
    columns = log.time_s, log.values["current"], voltage_V, log.charge_Ah, log.temperature_degC
    for row in zip(*map(np.asarray, columns), strict=True):
        yield "{:.0f},{:.6f},{:.4f},{:.6f},{:.2f}\n".format(*row)
