"""A fast charger is made from the simulated logs of each of six true cells, and then charges them.

The logs are those of `sample-logs --lab`, and each fit is `--without` its truth's anode curve. The
rating is 70 % of the truth's highest safe constant current at 10 and at 25 °C, and at most 1C. Its
rows begin 2 K lower, so that a sensor's offset never slows `rated`. Every charge runs from 10 to
80 % on the truth's DFN, with real sensors. A new cell is charged with three draws of those, and
each of 20 aged cells at both temperatures. A time is to 77 %, and is extrapolated for a charge that
stops short of that. The fit was fixed on the last three truths.
"""

import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.sheet import Sheet
from cellwright.design.builtin.charging import time_to_soc_s
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.hil import verdict
from cellwright.hil.executor import Executor
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.lab.simulated import quick_equations
from cellwright.plant.aged.chemistry import chemistry_of
from cellwright.plant.aged.equations import Surroundings, aged_plant, cooling_W_m2K
from cellwright.plant.aged.ideal import Oracle
from cellwright.plant.aged.population import Ageing, Particulars
from tests.support import cellwright, job

_TRUTHS = (
    *("ORegan2022", "Chen2020", "bpx/nmc_pouch_cell_BPX.json"),
    *("OKane2022", "Ecker2015", "bpx/lfp_18650_cell_BPX.json"),
)
TEMPS_DEGC, _FIRST_SEED = (10.0, 25.0), int(os.environ.get("FIRST_SEED", 60_000))
_NEW, _AGED = range(_FIRST_SEED, _FIRST_SEED + 3), range(_FIRST_SEED + 10, _FIRST_SEED + 30)


def run(sheet: Sheet) -> None:
    names = os.environ["TRUTHS"].split() if "TRUTHS" in os.environ else _TRUTHS
    truths = [str(Path(os.environ["LOGS"]) / x) if "/" in x else x for x in names]
    rows, shares, new_mV, harmed, beyond_mV = [], [], [], 0, -np.inf
    for truth in truths:
        label = Path(truth).stem
        folder = sheet.folder / label
        found = charged(folder, _cell_file(folder, truth), truth)
        for temp_degC, each in found.items():
            shares.append(each["ours_s"] / each["rated_s"])
            new_mV.append(each["new_mV"])
            harmed, beyond_mV = harmed + each["harmed"], max(beyond_mV, each["beyond_mV"])
            times = (f"{each[name]:.0f}" for name in ("rated_s", "ours_s"))
            anodes = (f"{each[name]:.1f}" for name in ("new_mV", "aged_mV"))
            aged = f"{each['aged_share']:.2f}", each["final_socs"], each["failures"]
            rows.append([label, f"{temp_degC:g}", *times, f"{shares[-1]:.2f}", *anodes, *aged])
        print(*rows[-2:], sep="\n", file=sys.stderr, flush=True)
    sheet.table(
        (
            *("true cell", "°C", "`rated` (s)", "ours (s)", "share", "lowest anode, new (mV)"),
            *("lowest anode, aged (mV)", "median share, aged", "final SOC", "failed verdicts"),
        ),
        rows,
    )
    share = float(np.median(shares))
    sheet.at_least("no new cell goes below −1 mV", min(new_mV), -1, f"{min(new_mV):.1f} mV")
    sheet.at_most("the median time is at most 0.75 of rated", share, 0.75, f"{share:.2f}")
    sheet.at_most("the median time is at most 0.57 of rated", share, 0.57, f"{share:.2f}")
    sheet.at_most("no new cell is slower than rated", max(shares), 1, f"{max(shares):.3f} at most")
    sheet.at_most(
        "no aged cell goes below −5 mV, or lower than rated takes it",
        beyond_mV,
        0,
        f"{harmed} of {len(rows) * len(_AGED)} charges do, by {max(beyond_mV, 0):.2f} mV at most",
    )
    sheet.keep("share", share)
    sheet.keep("new_mV", min(new_mV))
    sheet.keep("aged_mV", min(float(row[6]) for row in rows))


def safe_A(truth: str, temp_degC: float) -> float:
    """The highest constant current, followed by the highest voltage, that does not plate it."""
    cell = read_pybamm_cell(truth)
    chemistry, around = chemistry_of(cell), Surroundings(temp_degC, cooling_W_m2K(cell))

    def plates(current_A: float) -> bool:
        plant = aged_plant(cell, quick_equations(cell), Ageing(), 0.1, around)
        held = Oracle(
            plant, current_A, lambda x: (x["peak_voltage_V"] - chemistry.window_V[1]) / 1e-3
        )
        while plant.signals()["soc"] < 0.8 and plant.signals()["least_anode_potential_V"] >= 0:
            held.advance(5.0)
        return plant.signals()["least_anode_potential_V"] < 0

    low_A, high_A = chemistry.nominal_Ah * np.array([0.1, 1 / 0.7])
    if not plates(high_A):
        return float(high_A)
    while high_A > 1.01 * low_A:
        middle_A = np.sqrt(low_A * high_A)
        low_A, high_A = (low_A, middle_A) if plates(middle_A) else (middle_A, high_A)
    return float(low_A)


def _cell_file(folder: Path, truth: str) -> Path:
    logs, file = folder / "logs", folder / "cell.toml"
    if not logs.exists():
        _must(cellwright("sample-logs", logs, "--lab", "--cell", truth))
    if not file.exists():
        rating = (f"--rating={x - 2:g}:{0.7 * safe_A(truth, x):.4g}" for x in TEMPS_DEGC)
        given = "--check", logs / "check", "--physics", "--without", truth, *rating
        (folder / "fit.txt").write_text(_must(cellwright("fit", logs, *given, "--out", file)))
    return file


def _must(done: Any) -> str:
    if done.returncode:
        raise RuntimeError(done.stderr)
    return str(done.stdout)


def charged(folder: Path, file: Path, truth: str) -> dict[float, dict[str, Any]]:
    new = Particulars(**Ageing()._asdict())
    cases = [(x, seed, new) for x in TEMPS_DEGC for seed in _NEW]
    cases += [(x, seed, Particulars()) for x in TEMPS_DEGC for seed in _AGED]
    runs = {}
    for law in ("mpc", "rated"):
        design = load_design("charge-fast", {"cell": str(file), "plant_cell": truth, "law": law})
        (made := job(folder / law, design, solver="static")).tune()
        runs[law] = np.array([*Executor().map(partial(charge, Portable(made.design)), cases)])
    found = {}
    for temp_degC in TEMPS_DEGC:
        ours, rated = (x[[case[0] == temp_degC for case in cases]].T for x in runs.values())
        fresh, aged = slice(len(_NEW)), slice(len(_NEW), None)
        found[temp_degC] = {
            "ours_s": np.median(ours[0, fresh]),
            "rated_s": np.median(rated[0, fresh]),
            "new_mV": ours[1, fresh].min(),
            "aged_mV": ours[1, aged].min(),
            "aged_share": np.median((ours[0] / rated[0])[aged]),
            "harmed": int((ours[1] < np.minimum(rated[1], -5))[aged].sum()),
            "beyond_mV": (np.minimum(rated[1], -5) - ours[1])[aged].max(),
            "final_socs": f"{ours[3].min():.2f} to {ours[3].max():.2f}",
            "failures": int(ours[2].sum()),
        }
    return found


def charge(portable: Portable, case: tuple[float, int, Particulars]) -> tuple[float, ...]:
    """Its time, its lowest anode in mV, whether its verdict fails, and its final SOC. A charge that
    stops short of 77 % is given the time that the rest would take."""
    design, experiment, trace, broken = portable.play(
        ambient_degC=case[0], seed=case[1], plant=case[2]
    )
    found = design.stated.metrics(experiment, trace)
    soc = min(0.77, found["final_soc"] - 1e-3)
    time_s = (time_to_soc_s(experiment, trace, soc) or np.inf) * (0.77 - 0.1) / (soc - 0.1)
    fails = bool(broken or verdict.judge(experiment, trace).failures)
    return time_s, 1e3 * found["min_anode_potential_V"], fails, found["final_soc"]
