"""The recorded samples of `thermal-track` are replayed through OSQP and IPOPT, at a tolerance of
10⁻⁶.
"""

import time

import numpy as np

from benchmarks.osqp_rti import OsqpRti
from benchmarks.replay import Samples, record, replay_solvers
from benchmarks.sheet import Sheet
from cellwright.codegen.controller import Controller
from cellwright.common.progress import progress
from tests.codegen.reference import Ipopt, posed, stage_parameters
from tests.support import UNPROTECTED, nominal_track

_SCALES = np.array([100, 1000])


def run(sheet: Sheet) -> None:
    design = nominal_track(scenario="cooling-pe", **UNPROTECTED)
    controller, samples = design.controller(), record(design, "static")
    [static] = replay_solvers([(controller, "static")], samples)
    found = {
        "static": (static.times_s, static.outputs),
        "OSQP, its own time alone": _replay_in_python(sheet, controller, samples, "OSQP"),
        "IPOPT, to convergence": _replay_in_python(sheet, controller, samples, "IPOPT"),
    }
    ranges = np.ptp([output.range for output in controller.outputs], axis=1)
    sheet.table(
        ["Solver", "Median (ms)", "Worst (ms)", "Median difference from static, of the range"],
        (
            [
                name,
                f"{1e3 * np.median(times_s):.3f}",
                f"{1e3 * times_s.max():.2f}",
                f"{np.median(np.max(np.abs(outputs - static.outputs) / ranges, axis=1)):.0e}",
            ]
            for name, (times_s, outputs) in found.items()
        ),
    )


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
