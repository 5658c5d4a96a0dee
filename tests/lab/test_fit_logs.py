"""What is done to a log before a fit: its spikes, its gaps, its counter and its unit of time."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwright.common.errors import DataError
from cellwright.lab.fitting.logs import prepare
from tests.lab.known_cells import drive, logged, plain_cell, pulses, random_cell

PULSES = logged(plain_cell(), pulses())
DRIVE = logged(random_cell(1), drive(0), ambient_degC=0.0)


def changed(recording, rows=slice(None), **columns):
    found = recording.values | {"time_s": recording.time_s, "charge_Ah": recording.charge_Ah}
    found = {name: None if x is None else x[rows] for name, x in (found | columns).items()}
    values = {name: found.pop(name) for name in ("current", "voltage")}
    return replace(recording, values=values, temperature_degC=None, **found)


def unlogged(rested_s=300):
    """The rows that are left without the long discharges and the start of each rest."""
    within_s = PULSES.time_s % sum(duration_s for _, duration_s, _ in pulses(1))
    return (within_s < 385) | (within_s > 750 + rested_s)


@pytest.mark.parametrize("recording", [PULSES, DRIVE])
@pytest.mark.parametrize("counter", [True, False])
def test_a_sound_log_is_left_alone(recording, counter):
    log = prepare([recording if counter else changed(recording, charge_Ah=None)])
    assert not log.spiked.any() and not log.gaps.any()
    assert np.cumsum(log.passed_Ah) == pytest.approx(recording.charge_Ah, abs=1e-6)


@given(st.integers(0, 1000), st.sampled_from([0.2, -0.3, 1.0, -3.0]), st.integers(1, 2))
def test_spikes_of_voltage_are_found_and_nothing_else(seed, size_V, width):
    starts = 50 * np.random.default_rng(seed).choice(range(1, 50), 8, replace=False) + seed % 50
    spiked = np.isin(range(len(PULSES.time_s)), starts[:, None] + range(width))
    log = prepare([changed(PULSES, voltage=PULSES.values["voltage"] + size_V * spiked)])
    # Beside a step of current, a spike of the step's own size may pass, or shift the blame a row.
    assert np.sum(spiked != log.spiked) <= 2 * width * (abs(size_V) < 0.5)


def test_a_spike_of_current_adds_no_charge():
    current_A = PULSES.values["current"].copy()
    current_A[np.searchsorted(PULSES.time_s, 1200)] = -500
    log = prepare([changed(PULSES, current=current_A, charge_Ah=None)])
    assert (log.spiked.sum(), log.span_Ah) == pytest.approx((1, np.ptp(PULSES.charge_Ah)))


@pytest.mark.parametrize("digit_Ah", [1e-9, 1e-3])
@pytest.mark.parametrize("clock_runs", [True, False])
def test_the_counter_bridges_gaps(digit_Ah, clock_runs):
    recording = changed(PULSES, unlogged(), charge_Ah=(PULSES.charge_Ah // digit_Ah) * digit_Ah)
    if not clock_runs:
        steps_s = np.diff(recording.time_s, prepend=0)
        recording.time_s = np.cumsum(np.where(steps_s > 100, 1, steps_s))
    log = prepare([recording])
    assert (log.gaps.sum(), log.span_Ah) == pytest.approx((10, np.ptp(PULSES.charge_Ah)), rel=0.01)


def test_without_a_counter_the_gaps_are_named():
    with pytest.raises(DataError, match=r"has \d+ gaps .* 380 to 1070 s"):
        prepare([changed(PULSES, unlogged(), charge_Ah=None)])


def test_a_dropout_in_a_drive_is_named():
    rows = (DRIVE.time_s < 1000) | (DRIVE.time_s > 1900)
    assert prepare([changed(DRIVE, rows)]).span_Ah == pytest.approx(np.ptp(DRIVE.charge_Ah))
    with pytest.raises(DataError, match="999 to 1901 s"):
        prepare([changed(DRIVE, rows, charge_Ah=None)])


def test_a_rest_that_is_logged_slowly_is_no_gap():
    steps = [(0, 10, 1), *[(-2, 180, 2), (0, 3, 1), (0, 3600, 600)] * 8]
    recording = changed(logged(random_cell(2), steps, ambient_degC=0.0), charge_Ah=None)
    assert prepare([recording]).span_Ah == pytest.approx(2.4)


@pytest.mark.parametrize("factor", [0.5, 0.9, 1.2])
def test_a_counter_that_contradicts_the_current_is_refused(factor):
    with pytest.raises(DataError, match="the charge counter shows"):
        prepare([changed(PULSES, charge_Ah=factor * PULSES.charge_Ah)])


@pytest.mark.parametrize(("factor", "unit"), [(1e3, "ms"), (1 / 60, "min"), (1 / 3600, "or h")])
def test_a_wrong_unit_of_time_is_suspected(factor, unit):
    with pytest.raises(DataError, match=f"unit of time .*{unit}"):
        prepare([changed(PULSES, time_s=factor * PULSES.time_s, charge_Ah=None)])


@pytest.mark.parametrize("counter", [True, False])
def test_rows_that_begin_their_interval_are_counted_so(counter):
    current_A = np.r_[PULSES.values["current"][1:], 0]
    jump_V = 0.03 * (current_A - PULSES.values["current"])
    recording = changed(PULSES, current=current_A, voltage=PULSES.values["voltage"] + jump_V)
    log = prepare([recording if counter else changed(recording, charge_Ah=None)])
    assert log.flowed_A == pytest.approx(PULSES.values["current"])


def test_parts_are_joined_in_order_or_refused():
    parts = [changed(PULSES, rows) for rows in (slice(0, 1500), slice(1499, None))]
    assert prepare(parts).span_Ah == pytest.approx(np.ptp(PULSES.charge_Ah))
    with pytest.raises(DataError, match="--separate"):
        prepare(parts[::-1])


def test_a_pack_is_refused():
    with pytest.raises(DataError, match="not one cell"):
        prepare([changed(PULSES, voltage=12 * PULSES.values["voltage"])])
