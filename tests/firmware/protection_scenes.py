"""Each scene shows one check of protection at work, and asserts what it must do."""

import math

import numpy as np

from tests.firmware.protection_stage import SAMPLE_S, Cell, Pack, Stage, open_circuit_V


def frozen(noise=0.0):
    first, rng = [], np.random.default_rng(0)
    return lambda value: (first.append(value), first[0] + rng.normal(0, noise))[1]


def shifted(by):
    return lambda value: value + by


def the_voltage_is_held_at_its_limit(loaded):
    stage = Stage(loaded, Cell(soc=0.6)).play(70, 6)
    assert 4.195 < stage["voltage_V"].max() <= 4.2
    assert stage["finding"][-1] == "limit voltage_limited"


def a_discharge_is_held_at_the_lower_limit(loaded):
    stage = Stage(loaded, Cell(soc=0.5, ohm=0.1)).play(90, -6)
    assert 3.0 <= stage["voltage_V"].min() < 3.005


def the_start_of_a_sample_is_limited_too(loaded):
    stage = Stage(loaded, Cell(soc=0.5, ohm=0.1)).play(60, 6)
    stage.plant.offset_V_s = -0.002  # so that the voltage falls through each sample
    stage.play(16, 6)
    assert 4.19 < stage["start_V"].max() <= 4.2


def the_voltage_at_rest_ends_the_charge(loaded):
    stage = Stage(loaded, Cell(soc=0.9, offset_V=0.08)).play(900, 6)
    assert 4.14 < open_circuit_V(stage.plant.soc) + 0.08 <= 4.151


def the_voltage_at_rest_ends_a_discharge(loaded):
    stage = Stage(loaded, Cell(soc=0.1, offset_V=-0.08)).play(900, -6)
    assert 3.349 <= open_circuit_V(stage.plant.soc) - 0.08 < 3.36


def the_temperature_is_held_at_its_limit(loaded):
    stage = Stage(loaded, Cell(soc=0, loss_W_K=0.1, air_degC=36, core_degC=36)).play(200, 6)
    assert 39.5 < stage["core_degC"].max() <= 40
    assert stage["finding"][-1] == "limit temperature_limited"


def a_full_cell_takes_no_more(loaded):
    stage = Stage(loaded, Cell(soc=0.98)).play(100, 6)
    assert 0.999 < stage.plant.soc <= 1.001
    assert stage["finding"][-1] == "limit soc_limited"


def a_cold_cell_is_not_charged_until_it_has_recovered(loaded):
    stage = Stage(loaded, Cell(core_degC=-2, air_degC=10)).play(40, 3)
    thawed = np.argmax(stage["core_degC"] >= 0)
    assert np.argmax(stage["current_A"] > 0) == thawed + 1 + 60 / SAMPLE_S
    assert stage["finding"][0] == "derate too_cold_to_charge"
    assert Stage(loaded, Cell(core_degC=-2, air_degC=-2)).play(5, -1)["current_A"][-1] == -1


def a_hot_cell_is_not_charged(loaded):
    stage = Stage(loaded, Cell(core_degC=46, air_degC=46)).play(1, 3)
    assert (stage.findings(), stage.plant.current_A) == (["derate too_hot_to_charge"], 0)


def voltage_tiers(loaded, excess_V, samples):
    cell = Cell(soc=1, offset_V=0.1 + excess_V)
    return Stage(loaded, cell).play(samples, 0)


def a_little_too_much_voltage_warns_after_its_delay(loaded):
    found = list(voltage_tiers(loaded, 0.012, 9)["finding"])
    assert found == ["none none", *["warn voltage_beyond_limit"] * 8]


def more_derates_and_the_derating_outlasts_it(loaded):
    stage = voltage_tiers(loaded, 0.02, 3)
    assert stage["finding"][-1] == "derate voltage_beyond_limit"
    assert list(stage.play(15, -3)["current_A"]) == [-1.5] * 13 + [-3] * 2


def still_more_trips_after_its_delay_and_latches(loaded):
    stage = voltage_tiers(loaded, 0.03, 6)
    assert set(stage["status"]) == {"ok"}
    stage.play(1, 0).assert_trips("voltage_beyond_limit")
    stage.plant.offset_V = 0
    assert not stage.play(20, -3)["current_A"].any()


def a_cell_far_too_hot_trips(loaded):
    Stage(loaded, Cell(core_degC=51, air_degC=51)).play(7, 0).assert_trips(
        "temperature_beyond_limit"
    )


def a_frozen_voltage_trips(loaded):
    stage = Stage(loaded, Cell()).play(30, 3).play(40, 3, voltage_V=frozen())
    stage.assert_trips("voltage_stuck")
    assert not stage["current_A"][stage["finding"] == "derate sensor_test"].any()


def a_voltage_with_nothing_but_noise_trips(loaded):
    stage = Stage(loaded, Cell()).play(30, 3).play(60, 3, voltage_V=frozen(0.002))
    stage.assert_trips("voltage_stuck")


def a_jump_of_the_voltage_trips(loaded):
    Stage(loaded, Cell()).play(80, 3).play(3, 3, voltage_V=shifted(-0.02)).assert_trips(
        "voltage_jumped"
    )


def a_glitch_holds_the_current_and_passes(loaded):
    stage = Stage(loaded, Cell()).play(80, 3).play(2, 5, voltage_V=shifted(-0.05))
    assert (stage.findings(), list(stage["current_A"])) == (["derate reading_in_doubt"], [3, 3])
    assert (stage.play(9, 5).findings(), stage.plant.current_A) == (["none none"], 5)


def a_lost_reading_stops_the_charge_while_it_lasts(loaded):
    for sensor in ("voltage_V", "core_degC", "soc"):
        stage = Stage(loaded, Cell()).play(9, 3).play(9, 3, **{sensor: shifted(math.nan)})
        assert (stage.findings(), stage["current_A"].any()) == (["derate reading_lost"], False)
        assert stage.play(2, 3).plant.current_A == 3


def a_frozen_temperature_trips(loaded):
    stage = Stage(loaded, Cell(soc=0)).play(9, 6).play(150, 6, core_degC=frozen())
    stage.assert_trips("temperature_stuck")


def a_jump_of_the_temperature_trips(loaded):
    stage = Stage(loaded, Cell()).play(30, 3).play(3, 3, core_degC=shifted(2))
    stage.assert_trips("temperature_jumped")


def a_soc_that_stands_or_jumps_trips(loaded):
    for misread in (frozen(), shifted(-0.015), shifted(0.015)):
        Stage(loaded, Cell()).play(9, 3).play(12, 3, soc=misread).assert_trips("soc_implausible")


def a_current_other_than_the_commanded_trips(loaded):
    Stage(loaded, Cell()).play(9, 3).play(3, 3, current_A=shifted(0.4)).assert_trips(
        "current_mismatch"
    )


def temperatures_far_apart_trip(loaded):
    Stage(loaded, Cell()).play(3, 3, core_degC=shifted(-20)).assert_trips("temperatures_disagree")


def a_core_that_falls_alone_trips_before_anything_is_learned(loaded):
    stage = Stage(loaded, Cell()).play(1, 3).play(3, 3, core_degC=shifted(-1.08))
    stage.assert_trips("temperatures_disagree")


def a_voltage_that_the_soc_cannot_have_trips(loaded):
    stage = Stage(loaded, Cell(soc=0.5)).play(400, 0, voltage_V=shifted(-0.3))
    stage.assert_trips("voltage_soc_disagree")


def too_large_a_charge_trips(loaded):
    stage = Stage(loaded, Cell(soc=0, capacity_Ah=2.9)).play(1000, 2)
    stage.assert_trips("charge_too_large")
    assert 2.5 < 2.9 * stage.plant.soc < 2.51


def too_long_a_charge_trips_unless_a_rest_has_ended_it(loaded):
    stage = Stage(loaded, Cell(soc=0)).play(1000, 0.35).play(362, 0).play(1790, 0.35)
    assert stage.findings() == ["none none"]
    stage.play(20, 0.35).assert_trips("charge_too_long")


def a_resting_cell_is_healthy_and_can_then_be_charged(loaded):
    stage = Stage(loaded, Cell()).play(5000, 0)
    assert stage.findings() == ["none none"]
    assert stage.play(5, 3).plant.current_A == 3


def the_pack_is_cooled_against_the_law_at_its_upper_limit(loaded):
    stage = Stage(loaded, Pack(45, 45, load_A=30)).play(900, 4000, 0.1)
    assert 49.5 < stage["pack_degC"].max() < 50.3
    assert (stage["heat_W"][-1] < -500, stage["pump"][-1]) == (True, 1)


def the_pack_is_held_at_its_lower_limit(loaded):
    stage = Stage(loaded, Pack(-15, -15)).play(600, -4000, 1)
    assert -20 <= stage["pack_degC"].min() < -19.5


def the_pump_keeps_the_coolant_within_its_limit(loaded):
    stage = Stage(loaded, Pack(0, 0)).play(100, -4000, 0.1)
    assert np.array_equal(stage["pump"][1:] == 1, stage["pack_degC"][:-1] < -5)
    assert stage["finding"][-1] == "limit coolant_limited"


def a_pack_far_too_hot_trips(loaded):
    Stage(loaded, Pack(61, 61)).play(3, -4000, 1).assert_trips("temperature_beyond_limit")


def a_frozen_pack_temperature_trips_within_a_kelvin(loaded):
    stage = Stage(loaded, Pack()).play(60, 4000, 1, pack_degC=frozen())
    stage.assert_trips("temperature_stuck")
    assert stage.plant.pack_degC < 21


def a_frozen_reading_under_a_small_command_trips_in_the_end(loaded):
    stage = Stage(loaded, Pack(air_degC=5)).play(4000, 400, 1, pack_degC=frozen())
    stage.assert_trips("temperature_stuck")
    assert stage["pack_degC"].max() < 35


def a_pack_sensor_that_has_come_off_trips(loaded):
    stage = Stage(loaded, Pack(air_degC=5)).play(200, 1500, 1)
    stage.play(900, 1500, 1, pack_degC=frozen(0.05)).assert_trips("temperature_stuck")


def a_jump_of_the_pack_temperature_trips(loaded):
    stage = Stage(loaded, Pack()).play(50, 1000, 1).play(7, 1000, 1, pack_degC=shifted(-1.3))
    stage.assert_trips("temperature_jumped")


def a_heater_that_does_nothing_trips(loaded):
    stage = Stage(loaded, Pack(load_A=20, works=False)).play(200, 4000, 1)
    stage.assert_trips("heat_unanswered")


def a_pack_held_at_its_reference_is_healthy(loaded):
    rounded = {"pack_degC": lambda value: round(value, 1)}
    for heat_W in (0, 150, 2000):
        stage = Stage(loaded, Pack(air_degC=5, loss_W_K=heat_W / 15))
        assert set(stage.play(3000, heat_W, 1, **rounded)["status"]) == {"ok"}
        assert abs(stage["pack_degC"] - 20).max() < 1.5
