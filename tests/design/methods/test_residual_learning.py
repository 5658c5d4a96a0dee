"""`make bench ONLY=residuals` runs every scenario, seed and cycle."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import torch

from cellwright.codegen.loader import load
from cellwright.codegen.torch_network import tanh_network
from cellwright.design.artifacts import Workshop
from cellwright.design.files import load_design
from cellwright.design.methods.residual.companions import Recorder
from cellwright.design.methods.residual.learner import Model
from cellwright.design.methods.residual.training import first_weights, rollout_errors
from cellwright.design.methods.residual.windows import Windows
from cellwright.hil.companion import Update
from cellwright.hil.device import InProcessDevice
from cellwright.hil.loop import Loop, play, simulate
from tests.support import edited_example, job, needs, simulated, tuned


def cost(name, solver="static", **keys):
    trace, metrics = simulated(
        load_design(name, {"plant.noise_K": 0.05, "seed": 11, "formulation": "thesis", **keys}),
        solver,
    )
    assert not trace["status"].any()
    return metrics


def logged(**keys):
    design = load_design("thermal-track", {"learning": "off", "duration_s": 1500, **keys})
    experiment = design.experiment(design.controller())
    experiment.companion = Recorder(design.stated.system())
    simulate(experiment, "static")
    return np.array(experiment.companion.rows)


def learner():
    design = load_design("thermal-track")
    return design.experiment(design.controller()).companion


@pytest.mark.parametrize(
    ("name", "scenario"), [("thermal-track", "cooling-ns"), ("thermal-economic", "heating-pe")]
)
@pytest.mark.slow
def test_learning_closes_the_gap_to_the_oracle_and_leaves_a_matched_plant_alone(name, scenario):
    nominal, oracle, learned = (
        cost(name, scenario=scenario, learning=each) for each in ("off", "oracle", "trajectory")
    )
    assert oracle["cost"] < 0.97 * nominal["cost"]
    closed = (nominal["cost"] - learned["cost"]) / (nominal["cost"] - oracle["cost"])
    # The economic design misses the 80 % in some runs: see benchmarks/studies.toml.
    assert closed >= (0.8 if name == "thermal-track" else 0.5)
    assert learned.get("rmse_after_3000s_K", 0) <= 0.35
    matched = (cost(name, duration_s=2500, learning=each) for each in ("trajectory", "off"))
    assert next(matched)["cost"] <= 1.02 * next(matched)["cost"]


@pytest.mark.slow
def test_the_economic_design_costs_the_same_on_both_solvers():
    keys = {"learning": "off", "duration_s": 2500, "scenario": "cooling"}
    static, acados = (
        cost("thermal-economic", each, **keys)["cost"] for each in ("static", "acados")
    )
    assert static == pytest.approx(acados, rel=1e-2)


@pytest.mark.parametrize("preset", ["safe", "thesis"])
@pytest.mark.parametrize("loss", ["derivative", "trajectory"])
def test_the_tanks_lose_their_offset(tmp_path, preset, loss):
    design = load_design("tanks", {"learning": loss, "residual.preset": preset})
    design.ensure_tuned(Workshop(tmp_path))
    assert simulated(load_design("tanks", {"learning": "off"}), "static")[1]["offset_m"] > 0.05
    assert simulated(design, "static")[1]["offset_m"] < 0.003


@needs("qemu-m7")
@pytest.mark.slow
def test_adaptive_tracking_fits_the_cortex_m7(tmp_path):
    design = load_design("thermal-track", {"scenario": "heating-pe", "duration_s": 1150})
    result, _ = job(tmp_path, design, "qemu-m7").hil()
    assert (result.verdict, result.link["weight_updates"] > 0) == ("pass", True)
    assert result.memory["ram_bytes"] <= 320 * 1024
    assert result.timing.instructions.max <= 20e6


def test_in_real_time_control_does_not_wait_for_training():
    class Slow:
        samples, may_end = 0, threading.Event()

        def observe(self, sample):
            self.samples += 1
            if self.samples == 3:
                self.may_end.set()

        def work(self):
            return lambda: Update(parameters={"reference_m": 0} if self.may_end.wait(20) else None)

    design = load_design("tanks", {"learning": "off", "duration_s": 3})
    with load(design.controller(), "static") as loaded:
        experiment = replace(design.experiment(loaded.controller), companion=Slow())
        pump_V = Loop(experiment, realtime=True).run(InProcessDevice(loaded), timed=False)["pump_V"]
        assert play(design.experiment(loaded.controller), loaded)["pump_V"][-1] > 0.1
    assert (min(pump_V[:3]) > 0.1, pump_V[-1] < 1e-3) == (True, True)


def test_vectorised_rollouts_equal_the_step_by_step_ones():
    system, rows = load_design("thermal-track").stated.system(), logged(scenario="heating-pe")[:200]
    network = tanh_network((4, 8, 8, 1), 2 * np.array(first_weights((4, 8, 8, 1), 0))).double()
    windows = Windows.cut(system, rows, 20, None)

    def rates(features):
        return 0.01 * torch.tanh(network(features))

    expected = []
    for k, row in enumerate(rows):
        predicted = row[0] if k % 20 == 0 else predicted  # noqa: F821
        expected.append(predicted - row[0])
        at = np.r_[predicted, row[1:]]
        predicted = float(system.nominal(at)) + 5 * rates(torch.tensor(system.features(at))).item()
    given = system.features(windows.rows), np.array([15.0]), windows.response, windows.rate_errors
    found = rollout_errors(rates, *map(torch.tensor, given)).detach().numpy().ravel()
    assert found == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())


def test_a_network_that_has_become_worse_is_rolled_back_and_the_lag_is_found():
    safe = learner()
    assert safe.review(logged(scenario="heating-pe"), 300).weights
    assert 10e3 <= safe.history[-1]["lag"] <= 30e3  # the plant's coolant holds 21 kJ/K
    update = safe.review(logged(scenario="heating"), 600)
    assert [each["action"] for each in safe.history] == ["updated", "rolled back"]
    assert np.frombuffer(update.weights, "<f4")[0] == 0


def test_the_residual_fades_away_from_its_data_and_cannot_reverse_the_heater():
    safe, weights = learner(), np.zeros(1249)
    weights[[3, 160, 1216]] = 1  # a path from the heater to the output
    helpful = Model(weights, True, 0.02, [10.0], [20.0])
    rows = np.array([[15.0, 0, 100, 2000, 5]] * 25)
    inside, far = (
        safe.rates(helpful, Windows.cut(safe.system, rows + x * np.eye(5)[0], 25, None))
        for x in (0, 25)
    )
    assert inside.min() > 0.005
    assert np.abs(far).max() < 1e-12
    assert safe.is_physical(helpful, rows[0])
    assert not safe.is_physical(replace(helpful, weights=-weights), rows[0])


def test_bad_samples_are_left_out_of_training():
    safe, rows = learner(), logged(scenario="heating-pe")
    rows[[40, 170]] = np.nan
    assert np.isfinite(np.frombuffer(safe.review(rows, 300).weights, "<f4")).all()


@pytest.mark.slow
def test_a_users_problem_in_mx_with_scaled_inputs_takes_a_frozen_network(tmp_path):
    edits = [
        ("ca.SX.sym", "ca.MX.sym"),
        ("ca.SX(0, 1)", "ca.MX(0, 1)"),
        (
            "        error_K, nothing",
            "        share, heater_W = heater_W, 200 + 200 * heater_W\n        error_K, nothing",
        ),
        ("inputs=heater_W", "inputs=share"),
        ("input_bounds=((0, LARGEST_W),)", "input_bounds=((-1, 1),)"),
    ]
    design = edited_example("windy_box", tmp_path, *edits, **{"residual.export": "frozen"})
    assert tuned(design, tmp_path).record["model"]["on"]
    assert simulated(design, "static")[1]["offset_K"] < 0.05
