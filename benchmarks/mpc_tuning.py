"""Both circuit designs, tuned on ten mismatches that overshoot by more than 10 mV."""

import itertools
import os

import numpy as np

from benchmarks.sheet import Sheet
from cellwright.design.artifacts import Workshop
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.design.methods.bayes.tuner import NothingToRecommend
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from cellwright.hil.progress import progress

_DESIGNS = ("charge-backoff", "charge-model")
_MODES = {
    "constrained": {},
    "the paper's objective": {"constrained": False},
    "random search": {"acquisition": "random"},
}


def run(sheet: Sheet) -> None:
    untuned = Portable(load_design("charge-model", {"tuned": False}))
    counted = itertools.count(int(os.environ.get("FIRST_SEED", 0)))
    overshooting = (s for s in counted if judge_seed(untuned, s).metrics["max_voltage_V"] > 4.21)
    seeds = list(itertools.islice(overshooting, 10))
    true = Portable(load_design("charge-model", {"tuned": False, "mismatch": 0}))
    true_s = judge_seed(true, 0).metrics["charge_time_s"]
    sheet.say(f"Seeds {seeds}. With the true model, 95 % SOC takes {true_s:.0f} s.\n")
    cases = list(itertools.product(_MODES, _DESIGNS))
    tasks, rows = [(*case, seed, sheet.folder) for case in cases for seed in seeds], []
    with progress("Studies", len(tasks)) as advance:
        for row in Executor().map(_study, tasks):
            rows.append(row)
            advance()
    found = dict(zip(cases, np.reshape(rows, (len(cases), len(seeds), 3)), strict=True))
    sheet.table(
        ["Mode", "Design", "Worst overshoot (mV)", "Median time (s)", "Unsafe trials of 60"],
        (
            [
                *case,
                f"{each[:, 0].max():.1f}",
                f"{np.median(each[:, 1]):.0f}",
                f"{each[:, 2].mean():.0f}",
            ]
            for case, each in found.items()
        ),
    )
    backoff, model = (found["constrained", name] for name in _DESIGNS)
    worst_mV = max(backoff[:, 0].max(), model[:, 0].max())
    sheet.target("both within 1 mV of the limit", worst_mV <= 1, f"{worst_mV:.2f} mV")
    model_s, backoff_s = np.median(model[:, 1]), np.median(backoff[:, 1])
    sheet.target(
        "model within 5 % of the true one", model_s <= 1.05 * true_s, f"{model_s / true_s - 1:+.1%}"
    )
    sheet.target(
        "model faster than backoff", model_s < backoff_s, f"{model_s / backoff_s - 1:+.1%}"
    )


def _study(task: tuple) -> list[float]:
    mode, name, seed, folder = task
    design = load_design(name, {"seed": seed, "tuning": _MODES[mode]})
    try:
        design.ensure_tuned(Workshop(folder / f"{name}-{seed}-{len(mode)}", Executor(1)))
    except NothingToRecommend:
        return [np.inf, np.inf, 60]
    with Portable(design.untuned()).open()[1] as loaded:  # the one that the trials ran on
        experiment = design.experiment(loaded.controller)
        metrics = design.metrics(experiment, play(experiment, loaded))
    overshoot_mV = 1e3 * (metrics["max_voltage_V"] - 4.2)
    return [overshoot_mV, metrics["charge_time_s"] or np.inf, metrics["tuning"]["unsafe"]]
