"""`charge-fast` charges packs of `OKane2022` at 25 °C, from seeds that no tuning draws.

A time is the median until the fullest cell has a true SOC of 0.77. The anode potential, the voltage
and the temperature are the worst of any cell in any pack. A pack is slower than one cell, because
the charger allows for cells without a thermometer being hotter than those with one.
"""

import os

import numpy as np

from benchmarks.fast_charge import FIRST_SEED, OURS, RIVALS, job_of
from benchmarks.sheet import Sheet
from cellwright.design.episodes import judge_seeds
from cellwright.hil.campaign import Run
from cellwright.hil.executor import Executor

_PACKS = int(os.environ.get("SEEDS", 10))
_OTHER_SIZES = {2: 6, 48: 1}  # and how many packs of each
_HEADER = "time (s)", "anode (mV)", "voltage (V)", "temperature (°C)", "final SOC", "failures"


def run(sheet: Sheet) -> None:
    runs = {law: _charged(sheet, law, 12, _PACKS) for law in OURS + RIVALS}
    sheet.table((f"{_PACKS} packs of 12", *_HEADER), [[law, *_row(runs[law])] for law in runs])
    for law, each in runs.items():
        sheet.keep(f"{law}_s", np.median(_times_s(each)))
    for law in OURS:
        failures = sum(bool(each.failures) for each in runs[law])
        sheet.target(f"{law} keeps every cell inside every limit", not failures, f"{failures} fail")
        for rival in RIVALS:
            ours_s, theirs_s = _times_s(runs[law]), _times_s(runs[rival])
            saved = 1 - np.median(ours_s) / np.median(theirs_s)
            found = f"{saved:.1%} less; {rival} is quicker on {np.sum(theirs_s < ours_s)}"
            if rival == "cccv":
                sheet.target(f"{law} takes 40 % less time than cccv", saved >= 0.4, found)
            else:
                sheet.say(f"- {law} against {rival}: {found}")
    rows = [
        [f"{count} of {cells}", law, *_row(_charged(sheet, law, cells, count))]
        for cells, count in _OTHER_SIZES.items()
        for law in OURS
    ]
    sheet.table(("packs", "law", *_HEADER), rows)


def _charged(sheet: Sheet, law: str, cells: int, count: int) -> list[Run]:
    job = job_of(sheet, law, law=law, series=cells)
    job.tune()
    return judge_seeds(job.design, range(FIRST_SEED, FIRST_SEED + count), Executor())


def _times_s(runs: list[Run]) -> np.ndarray:
    return np.array([each.metrics["charge_time_s"] or np.inf for each in runs])


def _row(runs: list[Run]) -> list[str]:
    def metric(name: str) -> list[float]:
        return [each.metrics[name] for each in runs]

    failures = [each.failures[0] for each in runs if each.failures]
    return [
        f"{np.median(_times_s(runs)):.0f}",
        f"{1e3 * min(metric('min_anode_potential_V')):.1f}",
        f"{max(metric('max_voltage_V')):.4f}",
        f"{max(metric('max_core_temp_degC')):.1f}",
        f"{min(metric('final_soc')):.3f} to {max(metric('final_soc')):.3f}",
        f"{len(failures)}: {failures[0]}" if failures else "0",
    ]
