"""Every parameter set that PyBaMM ships, and the BPX files in the folder BPX, fitted and charged.

Each is charged at up to 1C, within its own voltage limits, by the untuned controller.
"""

import os
import re
import tempfile
from pathlib import Path

from benchmarks.sheet import Sheet
from cellwright.common.errors import DataError, InputError
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.cells.pybamm_cell import import_pybamm
from tests.support import cellwright, result_in

_HEADER = ("Cell", "Capacity (Ah)", "Fit (mV)", "Verdict", "Final SOC", "Peak (V)", "Limit (V)")
_DURATION_S = 5400


def run(sheet: Sheet) -> None:
    files = sorted(Path(os.environ["BPX"]).resolve().glob("*.json")) if "BPX" in os.environ else []
    rows, refusals = [], []
    for plant in (*sorted(import_pybamm().parameter_sets), *map(str, files)):
        try:
            with tempfile.TemporaryDirectory() as folder:
                rows.append([Path(plant).name, *_fit_and_charge(plant, Path(folder))])
        except DataError as error:
            refusals.append(f"- {error}")
    sheet.table(_HEADER, rows)
    sheet.say("\n".join(["Refused:\n", *refusals, ""]))
    failed = [row[0] for row in rows if row[_HEADER.index("Verdict")] != "pass"]
    sheet.target(
        "every cell that is not refused is fitted and charged within its limits",
        not failed,
        ", ".join(failed) or f"{len(rows)} cells",
    )


def _fit_and_charge(plant: str, folder: Path) -> list[str]:
    cell, cell_file = read_pybamm_cell(plant), folder / "cell.toml"
    capacity_Ah = cell.model(1.0, 25.0, 25.0)[2] / 3600
    lower_V, upper_V = cell.voltage_limits_V()
    limits = "--voltage-min", lower_V, "--voltage-max", upper_V, "--current-max", capacity_Ah
    done, rmse_mV = cellwright("fit", "--plant", plant, "--out", cell_file, *limits), ""
    if not done.returncode:
        rmse_mV = re.findall(r"([\d.]+) mV", done.stdout)[0]
        keys = f"cell={cell_file}", f"pybamm_plant={plant}", f"duration_s={_DURATION_S}"
        options = (f"--set={each}" for each in (*keys, "tuned=false"))
        done = cellwright(
            "run", "charge-model", "--solver", "static", "--out", folder / "run", *options
        )
    if done.returncode >= InputError.exit_status:
        outcome = [done.stderr.strip().splitlines()[-1], "", ""]
    else:
        result = result_in(folder / "run")
        metrics = result["metrics"]
        outcome = [
            result["verdict"],
            *(f"{metrics[k]:.3f}" for k in ("final_soc", "max_voltage_V")),
        ]
    return [f"{capacity_Ah:.4g}", rmse_mV, *outcome, f"{upper_V:g}"]
