"""`make bench ONLY="thermal_tracking thermal_economy thermal_firmware"` runs the full studies."""

import json
from dataclasses import replace
from functools import cache

import casadi as ca
import numpy as np
import pytest
from scipy.linalg import expm

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.common.errors import InputError
from cellwright.design.builtin.thermal.offset_free.loop import CoolantLoop
from cellwright.design.builtin.thermal.offset_free.network import UNITS, Network, Units
from cellwright.design.builtin.thermal.settings import TrackSettings
from cellwright.design.files import load_design
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.loop import play
from cellwright.plant.thermal.pack import SCENARIOS
from tests.codegen.reference import Ipopt
from tests.support import cellwright, identity_of, job, needs

BLIND = {"preview": "none", "residual.training": "device"}
LAWS = {
    "blind": BLIND,
    "alone": BLIND | {"learning": "off"},
    "forecast": BLIND | {"preview": "forecast"},
    "perfect": BLIND | {"preview": "perfect"},
    "perfect alone": BLIND | {"preview": "perfect", "learning": "off"},
    "pi": {"law": "pi"},
    "thermostat": {"law": "thermostat"},
}


@cache
def controller_of(name, law):
    return load_design(name, LAWS[law]).controller()


def run(law, name="thermal-track", pack=None, parameters=None, precision="double", **keys):
    design = load_design(name, {"plant.noise_K": 0.05, "seed": 21} | LAWS[law] | keys)
    controller = controller_of(name, law)
    experiment = design.experiment(controller)
    experiment.plant.pack = replace(experiment.plant.pack, **pack or {})
    experiment.parameters = {**experiment.parameters, **(parameters or {})}
    with load(controller, "static" if controller.law.needs_solver else None, precision) as loaded:
        trace = play(experiment, loaded)
    assert "faults" in keys or not trace["status"].any()
    return trace, design.metrics(experiment, trace)


def test_the_model_is_the_exact_solution_and_conserves_energy():
    loop = CoolantLoop.of(TrackSettings())
    coolant, battery = loop.coolant_J_K, loop.whole_J_K - loop.coolant_J_K
    for pump_rad_s in (16.0, 100.0, 400.0):
        plate = loop.pack.plate_conductance_W_K(pump_rad_s)
        system = np.array([[-plate, plate, 700], [plate, -plate, -3000], [0, 0, 0]])
        expected = expm(5 * system / [[battery], [coolant], [1]]) @ [20, 23, 1]
        found = loop.later(ca.DM([20, 3]), pump_rad_s, -3000, 700).full().ravel()
        assert np.cumsum(found) == pytest.approx(expected[:2], abs=1e-10)
        gained_K = loop.mixed_degC(*found) - loop.mixed_degC(20, 3)
        assert gained_K * loop.whole_J_K == pytest.approx(5 * (700 - 3000))


def test_the_pi_gives_the_costs_of_an_independent_prototype():
    setting = {"gain_W_K": 1400, "integral_s": 2000, "pump_rad_s": 40, "pump_boost_rad_s": 0}
    clean = {"seed": 0, "plant.noise_K": 0.0}
    for scenario, cost in (("heating", 3633), ("cooling-ns", 89014)):
        found = run("pi", parameters=setting, scenario=scenario, **clean)[1]["cost"]
        assert found == pytest.approx(cost, abs=1)


def test_the_least_cost_is_that_of_an_independent_prototype():
    design = load_design("thermal-track").stated
    whole, scored = (design.metrics(None, design.ideal_trace(k)) for k in (0, 200))
    assert whole["cost"] == pytest.approx(2049, rel=2e-3)
    assert scored["cost"] < whole["cost"]
    assert scored["cost_from_start"] > whole["cost_from_start"]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_blind_beats_the_tuned_pi_and_a_preview_is_no_worse(scenario):
    runs = [run(law, scenario=scenario) for law in ("pi", "blind", "forecast", "perfect")]
    assert not any(trace["diagnosis"].any() for trace, _ in runs)
    pi, blind, forecast, perfect = (metrics for _, metrics in runs)
    for metric in ("cost", "cost_from_start"):
        assert max(perfect[metric], forecast[metric], blind[metric]) < pi[metric]
    # With large losses a preview gains little, and it prepares for a load after the run's end.
    assert (
        max(perfect["cost"], forecast["cost"])
        < (1.005 if "-" in scenario else 0.95) * blind["cost"]
    )


def test_the_unmodelled_heat_is_found_and_follows_the_ambient():
    change = {"plant.ambient_change_K": -15.0, "plant.spread": 0.0}
    trace, _ = run("blind", scenario="heating-pe", pack={"heater": "ideal"}, **change)
    ambient_degC = np.where(trace["time_s"] < 3600, 5, -10)
    true_W = (110 - 7.38) * (ambient_degC - trace["battery_temp_degC"])
    assert np.abs(trace["unmodelled_heat_W"] - true_W)[40:].max() < 250
    assert trace["estimated_loss_W_K"][-1] == pytest.approx(110, rel=0.05)


def test_a_useless_planner_is_not_trusted():
    useless = {"planner.timing_s": 2000.0, "drive_cycle": "random"}
    trace, metrics = run("forecast", **useless)
    assert trace["preview_trust"].mean() < 0.05 < 0.3 < run("forecast")[0]["preview_trust"][-1]
    assert metrics["cost"] < 1.01 * run("blind", **useless)[1]["cost"]


@pytest.mark.slow
def test_the_device_learns_a_wrong_resistance_and_leaves_a_matched_plant_alone():
    aged = {"pack": {"resistance_ohm": 1.45}, "drive_cycle": "wltc", "precision": "single"}
    learned, alone = (run(law, **aged)[1] for law in ("perfect", "perfect alone"))
    assert learned["network"]["share_on"] > 0.5
    assert learned["cost"] < 0.99 * alone["cost"]
    matched, alone = (run(law)[1] for law in ("blind", "alone"))
    assert matched["network"]["share_on"] == 0
    assert matched["cost"] == pytest.approx(alone["cost"], rel=1e-6)


def drive(loaded, plant, steps):
    rows = []
    for _ in range(steps):
        status, outputs = loaded.step(list(plant.measure().values()))
        assert status == Status.ok
        rows.append([*outputs, *loaded.diagnostics()])
        plant.advance(dict(zip(("pump_rad_s", "heater_W"), outputs, strict=True)), 5)
    names = "pump_rad_s", "heater_W", *loaded.controller.diagnostics
    return dict(zip(names, np.transpose(rows), strict=True))


def aged_plant():
    keys = BLIND | {"drive_cycle": "wltc", "plant.noise_K": 0.05, "plant.ambient_degC": 20.0}
    design = load_design("thermal-track", keys)
    plant = design.experiment(controller_of("thermal-track", "blind")).plant
    plant.pack = replace(plant.pack, resistance_ohm=1.45)
    return plant


def test_what_was_learned_is_restored_and_is_rolled_back_once_it_is_wrong():
    controller, plant, twin = controller_of("thermal-track", "blind"), aged_plant(), aged_plant()
    assert controller.law.weight_bytes == 0
    with load(controller, "static") as loaded:
        drive(loaded, twin, 800)
        expected = drive(loaded, twin, 20)
        loaded.reset()
        drive(loaded, plant, 800)
        block = loaded.save(1 << 14)
        loaded.reset()
        assert loaded.restore(block)
        found = drive(loaded, plant, 20)
        assert found["network_on"].all()
        assert found["heater_W"] == pytest.approx(expected["heater_W"], abs=0.5)
        plant.pack = replace(plant.pack, resistance_ohm=0.8)
        assert not drive(loaded, plant, 400)["network_on"].all()


def test_the_network_is_refused_if_it_halves_the_heaters_gain_and_fades_from_its_data():
    memory, network = Network.symbols(1)
    later = network.learned(
        Units(4000), ca.SX(1, UNITS), ca.SX(1, 1), ca.SX(0), ca.SX(1), ca.SX(20)
    )
    used = ca.horzcat(*(later.weights_in_use(degC) for degC in (20, 45)))
    in_use = ca.Function("in_use", [memory], [used])

    def weights(heater_weight):
        mean = np.r_[np.zeros(3), np.full(4, heater_weight), np.zeros(2)]
        rest = np.zeros(memory.numel() - UNITS - 4)
        return in_use(np.r_[mean, rest, 15, 1, 18, 22]).full()[3]

    assert weights(-1) == pytest.approx([-1, 0], abs=1e-3)
    assert not weights(-4).any()


def test_nothing_is_learned_from_a_jump_or_while_protection_tests_a_reading():
    glitch = {"kind": "bias", "signal": "battery_temp_degC", "size": 3.0}
    faults = [glitch | {"start_s": 2000.0, "duration_s": 20.0}]
    trace, _ = run("blind", duration_s=2200.0, faults=faults)
    assert (trace["diagnosis"][400:404] == Diagnosis.reading_in_doubt).all()
    assert np.abs(trace["unmodelled_heat_W"][400:]).max() < 150
    assert not trace["network_on"].any()
    stuck = {"kind": "stuck", "signal": "battery_temp_degC", "start_s": 300.0}
    trace, _ = run("blind", duration_s=800.0, faults=[stuck])
    after_a_test = np.flatnonzero(trace["diagnosis"][:-1] == Diagnosis.sensor_test) + 1
    assert len(after_a_test) > 5
    assert np.ptp(trace["estimated_loss_W_K"][after_a_test]) < 0.01


@pytest.mark.parametrize("signal", ["battery_temp_degC", "ambient_temp_degC", "current_A"])
def test_the_estimates_outlast_lost_readings(signal):
    lost = [Fault(kind="nan", signal=signal, start_s=at, duration_s=60.0) for at in (0.0, 2000.0)]
    trace, _ = run("blind", scenario="heating-pe", duration_s=3000.0, faults=lost)
    assert np.count_nonzero(trace["status"]) == 24
    assert trace["unmodelled_heat_W"][-1] == pytest.approx(-1650, abs=150)


def test_the_plan_is_ipopts():
    controller = controller_of("thermal-track", "blind")
    law = controller.law
    memory = law.observer.function(0, [18.0, 5.0, 30.0], [418.0, 0], [])[0]
    state, shared, guess, ahead = (x.full().ravel() for x in law.prepare(memory, [], 20.5))
    preview = ahead.reshape(law.problem.horizon, -1)
    plan, _ = Ipopt(law.problem).solve(state, shared, preview, np.r_[guess, state])
    options = replace(law.options, iterations=500, step_tolerance=1e-6)
    with load(replace(controller, law=replace(law, options=options)), "static") as loaded:
        status, outputs = loaded.step([18.0, 5.0, 30.0])
    assert status == Status.ok
    assert outputs == pytest.approx(plan[0, :2] * [100, 1000], rel=1e-3)


@pytest.mark.slow
def test_the_economic_design_needs_less_than_the_tuned_thermostat():
    def total(law):
        found = [run(law, "thermal-economic", precision="single", scenario=s)[1] for s in SCENARIOS]
        return [sum(each[name] for each in found) for name in ("energy_kWh", "outside_band_Kh")]

    assert np.all(np.less(total("blind"), total("thermostat")))


def test_the_bill_is_the_heat_that_had_to_be_moved_whenever_the_run_ends():
    """By the first law, with no loss and the cycle's 2474 s of Joule heat known."""
    keys = {"scenario": "cooling", "pack": {"loss_W_K": 0.0}, "plant.spread": 0.0}
    for duration_s in (300.0, 2475.0):  # far outside the band, and inside it
        trace, metrics = run("thermostat", "thermal-economic", duration_s=duration_s, **keys)
        moved_J = 250_400 * (40 - 28) + 5 * 1.024 * np.sum(trace["rms_current_A"] ** 2)
        heater_kWh = metrics["heater_energy_kWh"] + metrics["heat_left_kWh"]
        assert heater_kWh == pytest.approx(moved_J / 3.6e6, abs=2e-3)
        assert (metrics["heat_left_kWh"] > 0) == (duration_s == 300)


def test_the_terminal_cost_brings_the_pack_into_the_band_and_foresight_still_counts():
    keys = {"name": "thermal-economic", "scenario": "heating-pe", "precision": "single"}
    cheap, usual, dear = (
        run("blind", parameters={"foresight": x}, **keys)[1] for x in (0.02, 1, 3)
    )
    assert usual["final_outside_band_K"] == 0
    assert 5 * cheap["heater_energy_kWh"] < usual["energy_kWh"] < dear["energy_kWh"]
    assert cheap["outside_band_Kh"] > usual["outside_band_Kh"] > dear["outside_band_Kh"]


def test_a_thermostats_short_pulses_do_not_trip_the_sensors_test():
    setting = {"cooling_margin_K": 0.21, "hysteresis_K": 0.28, "idle_pump_rad_s": 22.48}
    keys = {"scenario": "cooling", "drive_cycle": "random", "seed": 10006}
    trace, _ = run(
        "thermostat", "thermal-economic", parameters=setting | {"pump_rad_s": 123.1}, **keys
    )
    assert Diagnosis.temperature_stuck not in trace["diagnosis"]


@pytest.mark.parametrize(
    ("keys", "thesis"),
    [
        ({}, False),
        ({"control.foresight": 3.0}, False),
        ({"learning": "off"}, True),
        ({"residual.preset": "thesis"}, True),
        ({"control.power_weight": 30.0}, True),
        ({"formulation": "thesis"}, True),
        ({"learning": "off", "formulation": "offset-free"}, False),
        ({"learning": "off", "preview": "none"}, False),
    ],
)
def test_the_keys_of_the_thesiss_experiments_still_choose_them(keys, thesis):
    law = load_design("thermal-economic", keys).stated.controller().law
    assert (law.observer is None) == thesis


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"formulation": "thesis", "preview": "none"}, 'needs preview = "perfect"'),
        ({"learning": "oracle", "preview": "forecast"}, "needs the thesis's formulation"),
        ({"residual.training": "device", "residual.width": 8}, "width is for the network of"),
        ({"residual.training": "device", "learning": "derivative"}, "needs residual.training"),
        ({"law": "thermostat"}, "law cannot be 'thermostat'"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_design("thermal-track", keys)


@pytest.mark.parametrize(
    ("name", "law"), [("thermal-track", "pi"), ("thermal-economic", "thermostat")]
)
def test_a_rival_has_one_setting_for_every_run(name, law):
    def inputs(**keys):
        return identity_of(load_design(name, {"law": law} | keys)).inputs

    run_keys = {"seed": 4, "scenario": "cooling-ns", "drive_cycle": "us06", "duration_s": 50.0}
    assert inputs() == inputs(**run_keys, **BLIND, **{"plant.noise_K": 0.1, "control.damping": 2.0})
    assert inputs() != inputs(**{"limits.heater_max_W": 3000.0})


@pytest.mark.slow
def test_a_rival_is_tuned_for_another_heater_and_compared(tmp_path):
    keys = ["limits.heater_max_W=3000", "tuning.trials=4", "tuning.plants=2", "duration_s=1500"]
    arguments = [part for key in keys for part in ("--set", key)]
    done = cellwright(
        "compare",
        "thermal-economic",
        "--runs",
        2,
        *arguments,
        "--solver",
        "static",
        "--out",
        tmp_path,
    )
    assert done.returncode == 0, done.stderr
    found = json.loads((tmp_path / "compare.json").read_text())
    assert list(found["trade_off"]["curves"]) == ["mpc", "thermostat"]
    for curve in found["trade_off"]["curves"].values():
        assert curve[0][0] > curve[-1][0]
        assert curve[0][1] < curve[-1][1]


@needs("qemu-m4")
@pytest.mark.slow
def test_blind_and_learning_it_passes_on_the_m4_through_a_change_of_ambient(tmp_path):
    change = {"plant.ambient_change_K": 25.0, "plant.ambient_change_s": 1500.0}
    keys = BLIND | change | {"scenario": "heating-pe", "duration_s": 3500.0, "plant.noise_K": 0.05}
    result, _ = job(tmp_path, load_design("thermal-track", keys), "qemu-m4").hil()
    assert (result.verdict, result.link["weight_updates"]) == ("pass", 0)
    assert result.metrics["rmse_after_3000s_K"] < 0.4
