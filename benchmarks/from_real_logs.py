"""Two commands make a fast charger from tests of real LG M50 cells, and run it on `qemu-m4`.

The set is fitted to three cells, and checked on a fourth. Its anodes at rest are compared with a
three-electrode measurement that the fit is not given. The rating is the data sheet's: 0.3C from
0 °C, and 0.7C from 25 °C. The commands begin with an empty cache. The charges are of the set's own
models, since the real cell is not at hand.
"""

import os
import re
import shutil
import time
from functools import partial

import numpy as np

from benchmarks import real_cells
from benchmarks.from_logs import TEMPS_DEGC, charge
from benchmarks.sheet import Sheet
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.lab.cell_file import read_cell_file
from cellwright.lab.readers.curves import read_curve
from cellwright.plant.aged.fitted import Physics, anode_at_rest_V
from cellwright.plant.aged.population import Particulars
from tests.support import cellwright, job

_SOC, _SEEDS = np.linspace(0.2, 0.8, 61), range(41_000, 41_006)
_ERRORS = re.compile(
    r"on (\S+), which was not fitted: ([\d.]+) mV.*?([\d.]+) mV at most.* ([\d.]+) mV"
)


def run(sheet: Sheet) -> None:
    (fit,), (check,), (curve,) = (real_cells.logs(f"m50/{x}") for x in ("fit", "check", "anode*"))
    shutil.rmtree(sheet.folder, ignore_errors=True)
    file, out = sheet.folder / "m50.toml", sheet.folder / "mpc"
    cold = os.environ | {"CELLWRIGHT_CACHE": str((sheet.folder / "cache").resolve())}
    began = time.monotonic()
    given = "--check", check, "--physics", "--rating=0:1.46", "--rating=23:3.4", "--out", file
    if (fitted := cellwright("fit", fit, *given, env=cold)).returncode:
        raise RuntimeError(fitted.stderr)
    given = "--set", f"cell={file}", "--target", "qemu-m4", "--out", out
    ran = cellwright("run", "charge-fast", *given, env=cold)
    minutes = (time.monotonic() - began) / 60
    sheet.target("the charger passes on qemu-m4", not ran.returncode, ran.stdout.split("\n")[0])
    sheet.at_most("the two commands take under 20 minutes", minutes, 20, f"{minutes:.1f} minutes")
    sheet.keep("minutes", minutes)

    rows = _ERRORS.findall(fitted.stdout)
    above = "above 20 % SOC (mV)"
    sheet.table(("checked log", f"median model {above}", f"worst {above}", "any SOC (mV)"), rows)
    for name, column, where in (("error_mV", 1, "above 20 % SOC"), ("whole_mV", 3, "as a whole")):
        error_mV = max(float(row[column]) for row in rows)
        sheet.at_most(f"each checked log is within 12 mV {where}", error_mV, 12, f"{error_mV} mV")
        sheet.keep(name, error_mV)
    physics = read_cell_file(file).full().physics
    assert physics
    _at_rest(sheet, physics, *read_curve(curve))

    cases = [(x, seed, Particulars()) for x in TEMPS_DEGC for seed in _SEEDS]
    times_s = []
    for law in ("rated", "mpc"):
        design = load_design("charge-fast", {"cell": str(file), "law": law})
        (made := job(sheet.folder / law, design, solver="static")).tune()
        found = np.array([*Executor().map(partial(charge, Portable(made.design)), cases)])
        times_s.append(np.median(found[:, 0].reshape(len(TEMPS_DEGC), -1), axis=1))
    rows = [
        [f"{x:g}", f"{a:.0f}", f"{b:.0f}"] for x, a, b in zip(TEMPS_DEGC, *times_s, strict=True)
    ]
    sheet.table(("air (°C)", "`rated`, from 10 to 77 % (s)", "ours (s)"), rows)
    sheet.keep("share", times_s[1][-1] / times_s[0][-1])


def _at_rest(sheet: Sheet, physics: Physics, held_Ah: np.ndarray, measured_V: np.ndarray) -> None:
    true_mV = 1e3 * np.interp(_SOC * held_Ah[-1], held_Ah, measured_V)
    models_mV = 1e3 * np.array([anode_at_rest_V(each, _SOC) for each in physics.models])
    low_mV, high_mV = models_mV.min(axis=0), models_mV.max(axis=0)
    columns = 100 * _SOC, low_mV, true_mV, high_mV
    rows = [[f"{x:.0f}" for x in row] for row in np.transpose(columns)[::10]]
    sheet.table(("SOC (%)", "lowest model (mV)", "measured (mV)", "highest model (mV)"), rows)
    below_mV, above_mV = (low_mV - true_mV).max(), (true_mV - high_mV).max()
    found = f"{-below_mV:.1f} mV to spare below it, and {-above_mV:.1f} mV above"
    sheet.at_most("the spread holds the measured curve", max(below_mV, above_mV), 0, found)
    width_mV = (high_mV - low_mV).max()
    sheet.at_most("the spread is at most 60 mV wide", width_mV, 60, f"{width_mV:.1f} mV at most")
    sheet.keep("width_mV", width_mV)
