"""A statement that cannot work is refused by name, before any compiler runs."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import cellwright as cw
from cellwright.codegen import tools
from cellwright.codegen.tree import assemble
from tests.codegen.statements import controller_of

X, U, V, STRAY = ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("v"), ca.SX.sym("stray")
NONE = ca.SX(0, 1)
GOOD = cw.Problem(5, X, U, X + U, ca.vertcat(X, U), X, ((-1, 1),))


@pytest.fixture(autouse=True)
def no_tools(monkeypatch):
    monkeypatch.setattr(tools, "run", lambda what, *_: pytest.fail(f"{what} was started"))


def limited(*arguments, **options):
    return {"constraints": (cw.Constraint(X[0], -9, 9), cw.Constraint(*arguments, **options))}


@pytest.mark.parametrize("solver", ["static", "acados"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (limited(X[1], 4, 1), r"constraints\[1\] \(x_1\) can never hold.* 4, .* 1"),
        (limited(X, [0, 4], 1, name="heat"), r"Row 1 of constraints\[1\] \(heat\) can never"),
        (limited(X[1], np.nan), r"constraints\[1\].*can never hold"),
        (limited(X[0], 10), r"With constraints\[0\].*constraints\[1\].*can never hold"),
        (limited(U, 2), r"With input_bounds\[0\], constraints\[1\].*can never hold"),
        (limited(X, [0, 1, 2]), r"lower of constraints\[1\].*3 values, for 2 rows"),
        (limited(X[1], upper=U), r"upper of constraints\[1\].*must be numbers"),
        (limited(X[1], 0, linear_cost=-1), r"constraints\[1\].*negative"),
        (limited(X[1] + STRAY, 0), r"constraints\[1\].*free symbol stray"),
        (limited(ca.MX.sym("other"), 0), r"constraints\[1\].*is MX"),
        ({"constraints": (X[0],)}, r"constraints\[0\] must be a Constraint"),
        ({"terminal_constraints": (cw.Constraint(U, 0),)}, r"terminal_constraints\[0\].*inputs"),
        ({"terminal_residuals": U}, "terminal_residuals cannot involve inputs"),
        ({"residuals": STRAY}, "residuals uses the free symbol stray"),
        ({"next_state": X + STRAY}, "next_state uses the free symbol stray"),
        ({"next_state": X[0]}, "next_state must have one row for each state: 2, not 1"),
        ({"state": 2 * X}, "state must be a column of symbols"),
        ({"shared": U}, "u is in inputs, and again in shared"),
        ({"previous_inputs": ca.vertcat(V, STRAY)}, "previous_inputs must have one symbol"),
        ({"input_bounds": ((1, -1),)}, r"input_bounds\[0\] can never hold"),
        ({"input_bounds": ()}, "input_bounds must have one entry for each input: 1, not 0"),
        ({"horizon": 0}, "horizon must be a whole number"),
        ({"preview": V}, "preview has 1 symbols, but the controller has 0"),
        ({"shared": V}, "prepare gives 0 values for shared, not 1"),
    ],
)
def test_a_bad_problem_is_refused(changes, words, solver):
    with pytest.raises(cw.InputError, match=words):
        assemble(controller_of(replace(GOOD, **changes)), solver)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outputs": U + X[0]}, "outputs uses the free symbol x_0"),
        ({"outputs": ca.vertcat(U, U)}, "gives 2 values for outputs, not 1"),
        ({"prepare": ca.Function("f", [X], [X])}, "prepare must map"),
        ({"prepare": ca.Function("f", [X, NONE, NONE], [X[0], NONE, 0])}, "1 values for state"),
        ({"prepare": ca.Function("f", [X, NONE, V], [X, NONE, V])}, "takes 1 parameters"),
    ],
)
def test_a_bad_law_is_refused(changes, words):
    controller = controller_of(GOOD)
    with pytest.raises(cw.InputError, match=words):
        assemble(replace(controller, law=replace(controller.law, **changes)), "static")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hpipm_mode": 'SPEED"'}, "hpipm_mode cannot be"),
        ({"warm_start": "shift"}, "Did you mean 'shifted'"),
        ({"iterations": 0}, "iterations must be a whole number"),
        ({"qp_tolerance": float("nan")}, "qp_tolerance must be positive"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(cw.InputError, match=words):
        cw.SolverOptions(**options)


@pytest.mark.parametrize("solver", ["static", "acados"])
def test_an_integrator_that_has_no_c_is_refused_with_the_remedy(solver):
    x, u = ca.MX.sym("x"), ca.MX.sym("u")
    integrator = ca.integrator("later", "cvodes", {"x": x, "p": u, "ode": u - x}, 0, 1)
    problem = cw.Problem(5, x, u, integrator(x0=x, p=u)["xf"], u, x, ((-1, 1),))
    with pytest.raises(cw.InputError, match=r"next_state calls .* use runge_kutta"):
        assemble(controller_of(problem), solver)
