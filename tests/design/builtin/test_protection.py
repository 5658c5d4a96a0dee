"""Protection in the built-in designs. `make bench ONLY=protection` has the full-size studies."""

import json
import re
import subprocess
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

import cellwright as cw
from cellwright.codegen.controller import Status
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.codegen.tree import assemble
from cellwright.design.episodes import Portable, judge_seed, judge_seeds
from cellwright.design.files import load_design
from cellwright.design.hostile import LAWS, SEED
from cellwright.design.methods.bayes.study import trial
from cellwright.hil.device import InProcessDevice
from cellwright.hil.executor import Executor
from cellwright.hil.harm import extremes, first_harm_s
from cellwright.hil.loop import Loop, play
from cellwright.hil.rig import Rig
from tests.design.builtin.protected import BATTERY_DESIGNS, blames, real_sensors
from tests.firmware.protection_stage import charger
from tests.support import (
    UNPROTECTED,
    cmake,
    job,
    needs,
    nominal_track,
    planted,
    simulated,
    trace_in,
    tuned,
)

OPEN_SENSOR = {"kind": "dropout", "signal": "battery_temp_degC", "start_s": 20}
RESET = {"kind": "reset", "start_s": 100}
MAIN = """
#include "cellwright.h"
#include <math.h>
#include <stdio.h>

static cw_status step(double voltage_V, double *current_A) {
    const double measurements[] = {voltage_V, *current_A, 0.5, 25, 25};
    return cw_step(measurements, NULL, current_A);
}

int main(void) {
    double current_A = 0;
    cw_init();
    for (int k = 0; k < 200; k++) {
        step(k < 190 ? 3.75 : 3.65, &current_A);
    }
    const bool tripped = cw_last_tier() == CW_TIER_TRIP;
    const cw_diagnosis kept = tripped ? cw_last_diagnosis() : CW_DIAGNOSIS_NONE;
    cw_init();
    printf("%d ", step(3.75, &current_A));
    cw_trip(kept);
    const cw_status status = step(3.75, &current_A);
    printf("%d %s", status, cw_diagnosis_name(cw_last_diagnosis()));
}
"""


@pytest.mark.parametrize("name", BATTERY_DESIGNS)
def test_it_is_on_by_default_and_leaves_nothing_behind_when_off(name):
    on, off = (load_design(name, keys).controller() for keys in ({}, UNPROTECTED))
    assert (on.protected, off.protected) == (True, False)
    assert off.diagnostics == on.diagnostics[: on.diagnostics.index("protection")]
    written = [path for path in assemble(off, "static").files if re.match("protection/.*c$", path)]
    assert written == ["protection/protection.c"], "which then calls nothing"


@pytest.mark.parametrize("name", BATTERY_DESIGNS)
def test_the_keys_as_a_result_shows_them_give_the_same_protection(name):
    shown = load_design(name).settings.protection.model_dump(mode="json")
    first, again = (load_design(name, keys).controller() for keys in ({}, {"protection": shown}))
    assert first.protection.table(first) == again.protection.table(again)


def test_its_table_holds_nothing_that_was_tuned_or_that_the_seed_draws():
    tables = {
        assemble(load_design("charge-model", keys).controller(), "static").files[
            "generated/cw_charger_table.c"
        ]
        for keys in ({}, {"tuned": False, "seed": 5})
    }
    assert len(tables) == 1


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "name", ["thermal-economic", "charge-model", "charge-fisher", "charge-policy"]
)
def test_a_hostile_law_does_no_harm(name, law):
    keys = {"scenario": "cooling"} if name.startswith("thermal") else {}
    design, loaded = Portable(load_design(name, keys), hostile_law=law).open()
    with loaded:
        for seed in range(4 if law == "random" else 1):
            experiment = design.reseeded(seed).experiment(loaded.controller)
            experiment = replace(experiment, companion=None, parameters={SEED: seed})
            trace = play(experiment, loaded)
            assert first_harm_s(extremes(experiment, trace)) is None
            asked = trace[f"requested_{loaded.controller.outputs[-1].name}"]
            assert (len(set(asked)) > 3) == (law == "random")


def test_without_protection_full_command_does_harm():
    run = judge_seed(Portable(load_design("charge-model", UNPROTECTED), hostile_law="full"), 0)
    assert run.margins["voltage_V"] < -0.1


@pytest.mark.parametrize(
    ("name", "released_s"), [("charge-model", 2172.5), ("charge-backoff", 2465.5)]
)
@pytest.mark.slow
def test_other_errors_of_the_model_pass_and_the_tuned_plant_is_barely_slower(
    tmp_path, name, released_s
):
    campaign = job(tmp_path, load_design(name), solver="static").campaign(12)
    times_s = [run.metrics["charge_time_s"] for run in campaign.runs]
    assert (campaign.passes, None in times_s) == (12, False)
    assert times_s[0] <= 1.03 * released_s
    assert campaign.runs[0].diagnoses == ["soft_start"]
    assert campaign.diagnosis_counts()["voltage_limited"] > 6
    # An ideal CC-CV, which the MPC with the true model is, takes 2136 s.
    assert 2136 < campaign.limiter_alone.runs[0].metrics["charge_time_s"] < 2160
    assert "the limiter alone is faster in" in (tmp_path / "campaign.html").read_text()


@pytest.mark.parametrize("name", BATTERY_DESIGNS)
def test_noise_and_rounding_put_no_sensor_in_doubt(name):
    thermal = name.startswith("thermal")
    design = real_sensors(name, {"scenario": "heating-pe", "learning": "off"} if thermal else {})
    for run in judge_seeds(design, range(1000, 1002), Executor(1)):
        assert blames(run.diagnoses) == []
        assert "tripped" not in " ".join(run.failures)


def test_a_trip_under_mere_noise_fails_the_verdict():
    wild = {"kind": "noise", "signal": "current_A", "size": 2}
    (run,) = judge_seeds(load_design("charge-model", {"faults": [wild]}), [0], Executor(1))
    assert "Protection (current_mismatch) tripped" in " ".join(run.failures)


def test_a_stuck_sensor_passes_the_check_of_faults_only_if_no_harm_follows():
    stuck = {"kind": "stuck", "signal": "battery_temp_degC", "start_s": 100}
    on, off = (
        judge_seeds(nominal_track(faults=[stuck], **keys), [0], Executor(1))[0]
        for keys in ({}, UNPROTECTED)
    )
    assert (on.failures, blames(on.diagnoses)) == ([], ["temperature_stuck"])
    assert "(stuck on battery_temp_degC): harm followed" in off.failures[-1]


@pytest.mark.parametrize("target", ["native", pytest.param("qemu-m7", marks=needs("qemu-m7"))])
def test_a_trip_is_named_and_outlasts_a_reset(tmp_path, target):
    design = nominal_track(duration_s=150, faults=[OPEN_SENSOR | {"duration_s": 50}, RESET])
    result, _ = job(tmp_path, design, target, "static").hil()
    trace = trace_in(tmp_path)
    assert (result.failures, trace["status"][20]) == ([], "no_reply")
    doubt, trip = ["reading_in_doubt"], ["temperature_jumped"]
    assert list(trace["diagnosis"]) == ["none"] * 4 + doubt * 6 + trip * 10 + [""] + trip * 9
    assert (trace["protection"][-1], trace["heater_W"][10:].any()) == ("trip", False)
    assert [(each.diagnosis, each.first_s) for each in result.interventions][-1] == (*trip, 50)
    assert "The temperature changed by more" in (tmp_path / "report.html").read_text()
    assert np.array_equal(simulated(design, "static")[0]["heater_W"] > 0, trace["heater_W"] > 0)


def test_firmware_that_forgets_its_trip_fails(tmp_path):
    design = nominal_track(duration_s=150, faults=[OPEN_SENSOR | {"duration_s": 50}, RESET])
    forgetful = job(tmp_path, design, solver="static")
    forgetful.tree = planted(forgetful.tree, "links/serial/serve.c", "cw_recall_trip(board);", "")
    assert "the status was not safety_trip" in " ".join(forgetful.hil()[0].failures)


def test_a_trip_outlasts_the_process_in_its_file_until_the_run_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWRIGHT_TRIP_FILE", str(tmp_path / "trip"))
    built = job(tmp_path, nominal_track(duration_s=60), solver="static")
    rig = Rig(built.target, built.tree, built.build())

    def last_status(faults, stops):
        design = built.design.with_settings(faults=nominal_track(faults=faults).settings.faults)
        with ExitStack() as stack:
            device = rig.connect(stack, built.controller)
            trace = Loop(design.experiment(built.controller)).run(device)
            if stops:
                device.stop()
        return Status(trace["status"][-1]).name

    runs = ([OPEN_SENSOR], False), ([], True), ([], True)
    assert [last_status(*each) for each in runs] == ["safety_trip", "safety_trip", "ok"]


def test_a_main_loop_of_ones_own_can_keep_a_trip(tmp_path):
    built = job(tmp_path)
    built.controller = charger()
    built.codegen()
    (tmp_path / "main.c").write_text(MAIN)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.20)\nproject(mine C)\nadd_subdirectory(firmware)\n"
        "add_executable(mine main.c)\ntarget_link_libraries(mine cellwright)\n"
    )
    cmake(tmp_path, tmp_path / "binary")
    assert subprocess.check_output([tmp_path / "binary/mine"], text=True) == "0 5 voltage_jumped"


def test_learning_leaves_out_the_samples_of_a_diagnosed_fault():
    glitch = OPEN_SENSOR | {"start_s": 100, "duration_s": 15}
    design = load_design(
        "thermal-track", {"duration_s": 400, "faults": [glitch, OPEN_SENSOR | {"start_s": 300}]}
    )
    experiment = design.experiment(design.controller())
    with Portable(design).open()[1] as loaded:
        trace = play(experiment, loaded)
    assert trace["diagnosis"][21] == Diagnosis.reading_in_doubt
    left_out = np.flatnonzero(np.isnan(experiment.companion.rows).any(axis=1))
    assert list(left_out) == [20, 21, 22, *range(60, 79)]


@pytest.mark.parametrize("name", ["charge-backoff", "charge-model"])
def test_trials_are_limited_and_an_intervention_makes_one_unsafe(tmp_path, name):
    for trials in (
        load_design(name).artifacts["bayes"].record["trials"],
        tuned(load_design(name, {"tuning.trials": 4, "seed": 1}), tmp_path).record["trials"],
    ):
        assert min(each["note"]["least_margin"]["voltage_V"] for each in trials) > -0.001
        assert max(trials[0]["violations"]) > 0.01


def test_the_end_of_a_trickle_at_the_limit_is_no_violation():
    design = load_design("charge-model", {"limits.voltage_max_V": 4.0, "duration_s": 25000}).before(
        "bayes"
    )
    with Portable(design).open()[1] as loaded:
        _, violations, _ = trial(
            design, loaded.controller, InProcessDevice(loaded), design.given()["bayes"].first[1]
        )
        assert loaded.finding()[1] == Diagnosis.voltage_limited
    assert max(violations) < 0


def test_an_intervention_counts_even_where_the_score_does_not_look(tmp_path):
    keys = {
        "tuning.trials": 1,
        "protection.voltage_max_V": 4.0,
        "duration_s": 900,
        "tuning.constrained": False,
    }
    (only,) = tuned(load_design("charge-steps", keys), tmp_path).record["trials"]
    assert 0 < only["violations"][0] <= 1


def test_a_trial_on_several_plants_takes_their_mean_and_their_worst(tmp_path):
    def first_trial(**keys):
        keys = {"tuning.trials": 1, "tuning.constrained": False, **keys}
        design = load_design("charge-backoff", keys)
        return tuned(design, tmp_path).record["trials"][0]

    together = first_trial(**{"tuning.plants": 3})
    apart = [first_trial(seed=seed) for seed in (0, 1_000_003, 2_000_006)]
    assert together["objective"] == pytest.approx(np.mean([each["objective"] for each in apart]))
    assert together["violations"] == pytest.approx(
        np.max([each["violations"] for each in apart], 0)
    )


def test_a_protected_tuning_is_not_taken_for_the_papers(tmp_path):
    marks = []
    for keys in ({}, UNPROTECTED):
        design = load_design("charge-backoff", {"tuning.trials": 2, **keys})
        job(tmp_path, design, solver="static").tune()
        stored = json.loads((tmp_path / "artifacts/artifacts.json").read_text())
        marks.append(stored["record"]["trials"][0]["note"].get("protected"))
    assert marks == [True, None]


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("charge-model", {"protection.trip_v": 1}, "Did you mean 'protection.trip_V'?"),
        ("charge-model", {"protection.resistance_min_ohm": 9}, "is 9, above resistance_max_ohm"),
        ("charge-model", {"protection.warn_V": 0.1}, "warn_V is 0.1, above derate_V"),
        ("thermal-track", {"protection.temp_min_degC": 70}, "is 70, above temp_max_degC"),
        ("tanks", {"protection.enabled": True}, "no battery to protect"),
    ],
)
def test_a_key_that_makes_no_sense_is_refused_by_name(name, keys, words):
    with pytest.raises(cw.InputError, match=re.escape(words)):
        load_design(name, keys).controller()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"voltage": "voltage"}, "Did you mean 'voltage_V'?"),
        ({"settings": cw.ChargerSettings(voltage_max_V=4.2)}, "needs capacity_min_Ah"),
    ],
)
def test_a_users_protection_that_cannot_work_is_refused_by_name(change, words):
    controller = charger()
    with pytest.raises(cw.InputError, match=re.escape(words)):
        assemble(replace(controller, protection=replace(controller.protection, **change)), None)
