"""A cell file is fitted to a DFN, and `charge-model` is tuned against that DFN with protection off.

The DFN is that of the BPX standard's 12.5 Ah NMC pouch cell, or `Chen2020` without that file.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import real_cells
from benchmarks.sheet import Sheet
from cellwright.design.files import load_design
from cellwright.lab.fitting.cell import fit_to_file
from cellwright.lab.fitting.sources import simulated_logs
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.battery import CellLimits
from cellwright.plant.cells.pybamm_cell import import_pybamm
from tests.support import UNPROTECTED, job

_C_RATE = 2.0


def run(sheet: Sheet) -> None:
    usual = real_cells.logs("bpx/nmc_pouch_cell_BPX.json") if "LOGS" in os.environ else []
    plant = os.environ.get("PLANT") or str(next(iter(usual), "Chen2020"))
    with tempfile.TemporaryDirectory() as folder:
        _charge(sheet, Path(folder) / "cell.toml", plant)


def _charge(sheet: Sheet, cell_file: Path, plant: str) -> None:
    cell = read_pybamm_cell(plant)
    model, values, capacity_C = cell.model(0.05, 25.0, 25.0)
    largest_A = round(_C_RATE * capacity_C / 3600, 1)
    limits = {"voltage_min_V": 2.5, "voltage_max_V": 4.2, "current_max_A": largest_A}
    said = fit_to_file(simulated_logs(plant, []), CellLimits(**limits), cell_file)
    sheet.say(" ".join(said[:2]) + "\n")
    design = load_design(
        "charge-model", {"cell": str(cell_file), "pybamm_plant": plant} | UNPROTECTED
    )
    tuned = job(sheet.folder, design, solver="static")
    tuned.build()
    result, _ = tuned.hil()
    peak_V, time_s = result.metrics["max_voltage_V"], result.metrics["charge_time_s"] or np.inf
    found = f"it peaks at {peak_V:.4f} V, and reaches 95 % in {time_s:.0f} s"
    sheet.target("the charge keeps the DFN's voltage limit", result.verdict == "pass", found)
    pybamm = import_pybamm()
    steps = [f"Charge at {largest_A} A until 4.2 V", "Hold at 4.2 V until C/100"]
    cccv = pybamm.Simulation(
        model, parameter_values=values, experiment=pybamm.Experiment(steps, period="1 second")
    ).solve()
    charged_C = -3600 * cccv["Discharge capacity [A.h]"].entries
    cccv_s = np.interp(0.9 * capacity_C, charged_C, cccv["Time [s]"].entries)
    sheet.say(f"- CC-CV at the same {largest_A} A and 4.2 V reaches 95 % in {cccv_s:.0f} s")
