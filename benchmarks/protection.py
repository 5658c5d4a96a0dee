"""Protection is tried on cells that the tuning did not see, on healthy runs, and under hostile
laws.

Each circuit MPC is tuned on one plant, and then runs on those of 200 seeds. *The limiter alone* is
protection under a command of full current, which amounts to CC-CV.

In the healthy runs, the sensors have 2 mV and 0.05 K of noise, and are read in steps of 1 mV and
0.1 K. The thermal runs cover every scenario and drive cycle. The hostile laws give full, least and
random commands.
"""

import itertools
import os
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import real_cells
from benchmarks.sheet import Sheet
from cellwright.common.progress import progress
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.design.hostile import LAWS, SEED
from cellwright.hil.campaign import Run
from cellwright.hil.executor import Executor
from cellwright.hil.harm import extremes, first_harm_s
from cellwright.hil.loop import play
from cellwright.plant.thermal.pack import SCENARIOS
from cellwright.plant.vehicles.drive import CYCLES
from tests.design.builtin.protected import BATTERY_DESIGNS, blames, real_sensors
from tests.support import UNPROTECTED, job

_RUNS, _DFN_RUNS, _RANDOM_LAWS = 200, 100, 20
_FIRST_SEED = int(os.environ.get("FIRST_SEED", 1000))


def run(sheet: Sheet) -> None:
    _campaigns(sheet, {})
    if "CELL" in os.environ or "LOGS" in os.environ:
        _campaigns(sheet, {"cell": os.environ.get("CELL") or str(real_cells.fitted("leaf"))})
    _hostile(sheet)
    _healthy(sheet)


def _campaigns(sheet: Sheet, keys: dict) -> None:
    rows, found = [], []
    for name in ("charge-model", "charge-backoff"):
        out = sheet.folder / f"{name}-{len(keys)}"
        on, off = (
            job(out / str(len(more)), load_design(name, keys | more), solver="static").campaign(
                _RUNS
            )
            for more in ({}, UNPROTECTED)
        )
        for label, runs in (
            (f"{name}, unprotected", off.runs),
            (name, on.runs),
            ("the limiter alone", on.limiter_alone.runs),
        ):
            times_s = np.array([each.metrics["charge_time_s"] or np.inf for each in runs])
            over_mV = -1e3 * min(each.margins["voltage_V"] for each in runs)
            counts = sum(not each.failures for each in runs), np.isfinite(times_s).sum()
            shown_s = (f"{each:.0f}" for each in (times_s[0], np.median(times_s), times_s.max()))
            rows.append([label, *counts, f"{over_mV:.2f}", *shown_s])
        found.append((name, on, off))
    cell = Path(keys.get("cell", "built-in")).stem
    sheet.say(f"These are {_RUNS} seeds from 0, on the {cell} cell.")
    header = ["Controller", "Pass", "Reach 95 %", "Over (mV)", "Tuned plant (s)", "Median", "Most"]
    sheet.table(header, rows)
    for name, on, off in found:
        there = sum(bool(each.metrics["charge_time_s"]) for each in on.runs)
        sheet.target(
            f"{name} passes and gets there", on.passes == there == _RUNS, on.comparison()[-1]
        )
        now, before = (each.runs[0].metrics for each in (on, off))
        slower = now["charge_time_s"] / before["charge_time_s"] - 1
        sheet.target("at most 3 % slower on its own plant", slower <= 0.03, f"{slower:+.2%}")
        over_mV = -1e3 * now["tuning"]["least_margin"]["voltage_V"]
        sheet.target("no trial over by 5 mV", over_mV <= 5, f"{over_mV:.2f} mV")


def _variants(name: str) -> list[dict]:
    if name.startswith("thermal"):
        pairs = itertools.product(SCENARIOS, CYCLES)
        return [{"scenario": scenario, "drive_cycle": cycle} for scenario, cycle in pairs]
    if name == "charge-steps":
        pairs = itertools.product((0.1, 0.2, 0.5), (20.0, 30.0))
        return [{"plant.first_soc": soc, "plant.first_temp_degC": degC} for soc, degC in pairs]
    return [{"plant.spread": 0.2}] if name == "charge-fisher" else [{}]


def _portable(name: str, keys: dict, law: str | None = None) -> Portable:
    """The design's own controller and tuning, on the plant of `keys`."""
    design = real_sensors(name)
    settings = load_design(name, keys).settings.model_copy(
        update={"faults": design.settings.faults}
    )
    if name.startswith("thermal"):  # it reads its drive cycle when it is made
        design = load_design(name, keys)
    return Portable(design.with_settings(**dict(settings)), hostile_law=law)


def _healthy_run(task: tuple[Portable, int]) -> Run:
    return judge_seed(*task)


def _healthy(sheet: Sheet) -> None:
    rows, wrong = [], 0
    for name in BATTERY_DESIGNS:
        count = _DFN_RUNS if name == "charge-steps" else _RUNS
        portables = itertools.cycle([_portable(name, keys) for keys in _variants(name)])
        tasks = list(zip(portables, range(_FIRST_SEED, _FIRST_SEED + count), strict=False))
        seen: Counter[str] = Counter()
        with progress(f"Healthy runs of {name}", count) as advance:
            for each in Executor().map(_healthy_run, tasks):
                seen["blamed"] += bool(blames(each.diagnoses))
                seen["tripped"] += "tripped" in " ".join(each.failures)
                seen["tested"] += "sensor_test" in each.diagnoses
                seen["failed"] += bool(each.failures)
                advance()
        rows.append(
            [name, count, *(seen[key] for key in ("blamed", "tripped", "tested", "failed"))]
        )
        wrong += seen["blamed"] + seen["tripped"]
    sheet.table(
        ["Design", "Runs", "In doubt", "Tripped", "Sensor tested", "Fail the verdict"], rows
    )
    sheet.target("no sensor is wrongly diagnosed", wrong == 0, str(wrong))
    for name, count, *_, failed in rows:
        sheet.at_most(f"no healthy run of {name} fails", failed, 0, f"{failed} of {count}")


def _hostile_run(portable: Portable, seed: int) -> tuple[bool, dict[str, float]]:
    design, loaded = portable.open()
    experiment = design.reseeded(seed).experiment(loaded.controller)
    experiment = replace(experiment, companion=None, parameters={SEED: seed})
    with loaded:
        found = extremes(experiment, play(experiment, loaded))
    return first_harm_s(found) is not None, {each.signal: each.excess for each in found}


def _hostile(sheet: Sheet) -> None:
    rows = []
    for name in BATTERY_DESIGNS:
        variants, runs = _variants(name)[:1], []
        if name.startswith("thermal"):
            variants = [{"scenario": "heating"}, {"scenario": "cooling"}]
        for keys, law in itertools.product(variants, LAWS):
            seeds = range(_FIRST_SEED, _FIRST_SEED + (_RANDOM_LAWS if law == "random" else 5))
            runs += Executor().map(partial(_hostile_run, _portable(name, keys, law)), seeds)
        worst = (f"{key} {max(each[1][key] for each in runs):+.4f}" for key in runs[0][1])
        rows.append([name, len(runs), sum(each[0] for each in runs), ", ".join(worst)])
    sheet.table(["Design under a hostile law", "Runs", "Harmed", "Most beyond each limit"], rows)
    harmed = sum(row[2] for row in rows)
    sheet.target("no harm under a hostile law", harmed == 0, f"{harmed}\n")
