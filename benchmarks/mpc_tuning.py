"""Both circuit MPCs are tuned with 60 trials, on ten plants where the untuned MPC exceeds 4.2 V by
over 10 mV.

Protection is off, except where a row says otherwise.
"""

import itertools
import os

import numpy as np

from benchmarks.sheet import Sheet
from cellwright.common.progress import progress
from cellwright.design.artifacts import Workshop
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.design.methods.bayes.tuner import NothingToRecommend
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from tests.support import UNPROTECTED

_DESIGNS = ("charge-backoff", "charge-model")
_MODES = {
    "protected": {},
    "constrained": UNPROTECTED,
    "the paper's objective": {"tuning.constrained": False} | UNPROTECTED,
    "random search": {"tuning.acquisition": "random"} | UNPROTECTED,
}


def run(sheet: Sheet) -> None:
    untuned = Portable(load_design("charge-model", {"tuned": False} | UNPROTECTED))
    counted = itertools.count(int(os.environ.get("FIRST_SEED", 0)))
    overshooting = (s for s in counted if judge_seed(untuned, s).metrics["max_voltage_V"] > 4.21)
    seeds = list(itertools.islice(overshooting, 10))
    true = Portable(load_design("charge-model", {"tuned": False, "mismatch": 0} | UNPROTECTED))
    true_s = judge_seed(true, 0).metrics["charge_time_s"]
    sheet.say(f"Seeds {seeds}. With the true model, 95 % SOC takes {true_s:.0f} s.\n")
    cases = list(itertools.product(_MODES, _DESIGNS))
    tasks, rows = [(*case, seed, sheet.folder) for case in cases for seed in seeds], []
    with progress("Studies", len(tasks)) as advance:
        for row in Executor().map(_study, tasks):
            rows.append(row)
            advance()
    found = dict(zip(cases, np.reshape(rows, (len(cases), len(seeds), 4)), strict=True))
    sheet.table(
        [
            "Mode",
            "Design",
            "Worst overshoot (mV)",
            "Median time (s)",
            "Unsafe trials of 60",
            "Worst trial (mV)",
        ],
        (
            [
                *case,
                f"{each[:, 0].max():.1f}",
                f"{np.median(each[:, 1]):.0f}",
                f"{each[:, 2].mean():.0f}",
                f"{each[:, 3].max():.1f}",
            ]
            for case, each in found.items()
        ),
    )
    for label, mode in {"ours": "constrained", "theirs": "the paper's objective"}.items():
        for name in _DESIGNS:
            sheet.keep(f"{label} {name}", np.median(found[mode, name][:, 1]))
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
    for name in _DESIGNS:
        on, off = found["protected", name], found["constrained", name]
        sheet.target(
            f"no trial of {name} over by 5 mV", on[:, 3].max() <= 5, f"{on[:, 3].max():.2f} mV"
        )
        slower = on[:, 1] / off[:, 1] - 1
        spread = f"median {np.median(slower):+.1%}, {slower.min():+.1%} to {slower.max():+.1%}"
        sheet.target("protection costs at most 3 % of the time", slower.max() <= 0.03, spread)


def _study(task: tuple) -> list[float]:
    mode, name, seed, folder = task
    design = load_design(name, {"seed": seed, **_MODES[mode]})
    try:
        design.ensure_tuned(Workshop(folder / f"{name}-{seed}-{len(mode)}", Executor(1)))
    except NothingToRecommend:
        return [np.inf, np.inf, 60, np.inf]
    with Portable(design.before("bayes")).open()[1] as loaded:  # the one that the trials ran on
        experiment = design.experiment(loaded.controller)
        metrics = design.metrics(experiment, play(experiment, loaded))
    overshoot_mV = 1e3 * (metrics["max_voltage_V"] - 4.2)
    tuning = metrics["tuning"]
    trial_mV = -1e3 * tuning.get("least_margin", {}).get("voltage_V", np.inf)  # not in old studies
    return [overshoot_mV, metrics["charge_time_s"] or np.inf, tuning["unsafe"], trial_mV]
