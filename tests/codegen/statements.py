"""The least controller around a problem: it measures the state, and puts out the inputs."""

from dataclasses import replace

import casadi as ca
import numpy as np

import cellwright as cw

ANY = (-1e30, 1e30)


def controller_of(problem, input_guess=0.0, **options):
    state, count = ca.SX.sym("x", problem.state.numel()), problem.inputs.numel()
    none = ca.SX(0, 1)
    guess = ca.SX(np.full(count, input_guess, dtype=float))
    prepare = ca.Function("prepare", [state, none, none], [state, none, guess])
    ranges = np.clip(problem.input_bounds, *ANY).tolist()
    return cw.Controller(
        name="stated",
        sample_time_s=1,
        measurements=tuple(cw.Measurement(f"x{i}", ANY) for i in range(state.numel())),
        outputs=tuple(
            cw.Output(f"u{i}", tuple(each), np.clip(0, *each)) for i, each in enumerate(ranges)
        ),
        law=cw.Mpc(problem, prepare, problem.inputs, cw.SolverOptions(**options)),
        fallback=ca.Function("fallback", [state, none], [guess]),
    )


def with_options(controller, **options):
    law = controller.law
    return replace(controller, law=replace(law, options=replace(law.options, **options)))
