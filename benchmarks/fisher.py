"""The designed charge is compared with its baselines, and the firmware's estimate with its bound.

The Fisher information is taken for samples of 1 s and a noise of 1 V. The paper's genetic algorithm
gets ten times as long as IPOPT. The errors are those on the paper's cell, with protection off and
over 20 seeds of noise. No unbiased estimator can do better than the Cramér-Rao bound.
"""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.sheet import Sheet, listed
from cellwright.design.artifacts import Workshop
from cellwright.design.builtin.papers.fisher import information
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.design.methods.estimation.circuit import PARAMETERS
from cellwright.design.methods.fisher.search import Search
from cellwright.hil.campaign import Run
from cellwright.hil.executor import Executor
from tests.support import UNPROTECTED


def run(sheet: Sheet) -> None:
    _identify(sheet)
    _design(sheet)


def _design(sheet: Sheet) -> None:
    design = load_design("charge-fisher")
    settings, method, controller = design.settings, design.given()["fisher"], design.controller()
    started = time.process_time()
    search = Search(method, controller.outputs, controller.sample_time_s)
    steps_A = {"IPOPT": search.by_ipopt()}
    took_s = time.process_time() - started
    deadline = time.process_time() + 10 * took_s

    from pymoo.core.termination import Termination

    class ProcessorTime(Termination):
        def _update(self, algorithm: object) -> float:
            return float(time.process_time() > deadline)

    steps_A |= {
        "genetic": search.by_genetics(ProcessorTime()),
        "constant": np.full(90, method.means["current_A"]),
    }
    found = {}
    for name, currents_A in steps_A.items():
        columns = information.simulate(
            currents_A.repeat(20), settings.nominal, settings.first_soc, 1.0
        )
        found[name] = information.log10_det_fim(columns, settings.nominal, 1.0), columns[1:3].max()
    sheet.table(
        ["Current", "log₁₀ det FIM", "Peak (V)"],
        ([k, f"{d:.2f}", f"{v:.4f}"] for k, (d, v) in found.items()),
    )
    best, peak_V = found["IPOPT"]
    sheet.keep("log10_determinant", best)
    sheet.target("feasible at 1 s, within 60 s", peak_V <= 4.3 and took_s < 60, f"{took_s:.0f} s")
    for name, decades in (("constant", 4), ("genetic", 0)):
        gain = best - found[name][0]
        sheet.target(f"at least 10^{decades} times {name}", gain >= decades, f"10^{gain:.2f}")


def _identify(sheet: Sheet) -> None:
    baseline = load_design("charge-fisher", {"profile.method": "cccv"} | UNPROTECTED)
    baseline.ensure_tuned(Workshop(sheet.folder))
    designs = {"designed": load_design("charge-fisher", UNPROTECTED), "CC-CV": baseline}
    runs = {name: judge_seeds(each, range(20), Executor()) for name, each in designs.items()}
    rows = []
    for name, found in runs.items():
        errors = 100 * (_table(found, "estimate") / _table(found, "truth") - 1)
        bound = 100 * (_table(found, "cramer_rao") / _table(found, "truth")).mean(axis=0)
        spreads = {
            "worst": np.abs(errors).max(axis=0),
            "RMS": np.sqrt(np.mean(errors**2, axis=0)),
            "bound": bound,
        }
        rows += [
            [f"{name}, {kind} (%)", *(f"{x:.3f}" for x in each)] for kind, each in spreads.items()
        ]
    sheet.table(["Error", *PARAMETERS], rows)
    found = runs["designed"]
    worst = np.abs(_table(found, "estimate") / _table(found, "truth") - 1).max()
    sheet.keep("worst_error_percent", 100 * worst)
    met = (
        worst <= 0.02
        and not any(run.failures for run in found)
        and _extreme(found, "final_soc", min) >= 0.99
    )
    sheet.target(
        "the paper's cell: within 2 %, full and safe", met, f"{worst:.2%}, {_extremes(found)}"
    )
    found = judge_seeds(
        load_design("charge-fisher", {"plant.spread": 0.2} | UNPROTECTED), range(100), Executor()
    )
    sheet.target(
        "100 cells keep the limits", not any(run.failures for run in found), _extremes(found)
    )
    errors = np.abs(_table(found, "estimate") - _table(found, "truth")) / _table(found, "deviation")
    covered = np.mean(errors <= 1.96, axis=0)
    sheet.target("90 % within their 95 % bands", covered.min() >= 0.9, listed(covered))
    sheet.say(f"- not filled in time: {sum(run.metrics['filled'] != 'yes' for run in found)}\n")


def _table(runs: list[Run], metric: str) -> np.ndarray:
    return np.array([list(run.metrics[metric].values()) for run in runs])


def _extreme(runs: list[Run], metric: str, pick: Callable) -> float:
    return pick(run.metrics[metric] for run in runs)


def _extremes(runs: list[Run]) -> str:
    picks = {"max_voltage_V": max, "max_soc": max, "final_soc": min}
    return ", ".join(f"{name} {_extreme(runs, name, pick):.4f}" for name, pick in picks.items())
