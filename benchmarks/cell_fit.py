"""`cellwright fit` is tried on simulated logs of ten known cells, and on public logs of three real
ones.

An error is the RMSE of the voltage above 20 % SOC, on a drive that was not fitted. As a check, the
study works out the Panasonic errors again from the cell file alone, with the SOC from the cycler's
counter.
"""

import os
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.signal import lfilter

from benchmarks.sheet import Sheet
from cellwright.lab.cell_file import FullCellFile, read_cell_file
from cellwright.lab.fitting.logs import prepare
from cellwright.lab.fitting.selection import fit_model
from cellwright.plant.cells.full_circuit import State
from tests.lab.known_cells import campaign, random_cell, resistance_errors
from tests.support import cellwright

_SEEDS = range(100, 110)
_CAPACITY_AH = 3.0


def run(sheet: Sheet) -> None:
    _known_cells(sheet)
    if "LOGS" not in os.environ:
        sheet.say("LOGS is not set, so no real cell was fitted.")
        return
    logs = Path(os.environ["LOGS"])
    _panasonic(sheet, logs / "panasonic")
    _a123(sheet, logs / "a123")
    sheet.say("\nLeaf: " + " ".join(_fit([logs / "cycler/bitrode_leaf_hppc_25C.csv"])[1][:2]))


def _fit(logs: Iterable[Path], *options: object) -> tuple[FullCellFile, list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "cell.toml"
        done = cellwright("fit", *logs, "--separate", *options, "--out", out)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return read_cell_file(out), done.stdout.splitlines()


def _known_cells(sheet: Sheet) -> None:
    errors = []
    for seed in _SEEDS:
        true = random_cell(seed)
        found = fit_model([prepare([each]) for each in campaign(true, seed)]).model.cell()
        alike = found.kinetics and len(found.pairs) == len(true.pairs)
        errors.append(max(resistance_errors(found, true)) if alike else np.inf)
    claim = f"the resistances of {len(errors)} known cells within 5 %"
    sheet.target(claim, max(errors) <= 0.05, f"{max(errors):.1%} at worst")


def _panasonic(sheet: Sheet, folder: Path) -> None:
    every, started_s = sorted((folder / "fit").iterdir()), time.monotonic()
    whole, said = _fit(every)
    took_s = time.monotonic() - started_s
    sheet.say("".join(f"- {line.strip()}\n" for line in said if "Below 20 % SOC" in line))
    sheet.target(f"{len(every)} logs in 3 minutes", took_s < 180, f"{took_s:.0f} s")
    off = whole.capacity_Ah / _CAPACITY_AH - 1
    sheet.target("the capacity within 2 %", abs(off) < 0.02, f"{whole.capacity_Ah:.3f} Ah")
    alone_Ah = _fit(folder.glob("fit/25degC_5Pulse*"))[0].capacity_Ah
    sheet.target("2.77 Ah from one pulse test", alone_Ah >= 2.77, f"{alone_Ah:.3f} Ah")
    checks = sorted((folder / "check").iterdir())
    for name, logs, targets_mV in (
        ("every log", every, (15, 30)),
        ("pulses and the slow discharge", [x for x in every if "Cycle" not in x.name], (35, 80)),
    ):
        cell = _fit(logs, "--check", folder / "check")[0]
        printed = {each.log: each.rmse_mV for each in cell.errors}
        found = {each.name: _drive_rmse_mV(cell, each) for each in checks}
        sheet.say(f"\nFitted to {name}:\n")
        rows = [(log, f"{printed[log]:.1f}", f"{each:.1f}") for log, each in found.items()]
        sheet.table(("log", "as `fit` prints (mV)", "from full, by the counter (mV)"), rows)
        for places, most_mV in zip((("10", "25"), ("0", "n10")), targets_mV, strict=True):
            group = [x for x in found if x.partition("degC")[0] in places and "trise" not in x]
            means_mV = [np.mean([each[log] for log in group]) for each in (printed, found)]
            if logs is every:
                sheet.keep(f"{'warm' if '25' in places else 'cold'}_mV", means_mV[0])
            sheet.target(
                f"at most {most_mV} mV on the {len(group)} logs at {' and '.join(places)} °C",
                max(means_mV) <= most_mV,
                " and ".join(f"{each:.1f}" for each in means_mV) + " mV",
            )


def _drive_rmse_mV(cell: FullCellFile, path: Path) -> float:
    """On the means of each second, from the first load and above 20 % SOC."""
    log = loadmat(path, simplify_cells=True)["meas"]
    begun = np.maximum.accumulate(log["Current"] != 0)
    seconds = (log["Time"][begun] - log["Time"][begun][0]).astype(int)
    counts = np.bincount(seconds)
    every, seen = np.arange(len(counts)), counts > 0
    current_A, voltage_V, temp_degC, counted_Ah = (
        np.interp(every, every[seen], np.bincount(seconds, log[name][begun])[seen] / counts[seen])
        for name in ("Current", "Voltage", "Battery_Temp_degC", "Ah")
    )
    lagged_A = []
    for time_constant_s in cell.time_constants_s:
        kept = np.exp(-1 / time_constant_s)
        before_A = lfilter([0, 1 - kept], [1, -kept], current_A)
        lagged_A.append(current_A + (before_A - current_A) * time_constant_s * (1 - kept))
    state, branches = cell.at_rest(1.0, 25.0, 1.0), []
    for each_A in current_A:
        branches.append((state := cell.advance(state, each_A, 1.0)).branch)
    soc = 1 + counted_Ah / cell.capacity_Ah
    model_V = cell.voltage_V(State(soc, lagged_A, np.array(branches), temp_degC), current_A)
    scored = seen & (counted_Ah > -0.8 * _CAPACITY_AH)
    return 1e3 * float(np.sqrt(np.mean((model_V - voltage_V)[scored] ** 2)))


def _a123(sheet: Sheet, folder: Path) -> None:
    logs, check = sorted(folder.glob("*P25*")), ("--check", *folder.glob("*P35*"))
    with_it, without = (_fit(logs, *check, *x)[0].errors[0] for x in ([], ["--no-hysteresis"]))
    sheet.target(
        "hysteresis lowers the A123 cell's error at 35 °C",
        with_it.rmse_mV < without.rmse_mV,
        f"{with_it.rmse_mV:.1f} mV with it and {without.rmse_mV:.1f} mV without, above 20 % SOC; "
        f"{with_it.whole_rmse_mV:.1f} and {without.whole_rmse_mV:.1f} mV in all",
    )
