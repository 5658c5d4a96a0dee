"""`make bench ONLY=random_problems` runs 500 of these problems."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.problem import SolverOptions
from tests.random_problems import Family, compare, run_sanitized
from tests.support import nominal_track, simulated


# One stage; 200 stages; badly scaled, with infeasible members; nonlinear; priced slacks in use;
# no cost at all.
@pytest.mark.parametrize("seed", [0, 1, 8, 24, 22, 47])
def test_random_problems_match_hpipm_or_ipopt_or_are_reported_failed(seed):
    outcomes = compare(Family(seed), 20)
    assert not {"wrong", "missed", "unconfirmed"} & set(outcomes)
    assert outcomes["both report failure"] < 5


def test_no_finding_under_asan_and_ubsan():
    assert run_sanitized(Family(8), 16) >= 24


def test_with_no_inequalities_it_gives_the_riccati_regulator():
    family = Family(6)
    problem, nu, nx = family.controller.law.problem, family.nu, family.nx
    free = replace(problem, constraints=(), input_bounds=((-np.inf, np.inf),) * nu)
    controller = replace(family.controller, law=replace(family.controller.law, problem=free))
    state, shared, preview = family.member(0)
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
        plan = family.solve(loaded, (state, shared, np.zeros((len(preview), nx))))
    assert plan[0, :nu] == pytest.approx(-gain @ state, abs=1e-9)


def test_the_iteration_cap_and_non_finite_data_are_reported():
    family = Family(6)
    capped = replace(family.controller.law, options=SolverOptions(qp_iterations=2))
    state, shared, preview = family.member(0)
    with load(replace(family.controller, law=capped), "static") as loaded:
        assert family.solve(loaded, (state, shared, preview)) is None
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
