"""The stochastic MPC and its imitation charge 1000 cells that training never saw, with protection
off.

The *expert* is `charge-stochastic`, and the *policy* is `charge-policy`. The network's error is the
standard deviation of the difference between its current and the expert's, on 100 new episodes that
it drives without its filter.
"""

from collections import Counter

import numpy as np

from benchmarks.replay import record, replay_solvers
from benchmarks.sheet import Sheet, listed
from cellwright.design.artifacts import Artifacts
from cellwright.design.combined import Combined
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.hil.campaign import Run
from cellwright.hil.executor import Executor
from tests.design.builtin.lessons import lessons
from tests.support import UNPROTECTED

_SEEDS = range(1000, 2000)
_HORIZONS = (2, 6, 10, 14, 18)


def run(sheet: Sheet) -> None:
    policy = load_design("charge-policy", UNPROTECTED)
    designs = {
        "expert": load_design("charge-stochastic", UNPROTECTED),
        "nominal MPC": load_design("charge-stochastic", {"control.model": "nominal"} | UNPROTECTED),
        "policy": policy,
        "policy, no filter": load_design("charge-policy", {"policy.filter": False} | UNPROTECTED),
    }
    runs = {name: judge_seeds(design, _SEEDS, Executor()) for name, design in designs.items()}
    sheet.table(
        ["Controller", "Failed", "Most above 4.2 V (mV)", "Most above 40 °C (K)", "Mean time (s)"],
        (
            [
                name,
                f"{sum(bool(run.failures) for run in found)} of {len(found)}",
                f"{1e3 * (_metric(found, 'max_voltage_V').max() - 4.2):.2f}",
                f"{_metric(found, 'max_core_temp_degC').max() - 40:.3f}",
                f"{_metric(found, 'charge_time_s').mean():.1f}",
            ]
            for name, found in runs.items()
        ),
    )
    for name in ("expert", "policy"):
        kept = not any(run.failures for run in runs[name])
        least = _metric(runs[name], "final_soc").min()
        claim = f"the {name} keeps all limits and reaches its target"
        sheet.target(claim, kept and least >= 0.99, f"lowest final SOC {least:.4f}")
    patterns = Counter(", ".join(run.metrics["phases"]) for run in runs["expert"])
    sheet.say(f"- the expert's patterns: {listed(patterns)}")
    ratio = np.divide(*(_metric(runs[n], "charge_time_s").mean() for n in ("policy", "expert")))
    sheet.target(
        "charge time within 2 % of the expert's", abs(ratio - 1) <= 0.02, f"{ratio - 1:+.2%}"
    )
    errors = errors_mA(policy)
    sheet.keep("error_mA", errors["50-step episodes"])
    for kind, deviation_mA in errors.items():
        sheet.target(
            f"error of at most 50 mA on {kind}", deviation_mA <= 50, f"{deviation_mA:.1f} mA"
        )
    _time_horizons(sheet, policy)


def errors_mA(policy: Combined, artifacts: Artifacts | None = None) -> dict[str, float]:
    """The deviation of the network's current from the expert's, over 100 new episodes."""
    found, seeds = {}, [(7, 1000, seed) for seed in _SEEDS[:100]]
    for kind, whole in (("50-step episodes", False), ("whole charges", True)):
        task = lessons(policy, whole, artifacts)
        found[kind] = 1e3 * np.diff(np.vstack(list(Executor().map(task, seeds)))[:, -2:]).std()
    return found


def _metric(runs: list[Run], name: str) -> np.ndarray:
    return np.array([run.metrics[name] for run in runs], dtype=float)


def _time_horizons(sheet: Sheet, policy: Combined) -> None:
    samples, rows = record(policy, None)[:90], []
    for horizon in _HORIZONS:
        expert = load_design("charge-stochastic", {"horizon": horizon} | UNPROTECTED).controller()
        timed = [(expert, "acados"), (expert, "static"), (policy.controller(), None)]
        means_ms = [1e3 * each.times_s.mean() for each in replay_solvers(timed, samples)]
        rows.append(
            [
                horizon,
                *(f"{mean:.3f}" for mean in means_ms),
                f"{min(means_ms[:2]) / means_ms[2]:.0f}",
            ]
        )
    sheet.say("\nMean time of a step. The network is the same at every horizon.\n")
    sheet.table(
        ["Horizon", "acados (ms)", "static (ms)", "Policy (ms)", "Best expert / policy"], rows
    )
