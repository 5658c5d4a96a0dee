"""Each check of a pack's protection and supervisor has a scene that only it gets right."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.design.hostile import with_hostile_law
from cellwright.design.parts.supervisor import Mode
from cellwright.hil import harm
from cellwright.hil.interventions import first_opening
from tests.design.builtin import packed
from tests.design.builtin.packed import diagnoses, lived
from tests.support import planted

PACK, SENSORS, LIMITER = (f"protection/pack{x}.c" for x in ("", "_sensors", "_limiter"))
SUPERVISOR = "parts/supervisor.c"
CHARGE = {"use": "charge", "duration_s": 400}
DRIVE = {"duration_s": 400, "seed": 3}
# So that a runaway reaches the other limits.
LAX = {"protection.over_current_rate": (50.0, 50.0, 50.0)}


class Check(NamedTuple):
    run: dict
    holds: Callable
    removal: tuple[str, str, str]


def fault(kind, signal=None, size=None, start_s=100, **more):
    return [{"kind": kind, "signal": signal, "size": size, "start_s": start_s, **more}]


def opens(name, by_s, latches=True):
    def holds(experiment, trace):
        found = first_opening(experiment.controller, trace)
        if not (found and found[1].name == name and found[0] <= by_s):
            return False
        is_open = not any(
            trace[f"commanded_{x}_contactor"][found[0]] for x in ("negative", "positive")
        )
        return is_open and (trace["status"][found[0]] == Status.safety_trip) == latches

    return holds


def does_no_harm(experiment, trace):
    return harm.first_harm_s(harm.extremes(experiment, trace)) is None


def never(path, condition):
    return path, condition, f"false && {condition}"


def tier(limit):
    call = "counts ? excess[limit] : NAN"
    return PACK, call, f"limit != {limit} && {call}"


def stuck(name, start_s=0):
    return fault("actuator_loss", name, 1, start_s)


CHECKS = {
    "over_voltage": Check(
        CHARGE
        | {
            "keys": LAX,
            "first_soc": 0.93,
            "target_soc": 1.0,
            "faults": fault("runaway_charger", size=5),
        },
        opens("over_voltage", 115),
        tier("CW_OVER_V"),
    ),
    "under_voltage": Check(
        DRIVE
        | {"keys": LAX, "first_soc": 0.12, "faults": fault("runaway_load", size=10, start_s=0)},
        opens("under_voltage", 400, latches=False),
        tier("CW_UNDER_V"),
    ),
    "over_temperature": Check(
        CHARGE
        | {"keys": LAX, "ambient_degC": 50.0, "duration_s": 900, "faults": stuck("heater_duty")},
        opens("over_temperature", 900, latches=False),
        tier("CW_OVER_DEGC"),
    ),
    "charge_over_current": Check(
        CHARGE | {"faults": fault("runaway_charger", size=8)},
        opens("charge_over_current", 108),
        tier("CW_OVER_CHARGE_A"),
    ),
    "discharge_over_current": Check(
        CHARGE | {"first_soc": 0.6, "faults": fault("runaway_load", size=20)},
        opens("discharge_over_current", 145),
        tier("CW_OVER_DISCHARGE_A"),
    ),
    "a warning that lasts": Check(
        CHARGE
        | {"ambient_degC": -25.0, "parameters": {"heat_until_degC": -40}}
        | {"faults": fault("runaway_charger", size=0.2)},
        opens("charge_over_current", 125),
        never(PACK, "worsens && excess > tiers->beyond[0]"),
    ),
    "reading_lost": Check(
        CHARGE | {"faults": fault("nan", "voltage_2_V")},
        opens("reading_lost", 102, latches=False),
        never(PACK, "is_blind, spec->sensor_delay_s"),
    ),
    "sense_wire_open": Check(
        CHARGE | {"faults": fault("open_wire", "voltage_1_V", 0.4, 0)},
        opens("sense_wire_open", 3, latches=False),
        (PACK, "is_lost || evidence->wire_open", "is_lost"),
    ),
    "a fault that keeps coming back": Check(
        CHARGE
        | {
            "faults": [
                x for s in (50, 150, 250) for x in fault("nan", "current_A", None, s, duration_s=5)
            ]
        },
        lambda _, trace: (
            [trace["status"][s] for s in (149, 249, 399)] == [0, 0, Status.safety_trip]
        ),
        never(PACK, "state->openings >= MOST_OPENINGS"),
    ),
    "voltage_jumped": Check(
        CHARGE | {"faults": fault("bias", "voltage_2_V", -0.04)},
        opens("voltage_jumped", 102),
        never(SENSORS, "is_off(cell->apart_V"),
    ),
    "voltage_stuck": Check(
        CHARGE | {"faults": fault("stuck", "voltage_2_V")},
        opens("voltage_stuck", 160),
        never(SENSORS, "is_off(cell->witness_V"),
    ),
    "current_jumped": Check(
        CHARGE | {"faults": fault("bias", "current_A", -4, 200)},
        opens("current_jumped", 202),
        never(SENSORS, "is_unanswered(now->current_A - before_A.last"),
    ),
    "current_stuck": Check(
        DRIVE | {"faults": fault("dropout", "current_A", start_s=0)},
        opens("current_stuck", 200),
        never(SENSORS, "cw_abs(moved_V) > gate_V"),
    ),
    "temperature_jumped": Check(
        CHARGE | {"faults": fault("bias", "surface_temp_1_degC", -3)},
        opens("temperature_jumped", 102),
        never(SENSORS, "is_off(own->believed_degC"),
    ),
    "temperature_stuck": Check(
        CHARGE | {"duration_s": 900, "faults": fault("stuck", "surface_temp_1_degC", start_s=0)},
        opens("temperature_stuck", 900),
        never(SENSORS, "cw_abs(seen->rise_K - own->stood_K)"),
    ),
    "link_mismatch": Check(
        CHARGE | {"faults": fault("actuator_loss", "positive_contactor")},
        opens("link_mismatch", 104),
        never(PACK, "was_closed && cw_abs(share - 1)"),
    ),
    "precharge_failed": Check(
        CHARGE | {"faults": fault("actuator_loss", "precharge_contactor", start_s=0)},
        opens("precharge_failed", 8),
        never(SUPERVISOR, "!passed && (cw_real)own->stage_s"),
    ),
    **{
        f"a welded {side} contactor": Check(
            CHARGE | {"faults": stuck(f"{side}_contactor")},
            opens("contactor_welded", 5),
            never(SUPERVISOR, "risen > RISEN_SHARE"),
        )
        for side in ("negative", "positive", "precharge")
    },
    "both welded": Check(
        DRIVE | {"faults": stuck("negative_contactor") + stuck("positive_contactor")},
        opens("contactor_welded", 80),
        never(SUPERVISOR, "stays_live && is_held"),
    ),
    "heater_failed": Check(
        CHARGE | {"ambient_degC": -10.0, "faults": fault("actuator_loss", "heater_duty")},
        lambda *run: "heater_failed" in diagnoses(run[1]) and does_no_harm(*run),
        never(PACK, "asked_A > 0"),
    ),
    "a hot pack is not heated": Check(
        CHARGE | {"ambient_degC": 43.0, "parameters": {"heat_until_degC": 80}},
        lambda _, trace: not trace["heat_W"].any(),
        (PACK, "!(state->limiter.hottest_degC < warmest_degC)", "warmest_degC > 1000"),
    ),
    "a heater does not drain a cell": Check(
        CHARGE
        | {"ambient_degC": -30.0, "first_soc": 0.04, "duration_s": 1500}
        | {"faults": fault("actuator_loss", "heater_current_A", start_s=0)},
        lambda _, trace: Mode.fault not in trace["state"] and trace["lowest_voltage_V"].min() > 2.7,
        never(LIMITER, "heater_A > by_voltage_A"),
    ),
    "a heater draws more from an empty pack": Check(
        CHARGE
        | {"keys": {"cell": packed.LFP.replace("lfp280", "lfp_wide"), "heater.power_W": 1.0}}
        | {"ambient_degC": -17.0, "first_soc": 0.03, "duration_s": 1200}
        | {"faults": fault("actuator_loss", "heater_current_A", start_s=0)},
        lambda _, trace: Mode.fault not in trace["state"] and trace["lowest_voltage_V"].min() < 2.2,
        (PACK, "cw_fmin(spec->even_V.lower, state->limiter.mean_V)", "spec->even_V.lower"),
    ),
    "the voltage's taper": Check(
        CHARGE
        | {
            "first_soc": 0.9,
            "target_soc": 1.0,
            "faults": fault("actuator_loss", "charge_voltage_V", 13, 0),
        },
        lambda _, trace: (
            trace["highest_voltage_V"].max() < 4.195 and Mode.fault not in trace["state"]
        ),
        (LIMITER, "cw_fmin(by_heat_A, by_voltage_A[side])", "by_heat_A"),
    ),
    "the heat's taper": Check(
        CHARGE | {"ambient_degC": 41.0, "duration_s": 1500},
        lambda _, trace: trace["highest_temp_degC"].max() < 45,
        (LIMITER, "shares[side] * most_A[side]", "most_A[side]"),
    ),
}


def plays(check, change=lambda tree: tree):
    _, experiment, trace, _ = lived(change=change, **check.run)
    return check.holds(experiment, trace)


@pytest.mark.parametrize("name", CHECKS)
def test_a_check_does_its_job(name):
    assert plays(CHECKS[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", CHECKS)
def test_its_scene_goes_wrong_without_it(name):
    assert not plays(CHECKS[name], lambda tree: planted(tree, *CHECKS[name].removal))


@pytest.mark.parametrize(
    ("removal", "signal"),
    [
        (None, None),
        pytest.param(
            never(PACK, "!was_closed && !is_charged"), "inrush_share", marks=pytest.mark.slow
        ),
        pytest.param(
            (LIMITER, ", by_rating_A[side])", ", by_rating_A[side] + 99)"),
            "overload_s",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_law_that_closes_everything_and_offers_all_does_no_harm(monkeypatch, removal, signal):
    design, own, _ = packed.built()
    hostile = with_hostile_law(own, "full", "single")
    tree = packed.assemble(hostile, None, precision="single")
    monkeypatch.setattr(packed, "built", lambda: (design, hostile, tree))
    change = (lambda x: planted(x, *removal)) if removal else (lambda x: x)
    _, experiment, trace, _ = lived(change=change, ambient_degC=3.0, **CHARGE)
    harmed = [x.signal for x in harm.extremes(experiment, trace) if x.harm_s is not None]
    assert harmed == [signal] * bool(signal)
    assert trace["current_A"].max() > 0.3


@pytest.mark.parametrize(
    "signal", ["voltage_2_V", "current_A", "surface_temp_1_degC", "link_voltage_V"]
)
def test_single_false_readings_open_nothing(signal):
    """Of any size, at the start, in a precharge and in a drive."""
    rng, scale = np.random.default_rng(1), {"V": 1, "A": 40, "degC": 30}[signal.rpartition("_")[2]]
    sizes = scale * rng.choice([-1, 1], 90) * 10 ** rng.uniform(-2, 0, 90)
    faults = [
        fault("bias", signal, x, 7 * k, duration_s=1)[0] for k, x in enumerate(sizes.tolist())
    ]
    for seed in (0, 3):
        trace = lived(faults=faults, duration_s=700, seed=seed).trace
        assert Mode.fault not in trace["state"] and trace["current_A"].min() < -5
