"""Logs whose columns disagree: what is provably right is taken, and the rest is refused."""

import json
import re
from datetime import datetime

import numpy as np
import pytest

from cellwright.common.errors import DataError
from cellwright.lab.readers.recording import read_recording
from cellwright.lab.readers.table import Hints
from tests.lab import dialects
from tests.lab.dialects import simulate, wall_clock, write
from tests.support import LOGS, cellwright

TRUTH = simulate(1)
TIME_S, ROWS = TRUTH.time_s, np.arange(len(TRUTH.time_s))
MEASURED = {"Current (A)": TRUTH.current_A, "Voltage (V)": TRUTH.voltage_V}
TIMED = {"Time (s)": TIME_S, **MEASURED}


def read(folder, columns, /, **hints):
    return read_recording(write(folder, columns), Hints(**hints))


@pytest.mark.parametrize(
    ("name", "rows", "lasts_s", "third_A", "words"),
    [
        ("maccor_minutes.txt", 10, 540, -2, "in min, corrected from s to agree with 'DPT Time'"),
        ("ms_as_s.csv", 10, 90, -2, "in ms, corrected from s"),
        ("zero_at_step_start.csv", 14, 900, -2, "4 rows where it falls back"),
        ("clock_midnight.csv", 10, 90, -2, "midnight"),
        ("maccor_test_sec_iso.txt", 10, 0.9, -2, "Test (Sec)"),
        ("maccor_test_sec.txt", 10, 90, -2, "Test (Sec)"),
        ("biologic_abs_time.mpt", 10, 90, -0.2, "clock times"),
        ("voltage_lags_one_row.csv", 13, 181, -2, "positive current charges"),
        ("rest_only_noise.csv", 6, 50, 0, "assumed"),
        ("biologic_zero_voltage.mpt", 6, 50, -0.2, "4 rows of 0 V"),
        ("biologic_shifted.mpt", 10, 90, -0.02, "tabs"),
        ("novonix_potential.csv", 10, 324, -2, "Potential"),
        ("whole_rows_quoted.csv", 10, 324, -2, "commas"),
        ("arbin_two_sheets.xlsx", 10, 90, -2, "continue each other"),
    ],
)
def test_faults_seen_in_real_files(name, rows, lasts_s, third_A, words):
    found = read_recording(LOGS / name)
    assert (len(found.time_s), np.ptp(found.time_s)) == pytest.approx((rows, lasts_s))
    assert found.values["current"][2] == pytest.approx(third_A)
    assert found.values["voltage"].min() > 3
    assert words in " ".join(found.taken.values())


def test_one_step_does_not_outweigh_the_drift():
    with pytest.raises(DataError, match="disagree on the sign"):
        read_recording(LOGS / "sign_flipped_by_one_step.csv")


def test_a_drive_cycle_with_units_in_brackets():
    found = read_recording(LOGS / "speed_tab_brackets.txt").summary()
    assert (found["rows"], found["top_speed_m_s"]) == (8, pytest.approx(12 * 0.44704))


def test_inspect_shows_the_charge_that_was_not_logged():
    found = json.loads(cellwright("inspect", LOGS / "hppc_unlogged_discharge.csv", "--json").stdout)
    assert (found["last"], found["charge_Ah"]) == ([11364, 0, 3.2], pytest.approx([-2, 0]))
    assert found["taken"]["charge"] == "'Ah', in Ah"


def clocks(shift_s, start=datetime(2024, 3, 14, 10), style="British"):
    return wall_clock(TIME_S + shift_s * (ROWS >= 30), style, start)


SPRING, AUTUMN = datetime(2024, 3, 31, 1, 55), datetime(2024, 10, 27, 2, 55)
AMBIGUOUS = datetime(2024, 2, 1, 23, 57)
STEPS = {"Step": TRUTH.step, "Step Time (s)": TRUTH.step_time_s}
FIRST_OF_STEP = np.diff(TRUTH.step, prepend=0) > 0


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Date": clocks(3600, SPRING)}, "daylight saving"),
        ({"Date": clocks(-3600, AUTUMN)}, "daylight saving"),
        ({"Time": clocks(-3600, AUTUMN, "time of day")}, "daylight saving"),
        ({"Date": clocks(0, AMBIGUOUS)}, "day and month"),
        ({"Time": [each[:8] for each in clocks(0, datetime(2024, 1, 1, 12, 57), "AM and PM")]}, ""),
        (
            dict(
                zip(
                    ("Date", "Time"),
                    np.array([*map(str.split, clocks(0, AMBIGUOUS))]).T,
                    strict=True,
                )
            ),
            "",
        ),
        ({"Test Time": TIME_S / 60, "Date": clocks(-3600, AUTUMN)}, "-3600 s in all"),
        ({"Test Time": TIME_S / 3600, "Date": clocks(90_000)}, "90000 s in all"),
        ({"Test Time": TIME_S * 1e3, "Date": [each[:-3] for each in clocks(0)]}, "in ms"),
        ({"Test Time": TIME_S / 60, **STEPS}, "to agree with 'Step Time (s)'"),
        ({"Test Time": TIME_S % 250, "Date": clocks(0)}, "bridged"),
        ({"Test Time": np.where(ROWS == 20, 7, TIME_S), "Date": clocks(0)}, "runs backward"),
        ({"Test Time": TIME_S + 500 * (ROWS > 1), "Date": clocks(0), **STEPS}, "1 jump not shown"),
        ({"Test Time": TIME_S * ~FIRST_OF_STEP, "Date": clocks(0), **STEPS}, "falls back"),
        (
            {
                **STEPS,
                "Step Time (s)": (TRUTH.step_time_s - 10 * (TRUTH.step > 0)),
                "Date": clocks(0),
            },
            "between steps",
        ),
        ({**STEPS, "Date": clocks(3600, SPRING)}, "added up"),
    ],
)
def test_the_time_is_recovered(tmp_path, columns, words):
    found = read(tmp_path, columns | MEASURED)
    assert found.time_s - found.time_s[0] == pytest.approx(TIME_S)
    assert words in found.taken["time"]


STATES = dialects.states(TRUTH)


@pytest.mark.parametrize(
    ("columns", "words", "hints"),
    [
        (
            {"Time (s)": TIME_S * 10, "Date": clocks(0)},
            "the times disagree",
            {"columns": {"time": "Date"}},
        ),
        ({"Time (s)": TIME_S * np.where(ROWS < 40, 1, 1e3), "Date": clocks(0)}, "disagree", None),
        ({"Time (min)": TIME_S, **STEPS}, "the times disagree", {"units": {"time": "s"}}),
        ({"Date": clocks(86400, datetime(2024, 2, 1, 10))}, "the day or the month first", None),
        ({"Time (s)": TIME_S * 1e6}, "over ten years", {"units": {"time": "us"}}),
        (
            {"Time (s)": TIME_S * 1e3, "Ah": TRUTH.charge_Ah},
            "--time-unit or --current-unit",
            {"units": {"time": "ms"}},
        ),
        (
            {
                "Time (s)": TIME_S,
                "State": np.char.replace(
                    np.char.replace(STATES, " Chg", " Dis-charge"), "DChg", "Chg"
                ),
            },
            "disagree on the sign",
            {"sign": "charge"},
        ),
    ],
)
def test_what_cannot_be_proved_is_refused(tmp_path, columns, words, hints):
    with pytest.raises(DataError, match=re.escape(words)):
        read(tmp_path, columns | MEASURED)
    if hints:
        found = read(tmp_path, columns | MEASURED, **hints)
        assert np.c_[found.time_s, found.values["current"]] == pytest.approx(
            np.c_[TIME_S, TRUTH.current_A]
        )


@pytest.mark.parametrize(
    ("title", "factor", "kept", "words"),
    [
        ("Capacity", 1e3, 1, "in mAh"),
        ("Capacity (Ah)", 1e3, 1, "in mAh, corrected from Ah"),
        ("Capacity (Ah)", 2, 2, "contradicts the current"),
        ("Capacity", 2, None, "left out"),
        ("Capacity (mAh/g)", 7, None, ""),
        ("Capacity (Ah)", 0, None, "counts nothing"),
    ],
)
def test_a_doubtful_counter(tmp_path, title, factor, kept, words):
    found = read(tmp_path, TIMED | {title: factor * TRUTH.charge_Ah})
    assert found.time_s == pytest.approx(TIME_S)
    assert (
        found.charge_Ah is None
        if kept is None
        else found.charge_Ah == pytest.approx(kept * TRUTH.charge_Ah)
    )
    assert words in found.taken.get("charge", "")


@pytest.mark.parametrize("style", ["signed", "inverted", "unsigned", "pair"])
def test_a_counter_keeps_what_flowed_in_a_gap(tmp_path, style):
    truth = simulate(1)
    after = np.flatnonzero(truth.step == 2)[1] < ROWS
    truth.charge_Ah -= 0.5 * after
    columns = {"Time (s)": TIME_S + 3600 * after, "Voltage (V)": truth.voltage_V - 0.2 * after}
    found = read(tmp_path, MEASURED | columns | dialects.counter(truth, style))
    assert found.charge_Ah == pytest.approx(truth.charge_Ah)


def test_the_user_names_or_drops_the_optional_columns(tmp_path):
    columns = TIMED | {"Ah": 3 * TRUTH.charge_Ah, "Z": 1e3 * TRUTH.charge_Ah, "Probe": ROWS + 300}
    named = {"charge": "Z", "temperature": "Probe"}
    found = read(tmp_path, columns, columns=named, units={"charge": "mAh", "temperature": "K"})
    assert found.charge_Ah == pytest.approx(TRUTH.charge_Ah)
    assert found.temperature_degC == pytest.approx(ROWS + 26.85)
    assert read(tmp_path, columns, columns={"charge": "none"}).charge_Ah is None
    with pytest.raises(DataError, match="--temperature-unit"):
        read(tmp_path, columns, columns=named, units={"temperature": "ohm"})


def test_temperatures_come_from_sensors_that_work(tmp_path):
    holed = np.where(ROWS % 7 == 3, "", (20 + ROWS / 10).astype(str))
    sensors = {"T1 [°C]": ROWS - 2500, "T2 [°C]": holed, "Chamber Temp": [""] * len(ROWS)}
    found = read(tmp_path, TIMED | sensors)
    assert found.temperature_degC[:-1] == pytest.approx(20 + ROWS[:-1] / 10)
    assert found.ambient_degC is None
    assert read(tmp_path, TIMED | {"T1 [°C]": ROWS - 2500}).temperature_degC is None


def test_a_charge_at_constant_voltage_has_its_sign(tmp_path):
    columns = {"t": range(7), "I": [0, 1, 0.5, 0.2, 0.1, 0.1, 0], "U": [3.5, 3.8, *[4.2] * 5]}
    assert read(tmp_path, columns).values["current"].tolist() == columns["I"]
