"""A log, brought to a device's sample time."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwright.common.errors import DataError
from cellwright.lab.readers.recording import Recording
from cellwright.lab.resampling import resample


def log_of(time_s, current_A, **more):
    time_s, current_A = np.asarray(time_s, float), np.asarray(current_A, float)
    values = {"current": current_A, "voltage": 3.7 + 0.03 * current_A}
    return Recording(Path("log.csv"), time_s, values, **more)


@given(st.integers(0, 10_000), st.sampled_from([1.0, 5.0, 40.0]))
def test_no_charge_is_lost_and_the_voltage_stays_with_its_current(seed, sample_s):
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(np.r_[0, rng.uniform(0.2, 0.5, 1500)])
    time_s *= 520 / time_s[-1]
    current_A = np.repeat(rng.uniform(-6, 3, 1501), rng.integers(1, 9, 1501))[:1501]
    stream = resample(log_of(time_s + 1e4, current_A), sample_s)
    assert stream.time_s == pytest.approx(np.arange(0, 520.5, sample_s))
    charge_C = np.diff(time_s) @ current_A[1:]
    assert sample_s * stream.current_A[1:].sum() == pytest.approx(charge_C, abs=1e-6)
    assert stream.voltage_V == pytest.approx(3.7 + 0.03 * stream.current_A, abs=1e-3)
    assert not stream.gaps


def test_a_pulse_between_two_samples_counts():
    time_s = np.arange(0, 20.01, 0.1)
    stream = resample(log_of(time_s, -10.0 * (np.abs(time_s - 7.5) < 0.15)), 5.0)
    assert stream.current_A == pytest.approx([0, 0, -0.6, 0, 0])


def test_a_dropout_at_a_steady_current_is_bridged():
    stream = resample(log_of(np.r_[0:100, 400:500], np.full(200, -2.0)), 1.0)
    assert (len(stream.time_s), set(stream.current_A), stream.resumes) == (500, {-2}, set())
    assert [(str(gap), gap.bridged) for gap in stream.gaps] == [("99 to 400 s", True)]


def test_a_dropout_in_a_drive_is_left_out():
    stream = resample(log_of(np.r_[0:100, 900:1000], np.sin(np.arange(200)) - 1), 1.0)
    assert (stream.time_s[99:101].tolist(), stream.resumes) == ([99, 900], {100})
    assert [gap.bridged for gap in stream.gaps] == [False]


def test_the_counter_shows_an_unlogged_discharge_but_never_enters_the_current():
    time_s = np.r_[0:100, 1000:1100]
    stream = resample(log_of(time_s, 0 * time_s, charge_Ah=-0.3 * (time_s > 500)), 1.0)
    assert not stream.current_A.any()
    assert [str(gap) for gap in stream.gaps] == ["99 to 1000 s, in which the counter moved -0.3 Ah"]


@pytest.mark.parametrize(
    ("time_s", "cause"), [([0, 1, 2], "less than a sample"), (range(0, 10**8, 10**4), "time-unit")]
)
def test_a_log_of_no_use_is_refused(time_s, cause):
    with pytest.raises(DataError, match=cause):
        resample(log_of(time_s, np.ones(len(time_s))), 5.0)
