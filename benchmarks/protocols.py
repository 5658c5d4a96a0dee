"""Each tuner gets 30 trials with 5 % of noise on the measured time, as in Jiang et al. (2022).

That is repeated 20 times, with protection off. A figure says how much slower the recommended
protocol is, without noise, than the best that a longer search found. The paper's three tuners see
only the time. They are expected improvement (EI), probability of improvement (PI) and the lower
confidence bound (LCB). The default tuner also uses the temperature, which has no noise.
"""

import os
import resource
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution, minimize

from benchmarks.sheet import Sheet, listed
from cellwright.common.progress import progress
from cellwright.design.artifacts import Workshop
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.design.methods.bayes.study import trial
from cellwright.hil.device import InProcessDevice
from cellwright.hil.executor import Executor
from tests.support import UNPROTECTED

_PRINTED_REGRET = {1: 0.0045, 2: 0.058, 3: 0.061}
# The default, then the paper's three, which see only the noisy time.
_TUNERS: dict[str, dict] = {
    "default": {},
    **{each: {"acquisition": each, "constrained": False} for each in ("ei", "pi", "lcb")},
}


def run(sheet: Sheet) -> None:
    first, repeats = int(os.environ.get("FIRST_SEED", 0)), int(os.environ.get("REPEATS", 20))
    optima = dict(
        zip(_PRINTED_REGRET, Executor().map(_optimum, list(_PRINTED_REGRET)), strict=True)
    )
    for steps, (time_s, protocol, count) in optima.items():
        sheet.say(
            f"- best of {count} noiseless trials, {steps} steps: "
            f"{time_s:.1f} s at {listed(protocol)}"
        )
    regrets: dict[tuple[str, int], list[float]] = {}
    for (label, tuning), steps in product(_TUNERS.items(), _PRINTED_REGRET):
        if label not in os.environ.get("TUNERS", label).split(","):
            continue
        study, times_s = partial(_study, sheet.folder / label, tuning, steps), []
        with progress(f"{label}, {steps} steps", repeats) as advance:
            for time_s in Executor().map(study, range(first, first + repeats)):
                times_s.append(time_s)
                advance()
        regret = np.mean(times_s) / min(optima[steps][0], *times_s) - 1
        sheet.say(f"- {label}, {steps} steps: {regret:.2%} slower")
        kind = "the default tuner" if label == "default" else "the best tuner by time alone"
        regrets.setdefault((kind, steps), []).append(100 * regret)
    for (kind, steps), found in regrets.items():
        printed = 100 * _PRINTED_REGRET[steps]
        sheet.keep(f"{kind} {steps}", min(found))
        claim = f"on {steps}-step protocols, {kind} is within the paper's {printed:.2g} %"
        sheet.at_most(claim, min(found), printed, f"{min(found):.2f} %")
    _stays_flat(sheet)


def _time_s(steps: int, values: np.ndarray) -> float:
    untuned = load_design("charge-steps", {"protocol.steps": steps} | UNPROTECTED).before("bayes")
    design, loaded = Portable(untuned).open()
    with loaded:
        setting = dict(zip(design.stated.bounds(), values, strict=True))
        return trial(design, loaded.controller, InProcessDevice(loaded), setting)[0]


def _optimum(steps: int) -> tuple[float, list[float], int]:
    bounds = list(load_design("charge-steps", {"protocol.steps": steps}).stated.bounds().values())
    cost = partial(_time_s, steps)
    wide = differential_evolution(cost, bounds, popsize=6, maxiter=10, tol=0, polish=False, seed=0)
    best = minimize(
        cost, wide.x, method="Nelder-Mead", bounds=bounds, options={"maxfev": 30 * len(bounds)}
    )
    return best.fun, best.x.round(1).tolist(), wide.nfev + best.nfev


def _study(folder: Path, keys: dict, steps: int, seed: int) -> float:
    tuning = {"trials": 30, "noise": 0.05, **keys}
    design = load_design(
        "charge-steps", {"seed": seed, "protocol.steps": steps, "tuning": tuning} | UNPROTECTED
    )
    design.ensure_tuned(Workshop(folder / f"{steps}-{seed}", Executor(1)))
    return _time_s(steps, np.array(list(design.artifacts["bayes"].record["setting"].values())))


def _stays_flat(sheet: Sheet) -> None:
    rows = []
    for _ in range(101):
        started = time.process_time()
        _time_s(1, np.array([56.8]))
        rows.append(
            [time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss]
        )
    time_ratio, memory_ratio = np.median(rows[-20:], axis=0) / np.median(rows[1:21], axis=0)
    found = f"time ×{time_ratio:.2f}, memory ×{memory_ratio:.3f}"
    sheet.target(
        "the last 20 of 100 episodes as the first", time_ratio < 1.2 and memory_ratio < 1.02, found
    )
