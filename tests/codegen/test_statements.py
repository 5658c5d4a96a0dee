"""Each way to state a problem, on both back ends, against IPOPT."""

import runpy
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy.linalg import expm

import cellwright as cw
from cellwright.codegen import casadi_c
from cellwright.codegen.loader import load
from cellwright.codegen.memory import Memory
from cellwright.codegen.observer import Observer
from cellwright.codegen.tree import assemble
from cellwright.design.files import load_design
from cellwright.hil.loop import simulate
from tests.codegen.reference import Ipopt
from tests.codegen.statements import controller_of, with_options
from tests.support import EXAMPLES, cellwright, load_tree, result_in, sanitized_device, trace_in

EXAMPLE = runpy.run_path(str(EXAMPLES / "statements.py"))
STATEMENTS, FIRST_STATE = EXAMPLE["STATEMENTS"], EXAMPLE["FIRST_STATE"]


def best_plan(problem):
    solver = Ipopt(problem, kind=ca.MX)
    return solver.solve(FIRST_STATE, [], [], np.r_[0, 0, FIRST_STATE])[0]


@pytest.mark.parametrize("solver", ["static", pytest.param("acados", marks=pytest.mark.slow)])
@pytest.mark.parametrize("statement", list(STATEMENTS)[1:])
def test_each_example_gives_ipopts_plan_and_runs_in_closed_loop(statement, solver):
    design = load_design(str(EXAMPLES / "statements.toml"), {"statement": statement})
    controller = with_options(
        design.controller(), iterations=200, step_tolerance=1e-6, qp_tolerance=1e-9
    )
    expected = best_plan(controller.law.problem)
    assert np.abs(expected - best_plan(STATEMENTS["plain"]())).max() > 0.01
    with load(controller, solver) as loaded:
        assert loaded.step(FIRST_STATE)[0] == 0
        plan = loaded.plan(21, 7 if statement == "rate" else 5)[:, :5]
    assert plan[:-1] == pytest.approx(expected[:-1], abs=2e-4)
    trace = simulate(design.experiment(controller), solver)
    assert not trace["status"].any()
    assert trace["soc"][-1] > 0.7


def test_the_example_of_a_rate_runs_from_the_command_line(tmp_path):
    done = cellwright(
        "run", EXAMPLES / "statements.toml", "--set", "statement=rate", "--out", tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert result_in(tmp_path)["verdict"] == "pass"
    changes_A = np.diff(trace_in(tmp_path)["current_A"], prepend=0)
    assert np.abs(changes_A).max() == pytest.approx(0.5, abs=1e-5)


def test_a_rate_counts_from_what_the_fallback_applied():
    controller = load_design(str(EXAMPLES / "statements.toml"), {"statement": "rate"}).controller()
    with load(controller, "static") as loaded:
        samples = [*[FIRST_STATE] * 3, [np.nan] * 3, FIRST_STATE]
        currents_A = [loaded.step(sample)[1][0] for sample in samples]
    assert currents_A == pytest.approx([0.5, 1, 1.5, 0, 0.5], abs=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_runge_kutta_converges_at_its_order(kind, order):
    state, push = kind.sym("x", 2), kind.sym("push")
    matrix = np.array([[0, 1, 0], [-2, -0.3, 1], [0, 0, 0]])
    errors = []
    for steps in (20, 40):
        later = cw.runge_kutta(state, matrix[:2] @ ca.vertcat(state, push), 1.0, steps, order)
        found = ca.Function("later", [state, push], [later])([1, 0], 0.5).full().ravel()
        errors.append(np.linalg.norm(found - (expm(matrix) @ [1, 0, 0.5])[:2]))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


def test_prepare_observer_outputs_and_fallback_get_work_memory():
    knots = np.linspace(-5, 5, 8)
    line = ca.interpolant("line", "linear", [knots], 2 * knots)
    spline = ca.interpolant("spline", "bspline", [knots], knots**2)
    x, u, memory, none = ca.MX.sym("x"), ca.MX.sym("u"), ca.MX.sym("memory"), ca.MX(0, 1)
    problem = cw.Problem(1, x, u, x + u, none, x, ((-4, 4),))
    law = cw.Mpc(
        problem,
        prepare=ca.Function("prepare", [memory, none, none], [spline(memory), none, 0]),
        outputs=line(u),
        observer=Observer(
            ca.Function("observer", [memory, x, u, none], [line(x), spline(x)]),
            Memory(memory=1),
            ("square",),
        ),
    )
    controller = replace(
        controller_of(problem),
        law=law,
        measurements=(cw.Measurement("x0", (-1, 1)),),
        fallback=ca.Function("fallback", [x, none], [spline(ca.fmin(x, 1.5))]),
    )
    with sanitized_device(controller) as device:
        device.start(60)
        solved, fell_back = (device.step(np.array([x0]), np.empty(0)) for x0 in (0.5, np.nan))
    assert list(solved.outputs) == pytest.approx([-2], abs=1e-4)
    assert solved.diagnostics[-1] == pytest.approx(0.25)
    assert list(fell_back.outputs) == pytest.approx([2.25])


def test_a_long_function_is_cut_into_parts_that_compute_the_same():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    table = ca.interpolant("table", "linear", [[-1, 0, 1]], [1, 0, 2])
    values = [x, 2 * x, 3 * x]
    for i in range(casadi_c.LONGEST_WHOLE // 3):
        values.append(ca.sin(values[-1] + values[i // 2]) * 0.7)
        values[-1] += table(values[-2]) if i % 100 == 0 else 0
    fallback = ca.Function("fallback", [x, ca.SX(0, 1)], [values[-1]])
    controller = controller_of(cw.Problem(1, x, u, x + u, u, x, ((-4, 4),)))
    controller = replace(controller, fallback=fallback)
    tree = assemble(controller, "static")
    assert "_part5(" in tree.files["generated/cw_functions.c"]
    with load_tree(controller, tree) as loaded:
        loaded.spoil_next_solve()
        assert loaded.step([0.3])[1][0] == pytest.approx(float(fallback(0.3, [])), rel=1e-9)


@pytest.mark.parametrize("solver", ["static", pytest.param("acados", marks=pytest.mark.slow)])
def test_a_narrow_or_fixed_input_is_put_out_at_its_bound(solver):
    x, u = ca.SX.sym("x"), ca.SX.sym("u", 2)
    bounds = (-1e-4, 1e-4), (0.2, 0.2)
    problem = cw.Problem(5, x, u, x + u[0] + u[1], ca.vertcat(x, u), x, bounds)
    with load(controller_of(problem), solver) as loaded:
        for state in (1, 3, 2, 4):
            status, outputs = loaded.step([state])
            assert (status, *outputs) == pytest.approx((0, -1e-4, 0.2), abs=1e-6)
