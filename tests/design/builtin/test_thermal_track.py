from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.problem import SolverOptions
from cellwright.design.builtin.thermal.common import actuator_metrics
from cellwright.design.builtin.thermal.steady import steady_inputs, terminal_weight
from cellwright.design.builtin.thermal.thesis import Prediction
from cellwright.plant.thermal.model import PackModel
from tests.codegen.reference import Ipopt, posed
from tests.support import nominal_track, simulated

SOLVERS = ["acados", "static"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_converged_first_input_matches_ipopt(track, solver):
    controller = track.controller()
    options = SolverOptions(iterations=1000, step_tolerance=1e-7, qp_tolerance=1e-8)
    controller = replace(controller, law=replace(controller.law, options=options))
    reference = Ipopt(controller.law.problem)
    ranges = np.ptp([output.range for output in controller.outputs], axis=1)
    rng, plant = np.random.default_rng(1), track.experiment(controller).plant
    worst = 0
    with load(controller, solver) as loaded:
        for _ in range(20):
            plant.advance({"pump_rad_s": 100, "heater_W": 0}, rng.integers(50, 500))
            measurements = [rng.uniform(-10, 45), rng.uniform(-10, 40)]
            preview = plant.preview(200, 5)
            loaded.reset()
            status, outputs = loaded.step(measurements, preview)
            state, shared, guess = posed(controller, measurements, preview)
            plan, _ = reference.solve(state, shared, preview, guess)
            assert status == Status.ok
            worst = max(worst, *np.abs(outputs - plan[0, :2] * [100, 1000]) / ranges)
    print(f"largest difference from IPOPT: {worst:.1e} of the range")
    assert worst < 1e-4


@pytest.mark.parametrize(
    "scenario", ["heating", "cooling", "heating-pe", "cooling-pe", "cooling-ns"]
)
def test_tracking_is_tight_when_matched_and_offset_when_not(scenario):
    solver = "acados" if scenario == "cooling" else "static"  # acados takes 40 times as long
    trace, metrics = simulated(nominal_track(scenario=scenario), solver)
    print(scenario, metrics)
    assert not trace["status"].any()
    assert metrics["pump_reversals"] <= 0.02 * len(trace)
    if "-" in scenario:
        assert 1 <= metrics["rmse_after_3000s_K"] <= 1.6
    else:
        assert metrics["rmse_K"] <= 0.3


def test_the_chatter_measure_counts_turns_but_not_ramps_or_ripple():
    def reversals(pump):
        return actuator_metrics({"pump_rad_s": pump, "heater_W": 0 * pump})["pump_reversals"]

    zigzag = np.arange(100) % 2
    assert reversals(100 + 50.0 * zigzag) == 98
    assert reversals(100 + 0.1 * zigzag) == reversals(np.linspace(20, 400, 30)) == 0


@pytest.mark.parametrize("load_W", [-3000, -400, 0, 250, 1500, 3500])
def test_steady_inputs_are_the_cheapest_that_cancel_the_load(track, load_W):
    model, weights = PackModel(), track.settings.control
    stage = Prediction(model, track.settings.limits)
    pump, heater = (float(ca.evalf(x)) for x in steady_inputs(model, stage, weights, ca.SX(load_W)))
    pumps = np.linspace(*stage.bounds[0], 20001)
    heaters = -load_W / 1000 / model.heater_gain(ca.DM(100 * pumps)).full().ravel()
    least = np.min((pumps**2 + 10 * heaters**2)[np.abs(heaters) <= 4])
    assert 1000 * heater * model.heater_gain(100 * pump) == pytest.approx(-load_W, abs=1e-3)
    assert pump**2 + 10 * heater**2 == pytest.approx(least, rel=1e-4)


def test_terminal_weight_solves_the_riccati_equation(track):
    stage = Prediction(PackModel(), track.settings.limits)
    symbols = [stage.battery_degC, stage.inputs, stage.current_A, stage.ambient_degC]
    parts = [ca.jacobian(stage.warming_K_s, each) for each in symbols[:2]]
    weight = terminal_weight(stage.warming_K_s, *symbols[:2], track.settings.control)
    a, b, found = ca.Function("at", symbols, [*parts, weight])(20.5, [1.5, -2], 20, 36)
    expected = solve_continuous_are(a.full(), b.full(), [[10]], np.diag([1, 10]))
    assert 5 * float(found) == pytest.approx(expected.item(), rel=1e-9)
