"""Logs written in random dialects are read back as they were."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cellwright.common.errors import DataError
from cellwright.lab.readers.recording import read_recording
from tests.lab import dialects
from tests.lab.dialects import COUNTERS, DATES, FORMATS, simulate, write

QUICK = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
SEEDS, one_of = st.integers(0, 10_000), st.sampled_from
TIME_UNITS = {"s": 1, "ms": 1e-3, "min": 60, "h": 3600}


def assert_read(found, truth, within_s=1e-3):
    assert found.time_s - found.time_s[0] == pytest.approx(truth.time_s, abs=within_s)
    assert found.values["current"] == pytest.approx(truth.current_A)
    assert found.values["voltage"] == pytest.approx(truth.voltage_V)


@QUICK
@given(
    SEEDS,
    one_of(FORMATS),
    one_of(COUNTERS),
    one_of(["Ah", "mAh"]),
    one_of(["as it is", "inverted", "by state", "by counter"]),
    one_of([("°C", 1, 0), ("K", 1, 273.15), ("°F", 1.8, 32)]),
    one_of([None, *DATES]),
)
def test_counters_signs_and_temperatures(tmp_path, seed, form, counter, unit, sign, scale, dates):
    truth = simulate(seed)
    current_A = {"as it is": truth.current_A, "inverted": -truth.current_A}
    columns = {
        "Step": truth.step,
        "Test Time (s)": truth.time_s,
        "Current (A)": current_A.get(sign, np.abs(truth.current_A)),
        "Voltage (V)": truth.voltage_V,
        f"Temperature ({scale[0]})": truth.temperature_degC * scale[1] + scale[2],
        **dialects.counter(truth, counter, unit),
    }
    if sign == "by state":
        columns["State"] = dialects.states(truth)
    if dates:
        columns["Date Time"] = dialects.wall_clock(truth.time_s, dates)
    path = write(tmp_path, columns, form)
    if sign == "by counter" and counter.startswith("unsigned"):
        with pytest.raises(DataError, match="may have no sign"):
            read_recording(path)
        return
    found = read_recording(path)
    assert_read(found, truth)
    assert found.charge_Ah == pytest.approx(truth.charge_Ah, abs=1e-9)
    assert found.temperature_degC == pytest.approx(truth.temperature_degC)
    assert "contradicts" not in found.taken["charge"]


@QUICK
@given(
    SEEDS,
    one_of([1.0, 10.0, 900.0, 7200.0]),
    one_of(["Test Time", "Test Time (s)", "Time", "Step Time", "Step Time (min)", None]),
    one_of(list(TIME_UNITS)),
    one_of(list(DATES)),
    one_of(["csv", "semicolons", "parquet"]),
)
def test_the_wall_clock_settles_the_time(tmp_path, seed, every_s, title, unit, dates, form):
    truth = simulate(seed, every_s)
    columns = {
        "Timestamp": dialects.wall_clock(truth.time_s, dates),
        "Step": truth.step,
        "Current (A)": truth.current_A,
        "Voltage (V)": truth.voltage_V,
    }
    if title:
        columns[title] = (truth.step_time_s if "Step" in title else truth.time_s) / TIME_UNITS[unit]
    assert_read(read_recording(write(tmp_path, columns, form)), truth, within_s=0.01)


@QUICK
@given(SEEDS, one_of(COUNTERS), one_of(["min", "h", "ms", "mA"]), st.booleans())
def test_the_counter_settles_a_unit_that_is_not_stated(tmp_path, seed, counter, unit, steps):
    truth = simulate(seed)
    if unit == "mA":
        columns = {"Time (s)": truth.time_s, "Current": truth.current_A * 100}
        truth.current_A, truth.charge_Ah = truth.current_A / 10, truth.charge_Ah / 10
    else:
        columns = {"Time": truth.time_s / TIME_UNITS[unit], "Current (A)": truth.current_A}
    columns |= {"Voltage": truth.voltage_V, **dialects.counter(truth, counter)}
    found = read_recording(write(tmp_path, columns | ({"Step": truth.step} if steps else {})))
    assert_read(found, truth)
    assert found.charge_Ah == pytest.approx(truth.charge_Ah, abs=1e-9)


@QUICK
@given(SEEDS, st.integers(-2, 2), one_of([1, -1]), st.booleans(), st.integers(0, 1))
def test_the_sign_withstands_a_lag_and_spikes(tmp_path, seed, lag, sign, restless, spikes):
    random = np.random.default_rng(seed)
    current_A = random.uniform(-3, 3, 200) if restless else simulate(seed).current_A
    voltage_V = 3.7 + 0.03 * current_A + 2e-4 * np.cumsum(current_A)
    voltage_V = voltage_V.take(np.arange(len(current_A)) - lag, mode="clip")
    voltage_V[random.integers(len(current_A), size=spikes * 4 * restless)] += 1
    columns = {"t": np.arange(len(current_A)), "I": sign * current_A, "U": voltage_V}
    found = read_recording(write(tmp_path, columns))
    assert found.values["current"] == pytest.approx(current_A)


@QUICK
@given(
    one_of(["gz", "parquet", "mat73", "mat", "xlsx", "xls", "csv"]),
    st.floats(0, 1),
    st.binary(max_size=4),
)
def test_no_damage_to_any_format_crashes_the_reader(tmp_path, form, at, junk):
    truth = simulate(0)
    columns = {"Time": truth.time_s, "Current": truth.current_A, "Voltage": truth.voltage_V}
    columns |= {"Date": dialects.wall_clock(truth.time_s, "American"), "Ah": truth.charge_Ah}
    whole = (path := write(tmp_path, columns, form)).read_bytes()
    place = int(at * len(whole))
    path.write_bytes(whole[:place] + (junk and junk + whole[place + len(junk) :]))
    try:
        found = read_recording(path)
    except DataError as error:
        assert path.name in str(error)
    else:
        assert np.all(np.diff(found.time_s) >= 0)
