import casadi as ca
import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.design.builtin.papers.stochastic.expert import moments
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from cellwright.plant.cells.particle_model import Cell, advance, open_circuit_V, voltage_V
from tests.codegen.reference import Ipopt, posed
from tests.plant.pybamm_spm import spm_voltage_V
from tests.support import UNPROTECTED, job


@pytest.fixture(scope="module")
def expert():
    return load_design("charge-stochastic", UNPROTECTED)


@pytest.fixture
def loaded(expert):
    with load(expert.controller(), "static") as loaded:
        yield loaded


def test_the_plant_matches_pybamm_over_whole_charges(expert, loaded):
    assert [open_circuit_V(0.0), open_circuit_V(1.0)] == pytest.approx([2.5, 4.2], abs=1e-5)
    errors_V = []
    for seed in range(5):
        experiment = expert.reseeded(seed).experiment(loaded.controller)
        trace = play(experiment, loaded)
        given = trace["soc"][0], trace["current_A"], trace.with_final("core_temp_degC"), 40
        expected_V = spm_voltage_V(experiment.plant.cell, *given)
        errors_V.append(trace.with_final("voltage_V")[1:] - expected_V)
    rms_mV, worst_mV = 1e3 * np.sqrt(np.mean(np.square(errors_V))), 1e3 * np.abs(errors_V).max()
    print(f"against PyBaMM's SPM: {rms_mV:.2f} mV RMS, {worst_mV:.1f} mV at worst")
    assert rms_mV < 1.5
    assert worst_mV < 10


def test_the_temperatures_settle_at_the_closed_form():
    state, cell = ca.DM([0.5, 0, 0, 25, 25]), Cell(1e9, 0.02)  # so large that only the SEI heats
    for _ in range(20):
        state = advance(state, 10.0, cell, 25.0, 400.0)
    assert state[3:].full().ravel() == pytest.approx([25 + 2 * 5.02, 25 + 2 * 3.08], abs=0.01)


def test_the_quadrature_matches_monte_carlo_over_a_horizon(expert):
    cell = ca.SX.sym("cell", 2)
    state = ca.SX([0.7, 0.05, 0.05, 38, 35.5])
    for _ in range(8):
        state = advance(state, 7.0, Cell(cell[0], cell[1]), 32.0, 40.0)
    outputs = ca.vertcat(state[0], state[3], voltage_V(state, 7.0, Cell(cell[0], cell[1])))
    predict = ca.Function("predict", [cell], [outputs])
    rng = np.random.default_rng(0)
    shares = rng.beta(2, 5, (2, 20000))
    sampled = predict(np.array([8 - 2.5 * shares[0], 0.014 + 0.005 * shares[1]])).full()
    cells, weights = expert.stated.population.quadrature(2, 2)
    at_nodes = predict(np.array([[each.capacity_Ah, each.sei_ohm] for each in cells]).T)
    for row, samples in enumerate(sampled):
        mean, deviation = map(float, moments(at_nodes[row, :].T, weights))
        assert mean == pytest.approx(samples.mean(), abs=0.03 * samples.std())
        assert deviation == pytest.approx(samples.std(), rel=0.03)


@pytest.mark.parametrize("solver", ["static", "acados"])
def test_the_first_current_matches_ipopt(expert, solver):
    controller = expert.controller()
    reference = Ipopt(controller.law.problem, 1e-9)
    states = [[0.3, 0.01, 0.01, 39.8, 36.8], [0.9, 0.08, 0.05, 38, 36], [0.1, 0, 0, 32, 32]]
    with load(controller, solver) as loaded:
        for state in states:
            loaded.reset()
            status, (current_A,) = loaded.step([*state, 4.0, 0])
            first, shared, guess = posed(controller, [*state, 4.0, 0], [])
            plan, _ = reference.solve(first, shared, [], guess)
            assert (status, current_A) == (Status.ok, pytest.approx(plan[0, 0], abs=2e-3))


def test_the_expert_keeps_its_limits_where_the_nominal_mpc_breaks_them(expert):
    for run in judge_seeds(expert, range(8), Executor(1)):
        assert not run.failures
        assert run.metrics["final_soc"] > 0.999
        assert run.metrics["phases"] == ["current", "temperature", "voltage"]
    nominal = load_design("charge-stochastic", {"control.model": "nominal"} | UNPROTECTED)
    assert all(run.failures for run in judge_seeds(nominal, range(4), Executor(1)))


def test_the_target_changes_at_run_time_in_either_direction(expert, loaded):
    for target in (0.6, 0.2):
        experiment = expert.experiment(loaded.controller)
        experiment.parameters, experiment.duration_s = {"target_soc": target}, 2000
        assert play(experiment, loaded).final["soc"] == pytest.approx(target, abs=1e-3)


def test_it_passes_hil_with_acados(expert, tmp_path):
    result, _ = job(tmp_path, expert).hil()
    assert (result.verdict, result.solver, result.timing.budget_s) == ("pass", "acados", 40)
