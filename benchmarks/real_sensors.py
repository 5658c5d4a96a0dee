"""Each charger from the papers runs with ideal and with real sensors, on 200 seeds from 1000.

`charge-fisher` has `plant.spread = 0.2`. The counts of harm come from `fmea` at seed 0.
`charge-steps`, `charge-stochastic` and `charge-policy` are limited by heat, so they pay for a
thermometer that may be 1 K off.

`charge-fisher` also charges three DFNs, which its circuit does not match, 20 times each at 1C. Each
charger then runs on `qemu-m4` with the fitted Panasonic cell, for which the policy is trained with
`--quick`.
"""

import os

import numpy as np

from benchmarks import real_cells
from benchmarks.fmea import HEADER, row_of
from benchmarks.sheet import Sheet, listed
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.hil.campaign import Run
from cellwright.hil.executor import Executor
from cellwright.hil.fmea.cases import Plan
from tests.design.builtin.protected import CHARGERS, REAL, blames
from tests.support import job

_FIRST_SEED = int(os.environ.get("FIRST_SEED", 1000))
_RUNS, _FISHER_RUNS = 200, 20
_DFN_PLANTS = "Chen2020", "Ecker2015", "Marquis2019"


def run(sheet: Sheet) -> None:
    _campaigns(sheet)
    _fisher_on_dfn(sheet)
    rows = [row_of(sheet, name, REAL, Plan()) for name in CHARGERS]
    sheet.table(HEADER, rows)
    harmed = sum(row[2] for row in rows)
    sheet.target("fmea finds no harm", harmed == 0, f"{harmed}\n")
    if "LOGS" in os.environ:
        _on_the_chip(sheet)


def _runs(sheet: Sheet, name: str, keys: dict, count: int) -> list[Run]:
    design = load_design(name, keys)
    job(sheet.folder / "-".join(map(str, [name, *keys.values()])), design, solver="static").tune()
    return judge_seeds(design, range(_FIRST_SEED, _FIRST_SEED + count), Executor())


def _campaigns(sheet: Sheet) -> None:
    rows, slowest = [], 0.0
    for name in CHARGERS:
        keys = {"plant.spread": 0.2} if name == "charge-fisher" else {}
        ideal, real = (_runs(sheet, name, keys | more, _RUNS) for more in ({}, REAL))
        times_s = np.array(
            [[x.metrics["charge_time_s"] or np.inf for x in y] for y in (ideal, real)]
        )
        before_s, now_s = np.median(times_s, axis=1)
        slowest = max(slowest, now_s / before_s - 1)
        failed = sum(bool(each.failures) for each in real)
        blamed = sum(bool(blames(each.diagnoses)) for each in real)
        times = f"{before_s:.0f}", f"{now_s:.0f}", f"{now_s / before_s - 1:+.1%}"
        worst = f"{np.max(times_s[1] / times_s[0]) - 1:+.1%}"
        rows.append([name, _RUNS, failed, blamed, *times, worst, f"{_within_band(real):.1%}"])
    header = "Runs", "Fail", "Sensor blamed", "Ideal (s)", "Real (s)", "Slower", "At worst"
    sheet.table(["Charger", *header, "SOC within band"], rows)
    failed = sum(row[2] for row in rows)
    sheet.target("every limit is kept", failed == 0, f"{failed} runs fail")
    sheet.keep("slower_percent", 100 * slowest)
    sheet.target("at most 5 % slower at the median", slowest <= 0.05, f"{slowest:.2%}\n")


def _within_band(runs: list[Run]) -> float:
    return np.mean([each.metrics["soc_error"]["within_band"] for each in runs])


def _fisher_on_dfn(sheet: Sheet) -> None:
    rows = []
    for plant in _DFN_PLANTS:
        runs = _runs(sheet, "charge-fisher", {"cell": plant} | REAL, _FISHER_RUNS)
        found, true, deviation = (
            np.array([each.metrics[kind]["capacity_Ah"] for each in runs])
            for kind in ("estimate", "truth", "deviation")
        )
        shares = (
            _within_band(runs),
            np.mean([each.metrics["soc_error"]["band_half_width"] for each in runs]),
            np.mean(np.abs(found - true) <= 1.96 * deviation),
            np.mean(np.abs(found / true - 1)),
            np.mean(1.96 * deviation / true),
            np.mean([each.metrics["final_soc"] for each in runs]),
        )
        rows.append(
            [plant, sum(bool(x.failures) for x in runs), *np.round(np.multiply(100, shares), 1)]
        )
    header = "SOC in band", "Half-width", "Capacity in band", "Its error", "Half-width", "Last SOC"
    sheet.table(["charge-fisher on a DFN (%)", "Runs that fail", *header], rows)
    for plant, _, soc_held, _, capacity_held, *_ in rows:
        least = min(soc_held, capacity_held)
        claim = f"on {plant}, the bands of charge-fisher hold 90 % of the time"
        sheet.at_least(claim, least, 90, f"{least:g} %")


def _on_the_chip(sheet: Sheet) -> None:
    """The policy is trained with --quick, or it would take longer than all the rest."""
    rows, keys = [], {"cell": str(real_cells.fitted("panasonic"))} | REAL
    for name in CHARGERS:
        design = load_design(name, keys)
        design.quick = name == "charge-policy"
        each = job(sheet.folder / f"{name}-panasonic", design, "qemu-m4")
        each.build()
        result = each.hil()[0]
        time_s, worst = result.metrics["charge_time_s"] or np.inf, result.timing.instructions.max
        ram_KiB = result.memory["ram_bytes"] / 1024
        rows.append([name, result.verdict, f"{time_s:.0f}", f"{ram_KiB:.1f}", f"{worst:,.0f}"])
    header = ["Panasonic, on qemu-m4", "Verdict", "Time (s)", "RAM (KiB)", "Worst instructions"]
    sheet.table(header, rows)
    failed = [row[0] for row in rows if row[1] != "pass"]
    sheet.target("all pass", not failed, f"{listed(failed)} failed")
