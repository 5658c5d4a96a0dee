"""No pass for a law that keeps its limits by doing too little, or that goes too far."""

import json
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest

from cellwright.codegen.rule import Rule
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.episodes import Portable, judge_seed
from cellwright.design.files import load_design
from cellwright.hil import goals, verdict
from cellwright.hil.experiment import Limit
from cellwright.hil.loop import simulate
from cellwright.hil.trace import Trace
from tests.support import EXAMPLES, ROOT, cellwright, job, result_in

CASES = ROOT / "tests/cases/designs"
NOISE = {"kind": "noise", "signal": "voltage_V", "size": 1e-9, "duration_s": 5.0}
MISSES = {
    "thermal-track": "cost_from_start was",
    "thermal-economic": "bill_kWh was",
    "tanks": "cost was",
    "cell-monitor": "offered 0% of the charge current",
    "bms": "allowed 0% of a gentle charge",
}


def with_constant_law(controller, outputs):
    nothing = ca.SX(0, 1)
    sizes = len(controller.measurements), len(controller.parameters)
    given = [nothing, *(ca.SX.sym("given", each) for each in sizes)]
    step = ca.Function("rule", given, [ca.SX(ca.DM(outputs)), nothing, nothing])
    return replace(controller, law=Rule(step, (), controller.law.preview_stages))


def judged_under(design, outputs_of):
    controller = design.controller()
    controller = with_constant_law(controller, outputs_of(controller.outputs))
    experiment = replace(design.experiment(controller), companion=None)
    return verdict.judge(experiment, simulate(experiment, None))


def idle(outputs):
    return [np.clip(0, *each.range) for each in outputs]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(x, marks=[] if x in ("charge-policy", "thermal-track") else pytest.mark.slow)
        for x in BUILT_IN
    ],
)
def test_a_law_that_does_nothing_fails(name):
    (failure,) = judged_under(load_design(name), idle).checks["limits"]
    assert MISSES.get(name, "soc ended at") in failure


@pytest.mark.slow
@pytest.mark.parametrize("name", ["thermal-track", "thermal-economic"])
@pytest.mark.parametrize("keys", [{"scenario": "cooling-ns"}, {"duration_s": 900.0}], ids=str)
def test_nor_does_the_safe_state_pass_for_thermal_control(name, keys):
    design = load_design(name, {"learning": "off", "protection.enabled": False} | keys)
    found = judged_under(design, lambda outputs: [each.safe for each in outputs])
    assert any(MISSES[name] in each for each in found.failures)


@pytest.mark.slow
def test_a_monitor_whose_soc_stands_still_fails_though_it_offers_current():
    found = judged_under(load_design("cell-monitor"), lambda _: [0.9, 0.01, 2, 1, 2, 2])
    assert any("estimated_soc had an RMS error" in each for each in found.failures)


@pytest.mark.slow
def test_charge_steps_is_watched_beyond_its_target():
    keys = {"protection.enabled": False, "plant.first_soc": 0.75, "tuned": False}
    found = judged_under(load_design("charge-steps", keys), lambda _: [20.0])
    (failure,) = found.failures
    assert "soc ended at 0.85" in failure and "should be from 0.7 to 0.85" in failure


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("thermal-track", {"formulation": "thesis", "scenario": "heating-pe"}),
        ("thermal-economic", {"formulation": "thesis", "scenario": "cooling-ns"}),
        ("tanks", {}),
    ],
)
def test_the_papers_nominal_laws_reach_their_goals(name, keys):
    run = judge_seed(Portable(load_design(name, {"learning": "off"} | keys)), 0)
    assert (run.failures, run.not_judged) == ([], [])


def test_a_run_in_which_nothing_could_help_says_so():
    design = load_design("thermal-economic", {"plant.ambient_degC": 18.0, "duration_s": 300.0})
    found = judged_under(design.with_settings(learning="off"), idle)
    assert not found.failures
    assert "even full power would hardly lower bill_kWh" in found.not_judged[0]


def ending(socs, duration_s=None):
    """Of a charge to 0.8 that needs up to 3000 s, at 10 s a sample."""
    trace = Trace(len(socs))
    for soc in socs[:-1]:
        trace.append({"soc": soc})
    trace.final = {"soc": socs[-1]}
    duration_s = duration_s or 10 * len(trace)
    experiment = SimpleNamespace(
        goal=Limit("soc", 0.75, 0.85),
        goal_s=3000,
        duration_s=duration_s,
        steps=duration_s // 10,
        controller=SimpleNamespace(sample_time_s=10),
    )
    return [name for name, said in goals.assess(experiment, trace)._asdict().items() if said]


@pytest.mark.parametrize(
    ("socs", "expected"),
    [
        (np.linspace(0.1, 0.8, 301), []),
        (np.linspace(0.1, 0.6, 301), ["shortfall"]),
        (np.linspace(0.1, 0.4, 101), ["unjudged"]),
        (np.linspace(0.1, 0.9, 101), ["overshoot"]),
        (np.linspace(0.1, 0.11, 101), ["shortfall"]),
        (np.linspace(0.1, 0.7, 101).clip(max=0.4), ["shortfall"]),
        (np.full(101, 0.1), ["shortfall"]),
        (np.full(5, 0.1), ["unjudged"]),
        (np.linspace(1, 0.9, 101), ["unjudged"]),
        (np.linspace(1, 0.5, 101), ["overshoot"]),
        (np.r_[np.linspace(0.1, 0.4, 100), np.nan], ["overshoot"]),
    ],
    ids=[
        *("there", "slow", "short run", "too far in a short run", "creeps", "stopped", "dead"),
        *("only starting", "discharging", "discharged too far", "not a number"),
    ],
)
def test_a_short_run_excuses_only_a_charge_that_is_on_its_way(socs, expected):
    assert ending(socs) == expected


def test_a_charge_that_ended_before_its_short_run_did_is_judged():
    assert ending(np.linspace(0.1, 0.4, 101), duration_s=2000) == ["shortfall"]


@cache
def policy_run(*faults, source="charge-policy", **keys):
    given = keys | {"faults": [json.loads(each) for each in faults]}
    return judge_seed(Portable(load_design(source, given)), 0)


def test_a_fault_excuses_a_shortfall_only_if_it_caused_it():
    broken = json.dumps({"kind": "dropout", "signal": "voltage_V", "start_s": 400.0})
    excused = policy_run(broken)
    assert excused.metrics["final_soc"] < 0.7 and not excused.failures
    assert "the injected faults kept the run from reaching" in excused.not_judged[0]
    for fault in (broken, json.dumps(NOISE)):
        (failure,) = policy_run(fault, source=CASES / "dead-charger.toml").failures
        assert failure.endswith("It falls short without faults too.")


def test_a_fault_never_excuses_an_overshoot():
    low = json.dumps({"kind": "bias", "signal": "soc", "size": -0.1})
    run = policy_run(low, target_soc=0.6, **{"protection.enabled": False, "plant.first_soc": 0.3})
    assert run.metrics["final_soc"] == pytest.approx(0.7, abs=0.01)
    assert any("should be from 0.5 to 0.65" in each for each in run.failures)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [("missed", {}), ("missed", {"duration_s": 7200.0}), ("missed-with-harmless-fault", {})],
)
def test_a_fast_charge_that_ends_far_above_its_target_fails(name, keys):
    run = judge_seed(Portable(load_design(CASES / f"{name}.toml", keys)), 0)
    assert run.metrics["final_soc"] > 0.9
    assert any("should be from 0.77 to 0.83" in each for each in run.failures)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ("run",),
        ("campaign", "--runs=2", "--jobs=1"),
        ("fmea", "--onset=400", "--set=duration_s=800"),
    ],
    ids=lambda each: each[0],
)
def test_a_charger_that_charges_nothing_fails_every_command(command, tmp_path):
    done = cellwright(*command, CASES / "dead-charger.toml", "--out", tmp_path)
    assert (done.returncode, "soc ended at" in done.stdout) == (1, True), done.stderr


def test_what_is_not_judged_is_in_the_summary_the_report_and_the_result(tmp_path):
    done = cellwright("run", "charge-policy", "--set=duration_s=400", "--out", tmp_path)
    said = result_in(tmp_path)["not_judged"]
    assert done.returncode == 0
    assert ["the run is too short" in said[0], "Lithium plating" in said[1]] == [True, True]
    for text in (done.stdout, *((tmp_path / x).read_text() for x in ("report.html", "junit.xml"))):
        assert said[0] in text and "Lithium plating" in text


def test_a_run_over_the_link_asks_whether_its_fault_is_the_cause(tmp_path):
    design = load_design(CASES / "dead-charger.toml", {"faults": [NOISE]})
    result, _ = job(tmp_path, design).hil()
    assert result.verdict == "fail" and "without faults too" in result.failures[0]


def test_a_design_without_a_goal_says_so():
    design = load_design(EXAMPLES / "gauged.toml")
    (said,) = design.experiment(design.controller()).unjudged
    assert "the design has no goal" in said
