"""What a new charge and the clearing of a trip keep, and what they start again."""

import re
from dataclasses import replace

import numpy as np
import pytest

import cellwright as cw
from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.hil.device import Continuing, InProcessDevice
from cellwright.hil.loop import Loop
from tests.firmware.protection_stage import Cell, Stage, charger, heater, obedient
from tests.firmware.test_saved_block import Saving, said
from tests.support import Restarting


@pytest.fixture(scope="module")
def loaded():
    with load(charger(largest_charge_Ah=0.5), None) as each:
        yield each


def test_a_new_charge_keeps_a_trip_and_a_cleared_trip_keeps_the_count_of_the_charge(loaded):
    stage = Stage(loaded, Cell())
    stage.play(200, 2).assert_trips("charge_too_large")
    loaded.clear_trip()
    assert loaded.finding() == (Tier.none, Diagnosis.none)
    stage.play(1, 2).assert_trips("charge_too_large")
    loaded.new_charge()
    stage.play(1, 2).assert_trips("charge_too_large")
    loaded.clear_trip()
    assert stage.play(20, 2)["current_A"][-1] == 2


def test_a_cleared_trip_comes_back_only_if_its_sensor_is_still_broken(loaded):
    stage = Stage(loaded, Cell(soc=0.3, capacity_Ah=3))
    stage.play(10, 1).play(5, 1, current_A=lambda _: 3).assert_trips("current_mismatch")
    loaded.clear_trip()
    stage.play(6, 1, current_A=lambda _: 3).assert_trips("current_mismatch")
    loaded.clear_trip()
    assert set(stage.play(30, 1)["status"]) == {"ok"}
    assert stage["current_A"][-1] == 1


def test_a_new_charge_does_not_end_the_wait_of_a_cell_that_was_too_cold(loaded):
    stage = Stage(loaded, Cell(core_degC=-0.5, air_degC=-0.5))
    assert stage.play(3, 1).findings() == ["derate too_cold_to_charge"]
    stage.plant.core_degC = stage.plant.air_degC = 0.2
    loaded.new_charge()
    assert list(stage.play(14, 1)["current_A"] > 0) == [False] * 12 + [True] * 2


def test_clearing_no_trip_changes_nothing(loaded):
    Stage(loaded, Cell()).play(10, 2)
    before = loaded.save(2000)
    loaded.clear_trip()
    assert loaded.save(2000) == before


def test_one_controller_can_have_a_chargers_protection_and_a_heaters():
    film = replace(heater().protection, temperature="core_degC", ambient=None, pump=None, load=None)
    of_cell = charger()
    outputs = *of_cell.outputs, heater().outputs[0]
    both = obedient([x.name for x in of_cell.measurements], outputs, (of_cell.protection, film))
    assert both.diagnostics[2:4] == ("voltage_room_V", "temperature_room_K")
    with load(both, None) as loaded:
        loaded.set_parameters({"current_A": 2, "heat_W": 1000})
        assert (loaded.step([3.6, 0, 0.3, 25, 25])[1] > 0).all()
        loaded.new_charge()
        current_A, heat_W = loaded.step([3.6, 0, 0.3, -5, -5])[1]
        assert (current_A, heat_W) == (0, 1000)
        loaded.new_charge()
        assert loaded.step([3.6, 0, 0.3, 49.99, 49.99])[1][1] < 0
    with pytest.raises(cw.InputError, match="only one protection of each kind"):
        replace(both, protection=(film, film))


@pytest.mark.slow
def test_the_charger_keeps_the_cells_age_in_a_block_that_is_far_smaller():
    saving = Saving("charge-fast", duration_s=7200, seed=4)
    design, controller = saving.design, saving.controller
    assert saving.learned_bytes < saving.size_bytes / 5

    def charge(loaded):
        experiment = design.experiment(controller)
        trace = Loop(experiment).run(Continuing(loaded), timed=False)
        assert trace["least_anode_potential_V"].min() > 0
        assert trace["soc"][-1] == pytest.approx(0.8, abs=0.015)
        return trace["estimated_capacity_Ah"]

    with saving.fresh() as first, saving.fresh() as later:
        unknown_Ah, *_, learned_Ah = charge(first)
        block = first.save(saving.learned_bytes, learned_only=True)
        assert said(later.restored(block)) == ("own", {"learned", "parameters"})
        assert abs(charge(later)[0] - learned_Ah) < abs(unknown_Ah - learned_Ah) / 3
        later.reset()
        assert later.step([3.4, 0, 25])[0] == Status.ok
        assert saving.found(later, "estimated_capacity_Ah") == pytest.approx(unknown_Ah, abs=0.02)


@pytest.mark.slow
def test_a_pack_goes_on_from_a_block_without_the_copies_of_its_model():
    saving = Saving("charge-fast", precision="single", duration_s=900, series=3)
    former_bytes = re.search(r"FORMER_BYTES (\d+)", saving.tree.files["generated/cw_state.h"])[1]
    assert saving.size_bytes < 0.65 * int(former_bytes), "though it holds more of each cell"
    with saving.fresh() as loaded:
        steady, restarted = (
            Loop(saving.design.experiment(saving.controller)).run(each(loaded), timed=False)
            for each in (InProcessDevice, Restarting)
        )
    assert restarted["soc"] == pytest.approx(steady["soc"], abs=0.01)
    restores = slice(9, None, 30)
    doubts_V = (each["deviation_anode_V"][restores] for each in (restarted, steady))
    assert np.divide(*doubts_V) == pytest.approx(1, abs=0.2)
