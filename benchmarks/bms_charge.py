"""`bms` charges rested packs of aged `OKane2022` cells from 10 to 80 %.

A time is the median until the supervisor says `full`. The forecast is the error of
`time_to_full_s` a fifth of the way through, as a share of the time that was left. In a pack of 16,
three cells in four borrow most of their slopes.
"""

from typing import Any

import numpy as np

from benchmarks.bms_lives import FIRST_SEED, portable
from benchmarks.sheet import Sheet
from cellwright.design.episodes import play_seed
from cellwright.hil import verdict
from cellwright.hil.executor import Executor

_SCENES = {
    "0 °C": (6, {"ambient_degC": 0}),
    "0 °C, with 2 W a cell": (6, {"ambient_degC": 0, "heater.power_W": 2}),
    "25 °C": (6, {"ambient_degC": 25}),
    "25 °C, 16 cells": (4, {"ambient_degC": 25, "series": 16}),
}
_HEADER = "packs", "time (s)", "lowest anode (mV)", "heater (Wh)", "forecast (%)", "failures"


def run(sheet: Sheet) -> None:
    found = {}
    for title, (count, keys) in _SCENES.items():
        keys = {**keys, "use": "charge", "duration_s": 36_000}
        portable(keys).open()
        found[title] = np.array(
            [*Executor().map(_charged, [(keys, FIRST_SEED + k) for k in range(count)])]
        )
    sheet.table(("air", *_HEADER), ([title, *_row(each)] for title, each in found.items()))
    failures = int(sum(each[:, 4].sum() for each in found.values()))
    sheet.target("every charge passes", not failures, f"{failures} fail")
    cold, heated, *_ = (each[:, 0] for each in found.values())
    cut = 1 - heated / cold
    sheet.keep("heater_cut", np.median(cut))
    said = f"{np.median(cut):.0%} at the median, and {cut.min():.0%} at least"
    sheet.at_least("at 0 °C, the heater cuts each charge by 40 % or more", cut.min(), 0.4, said)


def _row(charges: np.ndarray) -> list[Any]:
    time_s, _, heater_Wh, forecast, _ = np.median(charges, axis=0)
    figures = f"{time_s:.0f}", f"{charges[:, 1].min():.1f}", f"{heater_Wh:.1f}", f"{forecast:+.0f}"
    return [len(charges), *figures, int(charges[:, 4].sum())]


def _charged(task: tuple[dict[str, Any], int]) -> list[float]:
    design, experiment, trace = play_seed(portable(task[0]), task[1])
    metrics = design.metrics(experiment, trace)
    time_s = metrics["life"]["fast_charge_s"]
    forecast = trace["time_to_full_s"][time_s // 5] / (time_s - time_s // 5) - 1
    fails = bool(verdict.judge(experiment, trace).failures)
    anode_mV = 1e3 * metrics["min_anode_potential_V"]
    return [time_s, anode_mV, metrics["life"]["heater_Wh"], 100 * forecast, fails]
