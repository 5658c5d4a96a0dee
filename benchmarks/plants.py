"""Every parameter set of PyBaMM, and each example of the BPX standard, is fitted and then charged.

The untuned `charge-model` charges each from 5 % SOC, at up to 1C and within the cell's own voltage
limits. A charge that fails is repeated at C/2 and at most 4.2 V. A run lasts 1.5 hours at 1C, and 3
hours at C/2.

A charge fails where the voltage climbs faster than a fitted circuit can explain, so that protection
trips with `voltage_jumped`. At 1C, the graphite's surface in `Ecker2015` is full at 85 % SOC, and
`Chayambuka2022` nears its voltage limit at 35 %. The anode of `ORegan2022` is full before the set's
cut-off of 4.4 V. The LFP example trips at the steep end of its curve.
"""

import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.sheet import Sheet
from cellwright.common.errors import DataError, InputError
from cellwright.common.progress import progress
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.cells.pybamm_cell import import_pybamm
from tests.support import cellwright, result_in

_HEADER = ("Cell", "Ah", "Fit (mV)", "Rate (C)", "Limit (V)", "Final SOC", "Peak (V)", "Verdict")
_GENTLE_RATE, _GENTLE_V = 0.5, 4.2
_DURATION_AT_1C_S = 5400


def run(sheet: Sheet) -> None:
    folder = os.environ.get("BPX") or ("LOGS" in os.environ and f"{os.environ['LOGS']}/bpx")
    files = sorted(Path(folder).resolve().glob("*.json")) if folder else []
    plants = [*sorted(import_pybamm().parameter_sets), *map(str, files)]
    rows, refusals = [], []
    with progress("Plants", len(plants)) as done:
        for plant in plants:
            try:
                with tempfile.TemporaryDirectory() as folder:
                    rows += _fit_and_charge(plant, Path(folder))
            except DataError as error:
                refusals.append(f"- {error}")
            done()
    sheet.table(_HEADER, rows)
    sheet.say("\n".join(["Refused:\n", *refusals, ""]))
    verdicts = {row[0]: row[-1] for row in rows}
    sheet.target(
        "each cell that is not refused is fitted, and charged within its limits, gently if need be",
        set(verdicts.values()) == {"pass"},
        f"{[*verdicts.values()].count('pass')} of {len(verdicts)}",
    )


def _fit_and_charge(plant: str, folder: Path) -> Iterator[list[str]]:
    cell, cell_file = read_pybamm_cell(plant), folder / "cell.toml"
    capacity_Ah = cell.model(1.0, 25.0, 25.0)[2] / 3600
    lower_V, upper_V = cell.voltage_limits_V()
    known = [Path(plant).name, f"{capacity_Ah:.4g}"]
    limits = "--voltage-min", lower_V, "--voltage-max", upper_V, "--current-max", capacity_Ah
    fit = cellwright("fit", "--plant", plant, "--out", cell_file, *limits)
    if fit.returncode:
        yield [*known, "", "", "", "", "", fit.stderr.splitlines()[-1]]
        return
    rmse_mV = re.findall(r"([\d.]+) mV", fit.stdout)[0]
    for rate, most_V in ((1.0, upper_V), (_GENTLE_RATE, min(upper_V, _GENTLE_V))):
        keys = {
            "cell": cell_file,
            "pybamm_plant": plant,
            "tuned": "false",
            "duration_s": _DURATION_AT_1C_S / rate,
            "limits.current_max_A": rate * capacity_Ah,
            "limits.voltage_max_V": most_V,
        }
        outcome = _charge(keys, folder / f"{rate}C")
        yield [*known, rmse_mV, f"{rate:g}", f"{most_V:g}", *outcome]
        if outcome[-1] == "pass":
            return


def _charge(keys: dict[str, object], out: Path) -> list[str]:
    options = (f"--set={key}={value}" for key, value in keys.items())
    done = cellwright("run", "charge-model", "--solver", "static", "--out", out, *options)
    if done.returncode >= InputError.exit_status:
        return ["", "", done.stderr.splitlines()[-1]]
    result = result_in(out)
    figures = (f"{result['metrics'][name]:.3f}" for name in ("final_soc", "max_voltage_V"))
    return [*figures, result["verdict"]]
