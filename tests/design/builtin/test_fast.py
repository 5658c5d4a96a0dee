"""charge-fast with its shipped tunings, on cells that they never saw."""

import json
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from cellwright.codegen.loader import load
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Workshop
from cellwright.design.builtin.charger import trials
from cellwright.design.episodes import Portable, judge_seed, play_seed
from cellwright.design.files import load_design
from cellwright.design.fmea import judge_case
from cellwright.design.parts.charger.margin import hats
from cellwright.hil import verdict
from cellwright.hil.executor import Executor
from cellwright.hil.fmea.cases import Case
from cellwright.hil.loop import play
from tests.support import cellwright, data_file, needs, result_in, simulated, trace_in

LAWS = "mpc", "policy", "cccv", "table"
WORST = {"anode_lost": 0.1, "lithium_lost": 0, "anode_kinetics": 0.7, "anode_diffusion": 0.7}


def fast(**keys):
    return load_design("charge-fast", keys)


def identities(design):
    return [design.identity(each).inputs for each in design.given().values()]


@pytest.fixture(scope="module")
def mpc():
    return Portable(fast())


def test_the_anode_is_estimated_and_kept_just_clear_of_plating(mpc):
    design, experiment, trace = play_seed(mpc, 500)
    assert not any(verdict.conduct(experiment, trace)[0].values())
    assert [each.name for each in experiment.controller.measurements] == [
        "voltage_V",
        "current_A",
        "surface_temp_degC",
    ]
    late = (trace["soc"] > 0.3) & (trace["current_A"] > 0)
    error_V = (trace["estimated_anode_potential_V"] - trace["anode_potential_V"])[late]
    assert np.all(np.abs(error_V) < 4 * trace["deviation_anode_V"][late] + 0.002)
    metrics = design.metrics(experiment, trace)
    assert 0 < metrics["min_anode_potential_V"] < 0.015
    assert metrics["final_soc"] == pytest.approx(0.8, abs=0.015)
    assert metrics["charge_time_s"] < 1.3 * np.sum(design.stated.ideal_trace()["soc"] < 0.77) * 5


def test_the_verdict_fails_on_plating_and_on_a_charge_that_ends_short(mpc):
    design, loaded = mpc.open()
    plant = design.settings.plant.model_copy(update=WORST | {"anode_shift_V": -0.05})
    with loaded:
        experiment = design.with_settings(plant=plant).experiment(loaded.controller)
        experiment.parameters = {"target_soc": 0.3}
        failures = verdict.limit_failures(experiment, play(experiment, loaded))
    assert [each.split()[:2] for each in failures] == [
        ["anode_potential_V", "broke"],
        ["soc", "ended"],
    ]


def test_the_run_does_not_tune_a_law_again_but_the_population_does():
    usual = identities(fast())
    run = {
        "seed": 5,
        "first_soc": 0.4,
        "target_soc": 1.0,
        "ambient_degC": -10,
        "situation": "any",
        "station.cap_A": 6,
        "plant.anode_lost": 0.2,
        "duration_s": 50,
    }
    assert identities(fast(**run)) == usual
    for key, value in {"follow_s": 20, "cold_spot_K": 3, "cells.cooling": [1, 1]}.items():
        assert identities(fast(**{key: value})) != usual


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"first_soc": 0.85}, "first_soc must be below target_soc"),
        ({"sensors.temp_offset_K": 15}, "no room below limits.temp_max_degC"),
        ({"rating.temp_degC": [10, 0], "rating.charge_A": [1, 2]}, "above the one before"),
        ({"rating.temp_degC": [0], "rating.charge_A": [1, 2]}, "one charge_A for each"),
        ({"cells.anode_lost": [0.2, 0.1]}, "the lower end must come first"),
    ],
)
def test_a_charge_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        fast(**keys)


def test_the_weights_of_a_table_interpolate_alike_for_numbers_and_symbols():
    knots, values, x = np.array([0, 0.2, 1.0]), np.array([3, 5, 1]), ca.SX.sym("x")
    points = np.linspace(-0.5, 1.5, 21)
    symbolic = ca.Function("table", [x], [ca.dot(ca.vertcat(*hats(x, knots)), values)])
    assert values @ hats(points, knots) == pytest.approx(np.interp(points, knots, values))
    assert symbolic(points[None]).full()[0] == pytest.approx(np.interp(points, knots, values))


@pytest.mark.slow
@pytest.mark.parametrize("series", [1, 12])
def test_every_law_is_shipped(series):
    for law in (*LAWS, "rated"):
        record = fast(law=law, series=series, ambient_degC=7).artifacts["population"].record
        assert min(record["rooms_V"]) >= 0
        # A rival may be too slow for the coldest packs.
        assert record["failed_cells"] <= (0 if law in ("mpc", "policy") or series == 1 else 3)


@pytest.mark.slow
def test_compare_finds_every_law_safe_and_ours_the_quicker(tmp_path):
    keys = "--runs", 3, "--set", "seed=600", "--jobs", 1
    done = cellwright("compare", "charge-fast", *keys, "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    laws = json.loads((tmp_path / "compare.json").read_text())["laws"]
    assert {name: each["failures"] for name, each in laws.items()} == dict.fromkeys(
        (*LAWS, "ideal"), 0
    )
    assert abs(laws["ideal"]["least_margins"]["anode_potential_V"]) < 2e-4
    for ours in ("mpc", "policy"):
        ratios = {name: each["value"] for name, each in laws[ours]["ratios"].items()}
        assert (ratios["cccv"] < 0.5, ratios["table"] < 0.95, 1 < ratios["ideal"] < 1.25) == (
            True,
        ) * 3
    assert "anode_potential_V" in (tmp_path / "compare.svg").read_text()


@pytest.mark.slow
@needs("qemu-m4")
@pytest.mark.parametrize(("law", "ram_KiB"), [("mpc", 64), ("policy", 64)])
def test_it_charges_on_a_small_chip_as_it_does_in_double_precision(law, ram_KiB, tmp_path):
    keys = "--set", f"law={law}", "--set", "first_soc=0.55"
    done = cellwright("run", "charge-fast", *keys, "--target", "qemu-m4", "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert result_in(tmp_path)["memory"]["ram_bytes"] < 1024 * ram_KiB
    double = simulated(fast(law=law, first_soc=0.55), "static")[0]
    for name, tolerance in {"soc": 2e-3, "anode_potential_V": 2e-3}.items():
        assert trace_in(tmp_path)[name][:100] == pytest.approx(double[name][:100], abs=tolerance)


@pytest.mark.slow
def test_a_hostile_law_plates_which_is_harm_of_its_own_kind_and_a_sensors_fault_does_not(mpc):
    laws = {None: mpc, "full": Portable(fast(), hostile_law="full")}
    hostile = judge_case(laws, Case(part="law", fault="full"))
    assert (hostile.harm, hostile.beyond_software) == (True, "law")
    assert [each.signal for each in hostile.worst if each.harm_s is not None] == [
        "anode_potential_V"
    ]
    biased = Case(part="sensor", signal="voltage_V", fault="bias", size=-0.03, onset_s=900)
    assert not judge_case(laws, biased).harm
    stuck = judge_case(laws, Case(part="actuator", signal="current_A", fault="stuck on", size=15))
    assert stuck.extreme("anode_potential_V").harm_s is not None


@pytest.mark.slow
def test_a_saved_block_carries_a_charge_over_a_reset(mpc):
    design, first = mpc.open()
    with first, load(first.controller, "static") as second:
        experiment = replace(design.experiment(first.controller), duration_s=400)
        play(experiment, first)
        assert second.restore(first.save(1 << 14))
        readings = list(experiment.plant.measure().values())
        assert first.step(readings)[1] == pytest.approx(second.step(readings)[1], rel=1e-3)
        assert first.step(readings)[1] > 5


@pytest.mark.slow
def test_another_cell_is_tuned_safely_and_its_tuning_resumes(tmp_path, monkeypatch):
    keys = {"pybamm_plant": str(data_file("bpx/nmc_pouch_cell_BPX_SPM.json")), "ambient_degC": 5}
    design, workshop = fast(**keys, **{"tuning.cells": 8}), Workshop(tmp_path, Executor(1))
    design.ensure_tuned(workshop)
    record, run = design.artifacts["population"].record, judge_seed(Portable(design), 0)
    assert (run.failures, run.margins["anode_potential_V"] < 0.02) == ([], True)

    for manifest in tmp_path.rglob("artifacts.json"):
        manifest.unlink()
    monkeypatch.setattr(trials, "_charge", lambda *_: pytest.fail("a charge was run again"))
    design.ensure_tuned(workshop)
    assert design.artifacts["population"].record == record


@pytest.mark.slow
def test_a_replayed_log_is_counted_against_the_default_limits_of_the_cell(tmp_path):
    rows = [f"{s},{16.0 * (s >= 30)},{4.25 if s >= 30 else 3.8},25" for s in range(61)]
    log = tmp_path / "log.csv"
    log.write_text("\n".join(["Time (s),Current (A),Voltage (V),Temperature (C)", *rows]))
    cellwright("replay", "charge-fast", log, "--solver", "static", "--out", tmp_path)
    trace, metrics = trace_in(tmp_path), result_in(tmp_path)["metrics"]
    beyond = metrics["log"]["samples_beyond_limits"]
    assert beyond["current_A"] == np.sum(trace["logged_current_A"] > 15) > 0
    assert beyond["voltage_V"] == np.sum(trace["voltage_V"] > 4.2) > 0
