"""Each check of protection does its job, and its scene fails when the check is taken out."""

import ctypes
from functools import cache

import pytest

from cellwright.codegen.builder import build_library
from cellwright.codegen.protection.findings import MEANINGS, Diagnosis
from cellwright.codegen.tree import assemble
from tests.firmware import protection_scenes as scenes
from tests.firmware.protection_stage import charger, heater, lone_voltmeter
from tests.support import load_tree, planted


def never(file, condition):
    return file, condition, f"(false && ({condition}))"


# By controller: each scene, with the edit that takes its check out.
CHECKS = {
    charger: {
        "the_voltage_is_held_at_its_limit": (
            "cell",
            "fmin(spec->voltage_V.upper,",
            "fmin(9,",
        ),
        "a_discharge_is_held_at_the_lower_limit": (
            "cell",
            "fmax(spec->voltage_V.lower,",
            "fmax(0,",
        ),
        "the_start_of_a_sample_is_limited_too": (
            "cell",
            "fmax(reach_V, voltage",
            "fmax(reach_V, -1 + voltage",
        ),
        "the_voltage_at_rest_ends_the_charge": ("cell", "spec->at_rest_V.upper", "9"),
        "the_voltage_at_rest_ends_a_discharge": ("cell", "spec->at_rest_V.lower", "0"),
        "the_temperature_is_held_at_its_limit": never(
            "charger", "!(cw_cell_room_K(cell, current_A) >= 0)"
        ),
        "a_full_cell_takes_no_more": never(
            "charger", "!(cw_cell_room_soc(cell, current_A, soc) >= 0)"
        ),
        "a_cold_cell_is_not_charged_until_it_has_recovered": (
            "charger",
            "spec->charging_degC.lower",
            "-99",
        ),
        "a_hot_cell_is_not_charged": never("charger", "hottest_degC > spec->charging_degC.upper"),
        "a_little_too_much_voltage_warns_after_its_delay": never("checks", "reached[WARN]"),
        "more_derates_and_the_derating_outlasts_it": (
            "charger",
            "derated ? spec",
            "derated && false ? spec",
        ),
        "still_more_trips_after_its_delay_and_latches": never("checks", "reached[TRIP]"),
        "a_cell_far_too_hot_trips": ("charger", "hottest_degC - spec->temp_max_degC", "0"),
        "a_frozen_voltage_trips": (
            "watch",
            "if (frozen || detached)",
            "if ((false && frozen) || detached)",
        ),
        "a_jump_of_the_voltage_trips": never("watch", "is_off_course(watch, spec, error)"),
        "a_glitch_holds_the_current_and_passes": (
            "checks",
            "CW_SAMPLE_TIME_S >= delay_s",
            "0 >= 0 * delay_s",
        ),
        "a_lost_reading_stops_the_charge_while_it_lasts": (
            "watch",
            "leeway == CW_FREE ? command : 0",
            "command",
        ),
        "a_frozen_temperature_trips": ("cell", "answer_s < LONGEST_ANSWER_S", "answer_s < 0"),
        "a_jump_of_the_temperature_trips": never("watch", "is_off_course(watch, spec, error)"),
        "a_soc_that_stands_or_jumps_trips": never("cell", "soc_ignores_charge(cell, soc)"),
        "a_current_other_than_the_commanded_trips": ("cell", "> spec->current_tolerance_A", "> 99"),
        "temperatures_far_apart_trip": ("cell", "> spec->temp_spread_K", "> 99"),
        "a_core_that_falls_alone_trips_before_anything_is_learned": (
            "cell",
            "if (parted ||",
            "if ((false && parted) ||",
        ),
        "a_voltage_that_the_soc_cannot_have_trips": ("cell", "!spec->knows_open_circuit", "true"),
        "too_large_a_charge_trips": never(
            "charger", "state->passed_As.total > spec->largest_charge_As"
        ),
        "too_long_a_charge_trips_unless_a_rest_has_ended_it": never(
            "charger", "state->lasted_s.total > spec->longest_charge_s"
        ),
        "a_resting_cell_is_healthy_and_can_then_be_charged": (
            "watch",
            " || !isfinite(answer_s)",
            "",
        ),
    },
    lone_voltmeter: {
        "a_voltage_with_nothing_but_noise_trips": never("watch", "seems_detached(watch, spec)"),
    },
    heater: {
        "the_pack_is_cooled_against_the_law_at_its_upper_limit": (
            "heater",
            "limit(state, heat_W, range.lower, 1, finding)",
            "heat_W",
        ),
        "the_pack_is_held_at_its_lower_limit": (
            "heater",
            "limit(state, heat_W, range.upper, -1, finding)",
            "heat_W",
        ),
        "the_pump_keeps_the_coolant_within_its_limit": never(
            "heater", "coolant_needs_flow(temp_degC, heat_W)"
        ),
        "a_pack_far_too_hot_trips": ("heater", "cw_fmax(above_K, below_K)", "0"),
        "a_frozen_pack_temperature_trips_within_a_kelvin": never(
            "watch", "seems_frozen(watch, spec, error)"
        ),
        "a_frozen_reading_under_a_small_command_trips_in_the_end": never(
            "heater", "added_K > BELIEVED_K"
        ),
        "a_pack_sensor_that_has_come_off_trips": never("watch", "seems_detached(watch, spec)"),
        "a_jump_of_the_pack_temperature_trips": never("watch", "is_off_course(watch, spec, error)"),
        "a_heater_that_does_nothing_trips": ("heater", "temp_degC, spec->lag_K", "temp_degC, 99"),
        "a_pack_held_at_its_reference_is_healthy": never("watch", "watch->tested > 0u && moved"),
    },
}
EACH = pytest.mark.parametrize(
    ("make", "scene", "edit"),
    [pytest.param(make, *each, id=each[0]) for make in CHECKS for each in CHECKS[make].items()],
)


@cache
def built(make):
    controller = make()
    return controller, assemble(controller, None)


@EACH
def test_it_works(make, scene, edit):
    with load_tree(*built(make)) as loaded:
        getattr(scenes, scene)(loaded)


@pytest.mark.slow
@EACH
def test_it_is_missed_when_taken_out(make, scene, edit):
    (controller, tree), (file, old, new) = built(make), edit
    with (
        load_tree(controller, planted(tree, f"protection/{file}.c", old, new)) as loaded,
        pytest.raises(AssertionError),
    ):
        getattr(scenes, scene)(loaded)


def test_c_and_python_name_each_diagnosis_alike():
    name_of = ctypes.CDLL(str(build_library(built(heater)[1]))).cw_diagnosis_name
    name_of.restype = ctypes.c_char_p
    names = [name_of(code).decode() for code in range(len(Diagnosis) + 1)]
    assert names == [*(each.name for each in Diagnosis), "unknown"]
    assert set(MEANINGS) == set(Diagnosis) - {Diagnosis.none}
