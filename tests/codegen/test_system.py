"""Systems of parts: their wires, their schedule and their mistakes."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import cellwright as cw
from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.design.files import load_design
from cellwright.hil.loop import play as play_run
from cellwright.hil.loop import simulate
from tests.codegen.reference import Ipopt
from tests.support import EXAMPLES, job, needs

NOTHING = ca.SX(0, 1)


def system(*parts, outputs=("y",), **more):
    return cw.Controller(
        name="parts",
        sample_time_s=0.1,
        measurements=(cw.Measurement("x", (-100, 100)),),
        outputs=tuple(cw.Output(name, (-1e6, 1e6), -1) for name in outputs),
        parameters=(cw.Parameter("k", (0, 9), 2),),
        law=cw.System(parts),
        fallback=ca.Function("fallback", [NOTHING, NOTHING], [ca.DM([-2] * len(outputs))]),
        **more,
    )


def counter(x, seen, ever, gap, total):
    return {"seen": seen + 1, "ever": ever + 1 + 100 * gap, "gap": 0, "fed_back": total}


def scaled(x, k, seen):
    return {"root": k * ca.sqrt(x), "at": seen}


def summed(root, last_y, total):
    return {"total": total + root, "y": root + last_y}


COUNTS = {
    "seen": cw.State(),
    "ever": cw.State(first=1000, lifetime="life"),
    "gap": cw.State(told_of="gap"),
}


@pytest.fixture(scope="module")
def compiled():
    parts = (
        cw.Part("counter", 0.1, counter, state=COUNTS, observes=True),
        cw.Part("scaled", 0.3, scaled),
        cw.Part("summed", 0.7, summed, state={"total": cw.State()}),
    )
    with load(system(*parts), None) as loaded:
        yield loaded


@pytest.fixture
def play(compiled):
    compiled.reset()

    def play(readings):
        rows = []
        for x in readings:
            status, [y] = compiled.step([x])
            found = zip(compiled.controller.diagnostics, compiled.diagnostics(), strict=True)
            rows.append(dict(found, status=status.name, y=y))
        return {name: [row[name] for row in rows] for name in rows[0]}

    return play


def test_each_part_runs_at_its_period_and_holds_its_outputs(play):
    readings = np.random.default_rng(0).uniform(0, 9, 50)
    root = total = 0
    y, expected = -1, []
    for k, x in enumerate(readings):
        fed_back, root = total, 2 * np.sqrt(x) if k % 3 == 0 else root
        total, y = (total + root, root + y) if k % 7 == 0 else (total, y)
        expected.append([fed_back, root, y])
    trace = play(readings)
    found = np.transpose([trace[name] for name in ("counter_fed_back", "scaled_root", "y")])
    assert found == pytest.approx(np.array(expected))


def test_a_part_that_misses_its_sample_takes_the_next_good_one(play):
    trace = play([1, 1, 1, np.nan, 200, 1, 1, 1, -1, -1, 1, 1])
    assert trace["counter_seen"] == [*range(1, 13)]
    assert trace["scaled_at"] == [1, 1, 1, 1, 1, 6, 6, 6, 9, 10, 11, 11]
    failed = {k: each for k, each in enumerate(trace["status"]) if each != "ok"}
    assert failed == {3: "bad_measurement", 4: "bad_measurement", 8: "bad_output", 9: "bad_output"}
    assert [trace["y"][k] for k in failed] == [-2] * 4


def test_after_a_gap_no_part_gives_what_it_held(play, compiled):
    play([1, 1])
    compiled.safe_state()
    trace = play([4])
    assert [trace[name] for name in ("scaled_root", "y", "counter_ever")] == [[4], [3], [1103]]


def test_a_new_charge_keeps_only_what_lasts_for_life(play, compiled):
    compiled.set_parameters({"k": 3})
    play([1] * 5)
    compiled.new_charge()
    trace = play([1])
    found = [trace[name][0] for name in ("counter_seen", "summed_total", "counter_ever")]
    assert found == [1, 3, 1106]


def test_a_restored_system_keeps_its_schedule(play, compiled):
    readings = np.arange(20.0)
    whole = play(readings)
    compiled.reset()
    play(readings[:8])
    block = compiled.save(500)
    compiled.reset()
    assert compiled.restore(block)
    assert play(readings[8:]) == {name: values[8:] for name, values in whole.items()}


def test_other_firmware_takes_a_parts_state_and_not_what_it_held():
    def firmware(value):
        law = lambda runs: {"runs": runs + 1, "y": value + runs}  # noqa: E731
        return load(system(cw.Part("slow", 60, law, state={"runs": cw.State()})), None)

    with firmware(80) as old, firmware(20) as new:
        old.step([0])
        assert new.restored(old.save(500)).charge
        assert [new.step([0])[1][0] for _ in range(2)] == [21, 21]


def test_an_output_beyond_its_range_is_not_held():
    with load(system(cw.Part("slow", 0.5, lambda x: {"y": 1e5 * x})), None) as loaded:
        found = [loaded.step([x]) for x in (99, 1, 2)]
    assert found == [(Status.bad_output, [-2]), (Status.ok, [1e5]), (Status.ok, [1e5])]


@pytest.fixture(scope="module")
def example():
    return load_design(EXAMPLES / "parts.toml")


def test_the_examples_mpc_plans_from_the_estimates_every_five_seconds(example):
    controller = example.controller()
    trace = simulate(example.experiment(controller), "static")
    for name, every in (("film_W", 5), ("charge_A", 10)):
        changes = 1 + np.flatnonzero(np.diff(trace[name]))
        assert len(changes) and not (changes % every).any()
    *state, gain = (trace[f"estimator_{x}"][300] for x in ("core_degC", "skin_degC", "gain"))
    problem = controller.law.parts[1].law.problem
    plan, _ = Ipopt(problem).solve(state, [gain], np.empty((20, 0)), np.r_[0, state])
    assert trace["film_W"][300] == pytest.approx(plan[0, 0], abs=0.02)


@pytest.mark.parametrize("cause", ["trip", "power"])
def test_the_example_does_not_charge_a_cell_that_froze_while_it_stood(example, cause):
    controller = example.controller()
    experiment = example.experiment(controller)
    with load(controller, "static") as loaded:
        assert play_run(experiment, loaded)["charge_A"][-1] == 3
        if cause == "trip":
            loaded.trip(Diagnosis.safety_limit)
            loaded.clear_trip()
        else:
            block = loaded.save(9000)
            loaded.reset()
            assert loaded.restore(block)
            loaded.safe_state()
        outputs = [loaded.step([x])[1] for x in (np.nan, *[-20] * 30)]
    assert not np.array(outputs)[:, 1].any()


@needs("qemu-m4")
def test_the_example_passes_on_a_cortex_m4_and_takes_faults(tmp_path):
    assert len((EXAMPLES / "parts.py").read_text().splitlines()) < 150
    faults = [{"kind": "solver_failure", "start_s": 52}, {"kind": "nan", "start_s": 99}]
    faults = [each | {"duration_s": 2} for each in faults]
    result = job(
        tmp_path, load_design(EXAMPLES / "parts.toml", {"faults": faults}), "qemu-m4"
    ).hil()
    assert (result[0].verdict, result[0].failures) == ("pass", [])


def test_an_estimation_stands_in_front_of_a_system_and_keeps_its_unknowns():
    model = cw.Model(
        state={"level": 0.0},
        sensors={"x": 0.01},
        advance=lambda state, inputs, unknowns, duration_s: state + unknowns * duration_s,
        measure=lambda state, inputs, unknowns: state,
        unknowns={"rate": 1.0},
    )
    rule = cw.System([cw.Part("rule", 0.2, lambda rate: {"y": rate})])
    sensors = cw.Measurement("x", (-100, 100)), cw.Measurement("rate", (0, 9))
    wishing = replace(system(cw.Part("any", 0.1, lambda: {"y": 0})), measurements=sensors, law=rule)
    with load(cw.Estimation(model).controller(wishing, None), None) as loaded:
        found = [loaded.step([1.3 * 0.1 * k]) for k in range(30)]
        assert (found[0][1], found[-1]) == (1, (Status.ok, pytest.approx([1.3], abs=0.01)))
        loaded.new_charge()
        assert loaded.step([0])[1] == pytest.approx([1.3], abs=0.01)


def keeper():
    return cw.Part("keeper", 0.1, lambda w: {"w": w}, state={"w": cw.State(size=2)})


def rule(**values):
    return cw.Part("rule", 0.1, lambda x: {"y": x} | values)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (lambda: [cw.Part("rule", 0.25, lambda x: {"y": x})], "whole number of samples of 0.1 s"),
        (lambda: [cw.Part("rule", 0, lambda x: {"y": x})], "whole number of samples"),
        (lambda: [cw.Part("rule", np.nan, lambda x: {"y": x})], "whole number of samples"),
        (lambda: [cw.Part("rule", 0.1, lambda xx: {"y": xx})], "Nothing gives the input xx"),
        (lambda: [cw.Part("rule", 0.1, lambda x: {"z": x})], "No part gives y"),
        (lambda: [cw.Part("rule", 0.1, lambda x: x)], "must return a dict"),
        (lambda: [cw.Part("a */", 0.1, lambda x: {"y": x})], "letters and digits"),
        (lambda: [cw.Part("rule", 0.1, lambda x: {"y": x}, state={"s": 0})], "must be a State"),
        (
            lambda: [cw.Part("rule", 0.1, lambda x: {}, state={"s": cw.State()})],
            "return the next s",
        ),
        (lambda: [rule(z=ca.SX.sym("stray"))], "free symbol stray"),
        (lambda: [rule(z=ca.DM([1, 2]))], "gives 2 values for z, not 1"),
        (lambda: [rule(), rule()], "different names"),
        (lambda: [rule(x=1), cw.Part("b", 0.1, lambda x: {"z": x})], "measured_x or rule_x"),
        (lambda: [cw.Part("b", 0.1, lambda y: {"z": y}), rule()], "rule gives it too late"),
        (lambda: [keeper(), cw.Part("b", 0.1, lambda w: {"y": w})], "a column in keeper"),
        (lambda: [keeper(), cw.Part("b", 0.1, lambda w: {"y": w[1]})], "Each port is one number"),
        (lambda: [cw.State((1, 2), size=2)], "starts at one finite number"),
        (lambda: [rule(), cw.Part("compute", 0.1, lambda: {"s": 1})], "compute_s is a column"),
        (lambda: [cw.State(lifetime="forever")], "life"),
        (list, "needs a list of Parts"),
    ],
)
def test_a_mistake_is_named(parts, words):
    with pytest.raises(cw.InputError, match=words):
        system(*parts())


def test_an_input_that_an_mpc_would_ignore_is_refused(example):
    controller = example.controller()
    first, planner, last = controller.law.parts
    planner = replace(planner, inputs=(*planner.inputs, "warm_degC"))
    with pytest.raises(cw.InputError, match="has 4 inputs, but its prepare takes 3"):
        replace(controller, law=cw.System([first, planner, last]))


def test_a_second_mpc_is_refused(example):
    planner = example.controller().law.parts[1]
    with pytest.raises(cw.InputError, match="only one Mpc"):
        cw.System([planner, replace(planner, name="other")])
