"""Users' own designs, in tests/cases, with the static solver on each target."""

import casadi as ca
import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.problem import Constraint, Problem
from cellwright.common.errors import InputError
from tests.codegen.statements import controller_of
from tests.support import (
    job,
    needs,
    record,
    sanitized_device,
    simulated,
    trace_in,
    user_design,
)

QUICK = ["power", "mx_bspline"]
FEATURES = [
    "plain",
    "equality",
    "rate",
    "terminal",
    "terminal_equality",
    "mx",
    "bspline",
    "linear",
    "pw_lin",
    "vector",
]


def cases(quick):
    found = {each: ("features", {"feature": each}) for each in (*QUICK, *FEATURES)}
    found["pack"] = "pack", {"cells": 4, "states": 3}
    return [
        pytest.param(*case, id=name, marks=[] if name in quick else [pytest.mark.slow])
        for name, case in found.items()
    ]


def outputs_of(design, trace):
    """As shares of their ranges."""
    return np.array([trace[each.name] / np.ptp(each.range) for each in design.controller().outputs])


@pytest.mark.parametrize(("name", "settings"), cases(QUICK))
def test_no_step_fails_and_the_inputs_are_those_of_acados(name, settings):
    design = user_design(name, **settings)
    static, acados = (simulated(design, solver)[0] for solver in ("static", "acados"))
    assert not static["status"].any()
    assert not acados["status"].any()
    # Where an input comes to rest on its bound, HPIPM stops this far from it.
    assert outputs_of(design, static) == pytest.approx(outputs_of(design, acados), abs=5e-3)


def assert_the_same_inputs_on(target, design, folder):
    on_chip = job(folder, design, target, "static")
    on_chip.build()
    assert on_chip.hil()[0].verdict == "pass"
    expected = outputs_of(design, simulated(design, "static")[0])
    assert outputs_of(design, trace_in(folder)) == pytest.approx(expected, abs=1e-3)


@needs("qemu-m7")
@pytest.mark.parametrize(("name", "settings"), cases(["mx_bspline"]))
def test_the_emulated_chip_gives_the_same_inputs(tmp_path, name, settings):
    assert_the_same_inputs_on("qemu-m7", user_design(name, **settings), tmp_path)


@pytest.mark.slow
@needs("aarch64")
def test_vectors_of_two_lanes_give_the_same_inputs(tmp_path):
    assert_the_same_inputs_on("aarch64", user_design("pack", cells=12), tmp_path)


@pytest.mark.parametrize(("name", "settings"), cases([]))
def test_no_finding_under_asan_and_ubsan(name, settings):
    design = user_design(name, **settings)
    controller = design.controller()
    with load(controller, "static") as loaded:
        samples = record(design.experiment(controller), loaded)
    with sanitized_device(controller) as device:
        device.start(60)
        assert not any(device.step(*sample).status for sample in samples)


def test_a_limit_out_of_reach_fails_the_same_steps_as_with_acados():
    design = user_design("features", feature="infeasible")
    static, acados = (simulated(design, each)[0]["status"] != 0 for each in ("static", "acados"))
    assert static[100] and not static[:100].any() and not static[-1]
    assert list(static) == list(acados)


def test_crossed_bounds_are_refused_by_name():
    with pytest.raises(InputError, match=r"constraints\[1\] \(x_2\) can never hold"):
        user_design("features", feature="crossed").controller()


@pytest.mark.parametrize(
    ("cap", "lowest", "status"),
    [pytest.param(2, 0, 1, id="the cap"), pytest.param(100, 5, 2, id="a conflict")],
)
@pytest.mark.parametrize("solver", ["static", "acados"])
def test_both_solvers_give_the_cause_of_a_failure(solver, cap, lowest, status):
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    problem = Problem(
        horizon=3,
        state=x,
        inputs=u,
        next_state=x + u,
        residuals=ca.vertcat(x + 9, u),
        terminal_residuals=x,
        input_bounds=((-1, 1),),
        constraints=(Constraint(x + u, lower=lowest),),
    )
    with load(controller_of(problem, qp_iterations=cap), solver) as loaded:
        assert loaded.step([1])[0] == Status.solver_failed
        assert loaded.diagnostics()[1] == status
