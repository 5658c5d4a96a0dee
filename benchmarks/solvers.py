"""The same recorded samples of thermal-track through every solver, at a tolerance of 1e-6."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.osqp_rti import OsqpRti
from benchmarks.replay import Samples, record, replay
from benchmarks.sheet import Sheet
from cellwright.codegen.controller import Controller
from cellwright.hil.progress import progress
from tests.reference import Ipopt, posed, stage_parameters
from tests.support import UNPROTECTED, nominal_track

_CONDENSED_STAGES = (10, 20, 40, 70, 100, 200)
_SCALES = np.array([100, 1000])


def run(sheet: Sheet) -> None:
    for noise_K in (0.0, 0.05):
        design = nominal_track(scenario="cooling-pe", **{"plant.noise_K": noise_K}, **UNPROTECTED)
        sheet.say(f"\nThe 1485 samples of cooling-pe, with {noise_K} K of sensor noise.\n")
        _compare(sheet, design.controller(), record(design, "acados"), others=noise_K == 0)


def _compare(sheet: Sheet, controller: Controller, samples: Samples, others: bool) -> None:
    found = {"static": replay(controller, "static", samples)}
    for stages in _CONDENSED_STAGES:
        law = replace(
            controller.law, options=replace(controller.law.options, condensed_stages=stages)
        )
        found[f"acados, {stages} stages"] = replay(replace(controller, law=law), "acados", samples)
    acados_s = [times_s for name, (times_s, _) in found.items() if name != "static"]
    if others:
        found["OSQP, its own time alone"] = _replay_in_python(sheet, controller, samples, "OSQP")
        found["IPOPT, to convergence"] = _replay_in_python(sheet, controller, samples, "IPOPT")
    static_s, static_outputs = found["static"]
    ranges = np.ptp([output.range for output in controller.outputs], axis=1)
    sheet.table(
        ["Solver", "Median (ms)", "Worst (ms)", "Median difference from static, of the range"],
        (
            [
                name,
                f"{1e3 * np.median(times_s):.3f}",
                f"{1e3 * times_s.max():.2f}",
                f"{np.median(np.max(np.abs(outputs - static_outputs) / ranges, axis=1)):.0e}",
            ]
            for name, (times_s, outputs) in found.items()
        ),
    )
    median, worst = (min(map(of, acados_s)) / of(static_s) for of in (np.median, np.max))
    sheet.target("3 times as fast as the best acados at the median", median >= 3, f"{median:.1f}×")
    sheet.target("no slower in the worst step", worst >= 1, f"{worst:.1f}×")


def _replay_in_python(
    sheet: Sheet, controller: Controller, samples: Samples, solver: str
) -> tuple[np.ndarray, np.ndarray]:
    problem, tolerance = controller.law.problem, controller.law.options.qp_tolerance
    osqp = OsqpRti(problem, tolerance) if solver == "OSQP" else None
    ipopt = None if osqp else Ipopt(problem, tolerance, mu_strategy="adaptive")
    plan, times_s, outputs, unsolved = None, [], [], 0
    with progress(solver, len(samples)) as advance:
        for measurements, preview in samples:
            state, shared, guess = posed(controller, measurements, preview)
            if plan is None:
                plan = np.tile(guess, (problem.horizon + 1, 1))
            plan = np.vstack([plan[1:-1], *[np.r_[plan[-2, :2], plan[-1, 2:]]] * 2])
            plan[0, 2:] = state
            if osqp:
                plan, time_s, solved = osqp.iterate(
                    plan, stage_parameters(problem, shared, preview)
                )
            else:
                started = time.perf_counter()
                solved = ipopt.solve(state, shared, preview, plan)
                plan, time_s = solved[0] if solved else plan, time.perf_counter() - started
            unsolved += not solved
            times_s.append(time_s)
            outputs.append(plan[0, :2] * _SCALES)
            advance()
    sheet.say(f"{solver} stopped short of the tolerance in {unsolved} samples.\n")
    return np.array(times_s), np.array(outputs)
