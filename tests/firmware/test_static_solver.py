"""`make bench ONLY=random_problems` runs 500 of these problems."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from tests.codegen.reference import Ipopt
from tests.codegen.statements import controller_of
from tests.firmware.random_judging import compare, run_sanitized, start, step
from tests.firmware.random_problems import Family
from tests.support import nominal_track, simulated


def solve(family, loaded, shared, state, preview):
    start(loaded, shared)
    return step(family, loaded, state, preview)[0]


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(0, id="one stage, an equality"),
        pytest.param(1, id="200 stages, sparse, a terminal equality"),
        pytest.param(8, id="badly scaled"),
        pytest.param(1000, id="a high price on a warm step", marks=pytest.mark.slow),
        pytest.param(9, id="tables, equalities, terminal constraints", marks=pytest.mark.slow),
        pytest.param(12, id="rates", marks=pytest.mark.slow),
        pytest.param(3, id="16 dense states, badly scaled", marks=pytest.mark.slow),
        pytest.param(16, id="48 sparse states", marks=pytest.mark.slow),
    ],
)
def test_random_problems_match_hpipm_or_ipopt_or_are_reported_failed(seed):
    outcomes = compare(Family(seed), 20)
    assert not {"wrong", "missed", "unconfirmed"} & set(outcomes)
    assert outcomes["both report failure"] < 25


@pytest.mark.parametrize("seed", [8, 18])
@pytest.mark.slow
def test_no_finding_under_asan_and_ubsan(seed):
    assert run_sanitized(Family(seed), 16) >= 36


def test_with_no_inequalities_it_gives_the_riccati_regulator():
    family = Family(10)
    problem, nu, nx = family.controller.law.problem, family.nu, family.nx
    free = replace(
        problem, constraints=(), terminal_constraints=(), input_bounds=((-np.inf, np.inf),) * nu
    )
    controller = replace(family.controller, law=replace(family.controller.law, problem=free))
    shared, [(state, preview), *_] = family.member(0)
    given = [problem.state, problem.inputs, problem.shared, problem.preview]
    point = ca.vertcat(problem.inputs, problem.state)
    parts = [ca.jacobian(each, point) for each in (problem.next_state, problem.residuals)]
    dynamics, weights = (each.full() for each in ca.Function("f", given, parts)(0, 0, shared, 0))
    cost_to_go = weights[:, nu:].T @ weights[:, nu:]
    for _ in range(family.horizon):
        block = weights.T @ weights + dynamics.T @ cost_to_go @ dynamics
        gain = np.linalg.solve(block[:nu, :nu], block[:nu, nu:])
        cost_to_go = block[nu:, nu:] - block[nu:, :nu] @ gain
    with load(controller, "static") as loaded:
        plan = solve(family, loaded, shared, state, np.zeros((len(preview), nx)))
    assert plan[0, :nu] == pytest.approx(-gain @ state, abs=1e-9)


def test_the_iteration_cap_and_non_finite_data_are_reported():
    family = Family(8)
    capped = replace(family.controller.law, options=SolverOptions(qp_iterations=2))
    shared, [sample, *_] = family.member(0)
    with load(replace(family.controller, law=capped), "static") as loaded:
        assert solve(family, loaded, shared, *sample) is None
        assert list(loaded.diagnostics()) == [2, 1]
    with load(
        nominal_track(**{"control.temperature_weight": 1e308}).controller(), "static"
    ) as loaded:
        assert loaded.step([0, 0], np.zeros(200))[0] == Status.solver_failed
        assert loaded.diagnostics()[1] == 3


def test_warm_starts_track_acados_in_closed_loop_under_noise():
    design = nominal_track(scenario="cooling-pe", duration_s=2500, **{"plant.noise_K": 0.05})
    (trace, static), (_, acados) = (simulated(design, each) for each in ("static", "acados"))
    assert not trace["status"].any()
    assert static["cost"] == pytest.approx(acados["cost"], rel=1e-3)
    assert np.median(trace["qp_iterations"]) < trace["qp_iterations"][0] / 2


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [1, 7])
@pytest.mark.parametrize("states", [1, 5])
@pytest.mark.parametrize("only", ["nothing", "equality", "terminal", "priced", "constant"])
def test_a_problem_with_one_kind_of_constraint_or_none_builds_and_is_solved(only, states, horizon):
    x, u = ca.SX.sym("x", states), ca.SX.sym("u")
    limits = {
        "equality": {"constraints": (Constraint(u + x[0] / 2, 0, 0),)},
        "terminal": {"terminal_constraints": (Constraint(x[0], upper=-1),)},
        "priced": {"constraints": (Constraint(x[0], lower=0.9, linear_cost=1),)},
        "constant": {"constraints": (Constraint(ca.SX(1), 0, 2),)},
    }.get(only, {})
    free = ((-np.inf, np.inf),)
    problem = Problem(horizon, x, u, 0.9 * x + u, ca.vertcat(x, u), x, free, **limits)
    controller, state = controller_of(problem), np.ones(states)
    expected = Ipopt(problem).solve(state, [], [], 0)[0][0, 0]
    with load(controller, "static") as loaded:
        assert [loaded.step(state)[1][0] for _ in range(2)] == pytest.approx(
            [expected] * 2, abs=1e-4
        )


def test_a_nan_in_a_constraint_that_was_idle_is_reported():
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    problem = Problem(
        horizon=3,
        state=x,
        inputs=u,
        next_state=ca.vertcat(x[0] + u, x[1]),
        residuals=ca.vertcat(x[0], u),
        terminal_residuals=x[0],
        input_bounds=((-9, 9),),
        constraints=(Constraint(u + ca.sqrt(x[1]), upper=99),),
    )
    with load(controller_of(problem), "static") as loaded:
        assert [loaded.step([1, x1])[0] for x1 in (1, 1, -1)] == [0, 0, Status.solver_failed]
        assert loaded.diagnostics()[1] == 3
