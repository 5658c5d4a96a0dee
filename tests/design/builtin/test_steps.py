"""`make bench ONLY=protocols` repeats the paper's study."""

import numpy as np
import pytest

from cellwright.codegen.loader import load
from cellwright.common.errors import PlantError
from cellwright.design.artifacts import Workshop
from cellwright.design.files import load_design
from cellwright.hil import verdict
from cellwright.hil.loop import play
from cellwright.plant.cells import dfn, lco_cell
from cellwright.plant.cells.pybamm_cell import PybammCell
from tests.support import job, needs, simulated


def protocol(currents_A, durations_s=(), **keys):
    steps = {"steps": len(currents_A), "currents_A": currents_A, "durations_s": list(durations_s)}
    return load_design("charge-steps", {"tuned": False, "protocol": steps, **keys})


@pytest.mark.parametrize(
    ("currents_A", "durations_s", "printed_s"),
    [
        ([56.8], [], 1170.1),
        ([75, 51.8], [400.1], 1057.5),
        ([74.7, 52.4, 73.4], [397.1, 348.8], 1043.5),
    ],
)
def test_the_papers_protocols_take_the_papers_times(currents_A, durations_s, printed_s):
    found_s = simulated(protocol(currents_A, durations_s), None)[1]["charge_time_s"]
    print(currents_A, found_s)
    assert found_s == pytest.approx(printed_s, rel=0.015)


def test_stepping_matches_pybamms_one_shot_solve():
    assert pytest.approx(63139, rel=1e-4) == 0.6 * lco_cell.CAPACITY_C
    plant, rows = dfn.as_new(PybammCell(), 0.2, 30.0, 26.85), []
    for _ in range(800):
        plant.advance({"current_A": 56.8}, 1.0)
        rows.append(plant.signals())
    whole = dfn.simulation(PybammCell(), 0.2, 30.0, 26.85, -56.8)[0].solve([0, 800])
    for name, allowed in (
        ("voltage_V", 1e-3),
        ("core_temp_degC", 0.02),
        ("anode_potential_V", 1e-3),
    ):
        expected = whole[dfn.OUTPUTS[name]](np.arange(1.0, 801))
        assert [row[name] for row in rows] == pytest.approx(expected, abs=allowed)
    with pytest.raises(PlantError, match="no solution"):
        plant.advance({"current_A": 1e5}, 1.0)


@pytest.mark.parametrize("mode", ["latch", "ride"])
@pytest.mark.slow
def test_the_supervisor_holds_both_limits_whatever_the_protocol(mode):
    design = protocol([75, 75, 75], [0, 0], **{"supervisor.mode": mode})
    rng = np.random.default_rng(0)
    drawn = [[*rng.choice([30, 55, 75], 3), *rng.uniform(0, 800, 2)] for _ in range(4)]
    with load(design.controller(), None) as loaded:
        for values in ([75, 75, 75, 0, 0], [30, 30, 75, 800, 700], [75, 30, 75, 550, 100], *drawn):
            experiment = design.experiment(loaded.controller)
            experiment.parameters = dict(zip(design.stated.bounds(), values, strict=True))
            trace = play(experiment, loaded)
            assert min(verdict.margins(experiment, trace).values()) >= 0
            assert trace.final["soc"] >= 0.8


def test_the_latch_holds_a_voltage_where_riding_follows_the_temperature():
    hot = {"plant.first_temp_degC": 35}
    latched, riding = (
        simulated(protocol([75], **hot, **{"supervisor.mode": m}), None) for m in ("latch", "ride")
    )
    assert 3.9 < latched[0]["held_voltage_V"][-1] < 4.09
    assert riding[1]["max_core_temp_degC"] == pytest.approx(39.95, abs=0.05)
    assert not riding[0]["held_voltage_V"].any()


@pytest.mark.slow
def test_the_plating_margin_can_be_a_constraint(tmp_path):
    design = load_design(
        "charge-steps", {"protocol.steps": 1, "tuning.trials": 9, "limits.anode_min_V": 0.03}
    )
    design.ensure_tuned(Workshop(tmp_path))
    assert 0.03 <= simulated(design, None)[1]["min_anode_potential_V"] < 0.033


@needs("qemu-m7")
@pytest.mark.slow
def test_it_passes_hil_on_cortex_m7(tmp_path):
    result, _ = job(tmp_path, load_design("charge-steps"), "qemu-m7").hil()
    assert (result.failures, result.metrics["charge_time_s"] < 1100) == ([], True)


@pytest.mark.slow
def test_under_noise_tuning_finds_the_edge_of_the_temperature_limit(tmp_path):
    """The time alone cannot: it is within 6 % of its least from 60 to 75 A."""
    design = load_design(
        "charge-steps", {"protocol.steps": 1, "tuning": {"trials": 12, "noise": 0.05}}
    )
    design.ensure_tuned(Workshop(tmp_path))
    assert 63 < design.artifacts["bayes"].record["setting"]["step_1_A"] < 64.8
