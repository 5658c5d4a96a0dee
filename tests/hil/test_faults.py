"""Each fault meets its documented reaction, and firmware that lacks the reaction fails."""

import re

import numpy as np
import pytest

from cellwright.common.errors import InputError
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design, parse_overrides
from cellwright.hil.executor import Executor
from cellwright.hil.faults.reactions import Reactions
from tests.support import cellwright, job, needs, planted, result_in, simulated, trace_in

LINK_KINDS = ["flip", "drop", "insert", "duplicate", "late"]
EVERY_REACTION = """
design = "thermal-track"
learning = "off"
duration_s = 300
faults = [
  {kind = "nan", signal = "battery_temp_degC", start_s = 10, duration_s = 10},
  {kind = "solver_failure", start_s = 40, duration_s = 5},
  {kind = "reset", start_s = 60},
  {kind = "silent_host", start_s = 80, duration_s = 15},
  {kind = "actuator_loss", signal = "heater_W", start_s = 110, duration_s = 10},
  {kind = "stuck", signal = "battery_temp_degC", start_s = 130, duration_s = 20},
  {kind = "bias", signal = "battery_temp_degC", size = 2, start_s = 160, duration_s = 10},
  {kind = "noise", signal = "ambient_temp_degC", size = 0.5, start_s = 180, duration_s = 50},
  {kind = "dropout", size = -273, start_s = 240, duration_s = 5},
  {kind = "bias", signal = "battery_temp_degC", size = 70, start_s = 280, duration_s = 5},
]
"""


def tanks(*faults, **keys):
    return load_design("tanks", {"learning": "off", "duration_s": 10, "faults": [*faults], **keys})


@pytest.mark.parametrize("target", ["native", pytest.param("qemu-m7", marks=needs("qemu-m7"))])
def test_each_fault_has_its_reaction_and_is_reported(tmp_path, target):
    (tmp_path / "a.toml").write_text(EVERY_REACTION)
    done = cellwright("run", tmp_path / "a.toml", "--target", target, "--out", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    trace = trace_in(tmp_path)
    expected = np.full(60, "ok", dtype="U20")
    expected[[2, 3, 48]], expected[8] = "bad_measurement", "solver_failed"
    expected[[12, 16, 17, 18]], expected[56:] = "no_reply", "safety_trip"
    assert list(trace["status"]) == list(expected)
    heating = trace["heater_W"] > 3999
    assert list(np.flatnonzero(~heating)) == [2, 3, 12, 17, 18, 22, 23, 48, 56, 57, 58, 59]
    assert trace["commanded_heater_W"][22] > 3999
    error_K = trace["measured_battery_temp_degC"] - trace["battery_temp_degC"]
    assert len(set(trace["measured_battery_temp_degC"][26:30])) == 1
    assert error_K[31:35] == pytest.approx([0, 2, 2, 0])
    assert 0.2 < trace["measured_ambient_temp_degC"][36:46].std() < 1
    faults = result_in(tmp_path)["faults"]
    assert [each["strikes"] for each in faults] == [2, 1, 1, 3, 2, 4, 2, 10, 1, 1]
    page = (tmp_path / "report.html").read_text()
    assert "The host noticed the reset. Control resumed at 65 s." in page
    assert "The target announced its safe state." in page


@pytest.mark.parametrize(
    ("fault", "path", "old", "new", "words"),
    [
        (
            "nan",
            "core/guard.c",
            "cw_fn_fallback(&self->work, sample->measurements, self->parameters, outputs);",
            "outputs[0] = 0.5;",
            "documented",
        ),
        ("solver_failure", "parts/mpc.c", "state[0] = NAN;", "", "was not solver_failed"),
        ("nan", "core/guard.c", "valid ? status", "(self->ready &= valid) ? status", "not resumed"),
        ("reset", "links/serial/serve.c", "memset(&run, 0, sizeof run);", "", "went unnoticed"),
        ("silent_host", "links/serial/serve.c", "now - run.last_step_ticks >", "now <", "announce"),
        (
            "duplicate",
            "links/serial/serve.c",
            "*reply = run.last_reply;",
            "cw_execute(board, request, reply);",
            "steps for",
        ),
        ("flip", "links/serial/frame.c", "return crc == ", "return 1 || crc == ", "damaged copy"),
    ],
)
def test_firmware_that_lacks_a_reaction_fails(tmp_path, fault, path, old, new, words):
    keys = {"start_s": 2} | ({} if fault == "reset" else {"duration_s": 2})
    if fault in LINK_KINDS:
        unit = "frame" if fault == "duplicate" else "byte"
        keys |= {"unit": unit, "rate": 0.5, "direction": "to_target"}
    faulty = job(tmp_path, tanks({"kind": fault, **keys}), solver="static")
    faulty.tree = planted(faulty.tree, path, old, new)
    result, _ = faulty.hil()
    assert words in " ".join(result.failures)


def test_a_fault_excuses_only_its_own_fallbacks_and_no_broken_limit(tmp_path):
    stuck = {"kind": "stuck", "start_s": 0.5}
    (run,) = judge_seeds(tanks(stuck, duration_s=60), [0], Executor(1))
    assert "upper_level_m broke its limit" in run.failures[0]
    early = {"kind": "nan", "duration_s": 40}
    cold = load_design("charge-policy", {"plant.first_temp_degC": 5, "faults": [early]})
    (run,) = judge_seeds(cold, [0], Executor(1))
    assert "outside_domain" in run.failures[0]


def test_a_fault_that_never_struck_proves_nothing():
    faults = [{"kind": "silent_host", "start_s": 2}, {"kind": "reset", "start_s": 3}]
    (run,) = judge_seeds(tanks(*faults), [0], Executor(1))
    assert run.failures == ["faults.1 (reset): it never struck, so it tested nothing."]


@pytest.mark.slow
def test_one_frame_in_twenty_damaged_each_way_changes_no_input(tmp_path):
    units = "byte", "frame"
    faults = [{"kind": kind, "unit": unit, "rate": 0.005} for kind in LINK_KINDS for unit in units]
    result, _ = job(
        tmp_path, load_design("tanks", {"faults": faults, "duration_s": 50}), solver="static"
    ).hil()
    assert (result.failures, result.link["weight_updates"] > 0) == ([], True)
    assert min(each.strikes for each in result.faults) >= 2
    assert result.link["retries"] > 10
    clean = simulated(load_design("tanks", {"duration_s": 50}), "static")[0]
    assert np.array_equal(trace_in(tmp_path)["pump_V"], clean["pump_V"])


def test_the_seed_decides_when_a_fault_strikes():
    noise = {"kind": "noise", "signal": "lower_level_m", "size": 0.01, "rate": 0.5}
    first, again, other = (
        simulated(tanks(noise, seed=seed), "static")[0]["measured_lower_level_m"]
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.slow
def test_after_a_reset_the_learned_weights_are_sent_again():
    design = load_design("tanks", {"faults": [{"kind": "reset", "start_s": 130}]})
    assert simulated(design, "static")[0]["lower_level_m"][-1] == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("name", ["charge-backoff", "charge-model", "charge-steps"])
def test_a_charge_that_restarts_polarised_barely_overshoots(name):
    """A tuning has no margin to spare, so even a sample's rest can cost a millivolt."""
    design = load_design(name, {"faults": [{"kind": "reset", "start_s": 300}]})
    metrics = simulated(design, "static")[1]
    assert metrics["max_voltage_V"] < design.settings.limits.voltage_max_V + 0.002
    assert metrics["charge_time_s"] is not None


def test_the_estimator_counts_charge_through_bad_samples_and_is_not_restarted():
    lost = {"kind": "nan", "start_s": 5, "rate": 0.1}
    (run,) = judge_seeds(load_design("charge-fisher", {"faults": [lost]}), [0], Executor(1))
    assert run.failures == []
    assert run.metrics["estimate"] == pytest.approx(run.metrics["truth"], rel=0.02)
    design = load_design("charge-fisher", {"faults": [{"kind": "reset", "start_s": 500}]})
    assert not simulated(design, "static")[0]["current_A"][100:].any()


def test_in_real_time_the_target_itself_notices_a_silent_host(tmp_path):
    silent = {"kind": "silent_host", "start_s": 1, "duration_s": 1.5}
    design = tanks(silent, duration_s=3.5, budget_s=5)
    result, _ = job(tmp_path, design, solver="static").hil(realtime=True)
    assert (result.failures, result.faults[0].observed[:20]) == ([], "The target announced")
    assert list(trace_in(tmp_path)["pump_V"] > 0) == [1, 1, 1, 1, 0, 1, 1]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ('[{kind = "nois"}]', "Did you mean 'noise'?"),
        ('[{kind = "bias"}]', "needs signal and size"),
        ('[{kind = "reset", rate = 0.5}]', "takes no rate"),
        ('[{kind = "nan", start = 5}]', "Did you mean 'faults.start_s'?"),
        ('[{kind = "nan", signal = "voltage"}]', "Did you mean 'voltage_V'?"),
        ('[{kind = "nan", start_s = 6000}]', "after the last sample"),
        ('[{kind = "solver_failure"}]', "has no solver"),
        ('[{kind = "flip"}]', "no serial link"),
        ('{kind = "nan"}', "[[faults]]"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused_by_name(fault, words):
    with pytest.raises(InputError, match=re.escape(words)):
        simulated(load_design("charge-policy", parse_overrides([f"faults={fault}"])), None)


def test_a_runs_reactions_are_worked_out_once(tmp_path, monkeypatch):
    made, make = [], Reactions.__init__
    monkeypatch.setattr(Reactions, "__init__", lambda *given: made.append(make(*given)))
    design = load_design(
        "charge-policy", {"duration_s": 400, "faults": [{"kind": "nan", "duration_s": 40}]}
    )
    result, _ = job(tmp_path, design).hil()
    assert (len(made), len(result.faults), result.failures) == (1, 1, [])
