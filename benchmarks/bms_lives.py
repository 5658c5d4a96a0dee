"""Lives of `bms` under both its laws, and the tuning of `plain`'s counter on other lives."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.sheet import Sheet, listed
from cellwright.codegen.controller import Controller
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.hil.campaign import Run
from cellwright.hil.executor import Executor
from cellwright.hil.experiment import Experiment, Power

FIRST_SEED = int(os.environ.get("FIRST_SEED", 7000))  # it was developed on seeds below 100
LIVES = int(os.environ.get("SEEDS", 20))
DAY_S, _TUNED_ON = 86_400, 20_000
_CHOICES = {
    "steep_V": (0.2, 0.4, 0.8, 100.0),
    "deadband_rate": (0.0, 0.003, 0.006),
    "capacity_share": (0.97, 1.0, 1.03),  # times its first value
}
_FIGURES = (
    ("time at the plug (h)", "plugged_in_s", 1 / 3600, min),
    ("of that, on fast charges (h)", "fast_charge_s", 1 / 3600, min),
    ("SOC gained in those", "fast_charged_soc", 1, max),
    ("usable energy at the end (Wh)", "usable_Wh", 1, max),
    ("energy delivered (Wh)", "delivered_Wh", 1, max),
    ("SOC error (% RMS)", "soc_rmse", 100, min),
    ("heater's energy (Wh)", "heater_Wh", 1, min),
)
Keys = Mapping[str, Any]


class _Record(NamedTuple):
    readings: np.ndarray
    socs: np.ndarray
    changes: dict[int, tuple[Mapping[str, float], Power]]


def portable(keys: Keys) -> Portable:
    """In the precision of a small chip."""
    return Portable(load_design("bms", keys), precision="single")


def compared(sheet: Sheet, cases: Sequence[Keys], tuned_for_s: float) -> dict[str, float]:
    """The seeds take the cases in turn. Returns each figure's mean with ours over plain's."""
    executor, seeds = Executor(), range(FIRST_SEED, FIRST_SEED + LIVES)
    plain = [{**each, "law": "plain"} for each in cases]
    for each in (*cases, *plain):
        portable(each).open()  # which builds it, once
    count = max(4 // len(cases), 1)
    lives = [(x | {"duration_s": tuned_for_s}, _TUNED_ON + k) for x in plain for k in range(count)]
    records = list(executor.map(_recorded, lives))
    searches = [(x, records[k * count :][:count]) for k, x in enumerate(plain)]
    for keys, found in zip(plain, executor.map(_tuned, searches), strict=True):
        sheet.say(f"The counter of `plain` was tuned to {listed(found)}.")
        keys |= {f"plain.{name}": value for name, value in found.items()}
    tasks = [(laws[seed % len(cases)], seed) for seed in seeds for laws in (cases, plain)]
    done = [*map(_shown, executor.map(_lived, tasks))]
    runs = {"full": done[::2], "plain": done[1::2]}
    for law, each in runs.items():
        failures = [f"seed {x.seed}: {x.failures[0]}" for x in each if x.failures]
        trips = sum(x.metrics["life"]["trips"] for x in each)
        least = {x: min(run.margins[x] for run in each) for x in each[0].margins}
        found = f"{len(failures)} of {LIVES} lives fail, with {trips} trips. Least margins: "
        found += f"{listed(least)}. {' '.join(failures)}"
        sheet.keep(f"{law}_failures", len(failures))
        if law == "plain":
            sheet.say(f"With `plain`, {found}")
        else:
            sheet.at_most(
                "every cell keeps every limit, and nothing trips", len(failures), 0, found
            )
    return _table(sheet, runs)


def _table(sheet: Sheet, runs: Mapping[str, list[Run]]) -> dict[str, float]:
    rows, ratios = [], {}
    for title, name, unit, best in _FIGURES:
        ours, theirs = (
            unit * np.array([x.metrics["life"][name] for x in runs[law]]) for law in runs
        )
        if ours.any() or theirs.any():
            means = {"full": ours.mean(), "plain": theirs.mean()}
            wins = np.sum(theirs > ours if best is max else theirs < ours)
            winner = best(means, key=means.__getitem__)
            rows.append([title, *(f"{x:.4g}" for x in means.values()), f"`{winner}`", wins])
            ratios[name] = means["full"] / means["plain"]
            for law, mean in means.items():
                sheet.keep(f"{law}_{name}", mean / unit)
    sheet.table(("mean of a life", "full", "plain", "better", "lives that plain wins"), rows)
    return ratios


def _lived(task: tuple[Keys, int]) -> Run:
    return judge_seed(portable(task[0]), task[1])


def _shown(run: Run) -> Run:
    print(run.seed, run.failures, run.diagnoses, listed(run.metrics["life"]), flush=True)
    return run


def _recorded(task: tuple[Keys, int]) -> _Record:
    readings, changes, last = [], {}, [None]

    def stage(design: Combined, controller: Controller) -> Experiment:
        experiment = design.experiment(controller)
        plant: Any = experiment.plant
        measure = plant.measure

        def noted() -> Any:
            if (now := (plant.requests(), plant.power)) != last[0]:
                changes[len(readings)] = last[0] = now
            readings.append([*(found := measure()).values()])
            return found

        plant.measure = noted
        return experiment

    trace = portable(task[0]).play(seed=task[1], stage=stage).trace
    return _Record(np.array(readings, np.float32), trace["soc"], changes)


def _tuned(task: tuple[Keys, list[_Record]]) -> dict[str, float]:
    """One key after another, by running the firmware on the recorded readings."""
    own = portable(task[0])
    best = {x.name: x.initial for x in own.controller().parameters if x.name in _CHOICES}
    for name, values in _CHOICES.items():
        scale = best[name] if name == "capacity_share" else 1
        tried = [best | {name: round(scale * value, 4)} for value in values]
        best = min(tried, key=lambda x: sum(map(partial(_soc_rmse, own, x), task[1])))
    return best


def _soc_rmse(own: Portable, parameters: Mapping[str, float], life: _Record) -> float:
    with own.open()[1] as loaded:
        given, found = life.readings[0].copy(), np.zeros(len(loaded.controller.outputs), np.float32)
        step, power, socs = loaded.stepper(given, found), Power.on, np.full(len(life.socs), np.nan)
        loaded.shadow()
        for sample, row in enumerate(life.readings):
            if sample in life.changes:
                requests, power = life.changes[sample]
                loaded.set_parameters({**parameters, **requests})
                if power:
                    loaded.safe_state()
            if not power:
                given[:] = row
                step()
                socs[sample] = found[0]
    return float(np.sqrt(np.nanmean((socs - life.socs) ** 2)))
