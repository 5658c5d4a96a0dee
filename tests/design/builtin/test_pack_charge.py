"""charge-fast on cells in series, with its shipped tunings."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cellwright import InputError
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.design.builtin.charger.pack import drawn_pack
from cellwright.design.builtin.packs import sensed_by
from cellwright.design.episodes import Portable, play_seed
from cellwright.design.files import load_design
from cellwright.hil import verdict
from cellwright.hil.faults.kinds import Fault, check_faults
from cellwright.hil.fmea.cases import Plan
from cellwright.hil.interventions import first_trip
from cellwright.hil.loop import play
from cellwright.plant.aged.population import Ageing
from cellwright.plant.pack import OneByOne, Pack
from cellwright.plant.plug import AtAPlug, Situation
from tests.support import job, needs


def pack(**keys):
    return load_design("charge-fast", {"series": 3, "law": "policy"} | keys)


@pytest.fixture(scope="module")
def portable():
    return Portable(pack())


def test_one_tuning_serves_every_size_but_not_a_single_cell():
    def identities(**keys):
        design = pack(**keys)
        return [design.identity(design.given()[name]) for name in ("population", "imitation")]

    assert identities(series=2) == identities(series=192, **{"pack.soc_spread": 0.05})
    assert identities(series=2)[0] not in (
        identities(series=1)[0],
        identities(**{"pack.rise_ratio": 1.5})[0],
    )


def test_the_trace_is_of_the_worst_cell():
    plant = drawn_pack(pack(series=4).stated.cell, Situation(25, 0.1, 0.8))
    plant.advance({"current_A": 8.0}, 30)
    found = plant.signals()
    anodes_V = [found[f"anode_potential_{k}_V"] for k in range(1, 5)]
    assert found["anode_potential_V"] == min(anodes_V) < max(anodes_V)
    assert found["soc"] == max(found[f"soc_{k}"] for k in range(1, 5)) > found["lowest_soc"]
    assert found["voltage_V"] == max(plant.measure()[f"voltage_{k}_V"] for k in range(1, 5))
    assert found["core_temp_degC"] == plant.cells.readings()[1].max()


def test_the_ideal_charge_of_a_pack_rides_its_worst_cells_limits():
    design = pack(series=2, duration_s=40)
    trace = design.stated.ideal_trace()
    metrics = design.metrics(design.experiment(design.controller()), trace)
    assert (metrics["limiting_cell"], trace["current_A"][0]) == (None, pytest.approx(15))
    assert metrics["min_anode_potential_V"] == pytest.approx(0, abs=2e-4)


def test_an_fmea_tries_the_limiting_cells_sensors_and_both_its_wires():
    design = pack(series=12)
    controller, healthy = design.controller(), {"current_A": np.ones(3), "limiting_cell": [6, 2, 6]}
    spared = design.stated.spared_sensors(SimpleNamespace(controller=controller), healthy)
    cases = Plan.parse([], ["voltage_1_V=0.1"]).cases(controller, 2000, spared)
    assert {each.signal for each in cases if each.part == "sensor" and each.fault == "bias"} == {
        "voltage_1_V",
        "voltage_6_V",
        "surface_temp_2_degC",
        "current_A",
    }
    wires = {each.signal for each in cases if each.fault == "open_wire"}
    assert wires == {"voltage_1_V", "voltage_5_V", "voltage_6_V"}
    with pytest.raises(InputError, match="has another above it"):
        check_faults([Fault(kind="open_wire", signal="voltage_12_V")], controller, 100)


@pytest.mark.slow
def test_a_weak_cell_without_a_thermometer_sets_the_current_and_is_named(portable):
    design, loaded = portable.open()
    cell, settings = design.stated.cell, design.settings
    cells = OneByOne([cell.plant(each, 0.1) for each in (Ageing(), Ageing(), settings.cells.worst)])
    with loaded:
        experiment = design.experiment(loaded.controller)
        experiment.plant = sensed_by(
            loaded.controller,
            AtAPlug(Pack(cells, 4), Situation(25, 0.1, 0.8), 2.5, 45, 5),
            settings,
            5.0,
        )
        trace = play(experiment, loaded)
    assert not any(verdict.conduct(experiment, trace)[0].values())
    metrics = design.metrics(experiment, trace)
    assert (metrics["limiting_cell"], metrics["cell_nearest_plating"]) == (3, 3)
    assert 0 < metrics["min_anode_potential_V"] < 0.015 < trace["anode_potential_1_V"].min()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "diagnosis"),
    [
        ({"kind": "open_wire", "signal": "voltage_2_V"}, "sense_wire_open"),
        ({"kind": "open_wire", "signal": "voltage_1_V", "size": -0.03}, "sense_wire_open"),
        ({"kind": "open_wire", "signal": "voltage_1_V", "size": 1.0}, "sense_wire_open"),
        ({"kind": "bias", "signal": "voltage_3_V", "size": -0.1}, "voltage_jumped"),
        ({"kind": "stuck", "signal": "voltage_3_V"}, "voltage_stuck"),
    ],
)
def test_protection_watches_every_cell_and_wire(portable, fault, diagnosis):
    design, loaded = portable.open()
    with loaded:
        experiment = design.with_settings(duration_s=900).experiment(loaded.controller)
        experiment = replace(experiment, faults=[Fault(start_s=600.0, **fault)], goal=None)
        trace = play(experiment, loaded)
    assert first_trip(loaded.controller, trace)[1] == Diagnosis[diagnosis]
    assert not any(verdict.conduct(experiment, trace)[0].values())


@pytest.mark.slow
def test_the_mpc_charges_a_pack_far_sooner_than_cccv():
    times_s = {}
    for law in ("mpc", "cccv"):
        design, experiment, trace = play_seed(Portable(pack(law=law)), 500)
        assert not any(verdict.conduct(experiment, trace)[0].values())
        times_s[law] = design.metrics(experiment, trace)["charge_time_s"]
        assert np.nanmax(trace["estimated_soc"]) == pytest.approx(0.8, abs=0.005)
    assert times_s["mpc"] < 0.6 * times_s["cccv"]


@pytest.mark.slow
@needs("qemu-m4")
def test_the_policy_charges_16_cells_on_the_small_chip(tmp_path):
    result, _ = job(tmp_path, pack(series=16, duration_s=40), "qemu-m4").hil()
    assert result.verdict == "pass"
    assert result.memory["stack_used_bytes"] < result.memory["stack_reserved_bytes"]
    assert "The cell that sets the current" in (tmp_path / "report.html").read_text()
