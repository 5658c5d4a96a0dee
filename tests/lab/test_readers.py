import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cellwright.common.errors import DataError
from cellwright.lab.readers.drive_cycles import current_in_file_A
from cellwright.lab.readers.recording import read_recording
from cellwright.lab.readers.table import Hints
from tests.support import cellwright, data_file

# Time, current, voltage, step, time in the step.
ROWS = [
    (0, 0, 3.7, 1, 0),
    (600, 0, 3.7, 1, 600),
    (630, -1.5, 3.625, 2, 30),
    (1230, -1.5, 3.55, 2, 630),
    (1260, 2.25, 3.75, 3, 30),
    (4260, 2.25, 3.875, 3, 3030),
]
STATES = {1: "Rest", 2: "CC DChg", 3: "CC Chg"}
SCRATCH = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def text(header, line):
    return header + "\n" + "".join(line(*row) + "\n" for row in ROWS)


def read(folder, content, **hints):
    (folder / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(folder / "log.csv", Hints(**hints))


def assert_right(recording):
    found = np.c_[recording.time_s, recording.values["current"], recording.values["voltage"]]
    assert found == pytest.approx(np.array(ROWS)[:, :3])


PLAIN = text("time_s,current_A,voltage_V", lambda t, i, v, *_: f"{t},{i},{v}")


@pytest.mark.parametrize(
    ("name", "rows", "first", "last"),
    [
        ("bitrode_leaf_hppc_25C.csv", 13248, [1, 10, 3.327], [58968.2, -10, 3.0]),
        ("arbin_beep_fastcharge.csv", 287, [0, 6.60044, 3.29867], [1022.8913, 1.10003, 3.41199]),
        ("maccor_M50_unsigned.txt", 1792, [0, 0, 3.4625], [50113.34, -0.49996, 3.74197]),
        ("biologic_btlab.txt", 1397, [0, 0, 3.51805], [139.524, -0.899826, 3.48545]),
        ("basytec.txt", 74, [0, 0, 3.52575], [70.2358, 0.449602, 3.53285]),
        ("neware_flat.csv", 4513, [0, 0, 2.917], [256388, -9.969e-05, 0.0679]),
        ("pybop_30T_hppc.xlsx", 1194, [9.918, 0, 4.18647], [814.7, 0, 4.15849]),
    ],
)
def test_real_logs(name, rows, first, last):
    found = read_recording(data_file(f"cycler/{name}")).summary()
    assert [found["rows"], *found["first"], *found["last"]] == pytest.approx(
        [rows, *first, *last], 1e-5
    )


@pytest.mark.parametrize(
    ("name", "rows", "distance_km"),
    [
        ("uddscol.txt", 1370, 11.990),
        ("us06col.txt", 601, 12.888),
        ("fastsim_wltc_3b.csv", 1801, 23.266),
    ],
)
def test_real_drive_cycles(name, rows, distance_km):
    found = json.loads(cellwright("inspect", data_file(f"cycles/{name}"), "--json").stdout)
    assert (found["rows"], found["distance_km"]) == (rows, pytest.approx(distance_km, abs=1e-3))


@SCRATCH
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), ("  ", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Cell 7 at 25 °C\n\n"]),
    st.sampled_from([("s", 1), ("min", 60), ("h", 3600)]),
    st.sampled_from([("A", 1), ("mA", 1e3), ("µA", -1e6), ("A", -1)]),
    st.sampled_from(["{} ({})", "{}/{}", "{}[{}]", "{}_{}", None]),
)
def test_the_same_log_saved_in_any_way(
    tmp_path, encoding, marks, newline, title, time, current, style
):
    names, units = ("Time", "Current", "Voltage"), (time[0], current[0], "V")
    header = [map(style.format, names, units)] if style else [names, units]
    rows = (
        [str(x).replace(".", marks[1]) for x in (t / time[1], i * current[1], v)]
        for t, i, v, *_ in ROWS
    )
    content = title + "".join(marks[0].join(row) + "\n" for row in (*header, *rows))
    assert_right(read(tmp_path, content.replace("\n", newline).encode(encoding)))


def nested():
    lines = [
        "Cycle Index,Chg. Cap.(Ah)",
        ",Step Index,Step Type",
        ",,DataPoint,Time,Current(mA),Voltage(V)",
        "1,0.5",
    ]
    for k, (_, i, v, step, within) in enumerate(ROWS):
        lines += [f",{step},{STATES[step]}"] * (k % 2 == 0) + [
            f",,{k},{clock(within)},{1e3 * abs(i)},{v}"
        ]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "content",
    [
        nested(),
        text(
            "Battery;7\nStep;Status;Step Time;Prog Time;Voltage;Current\n;;;;[V];[A]",
            lambda t, i, v, n, w: (
                f"{n};{['PAU', 'DCH', 'CHA'][n - 1]};{clock(w)};{clock(t)};{v};{abs(i)}"
            ),
        ),
        text(
            "Step,Step Time (s),I (A),U (mV)", lambda t, i, v, n, w: f'{n},{w},{i},"{1e3 * v:,.1f}"'
        ),
        text("Date,Amps,Volts", lambda t, i, v, *_: f"2024-01-02 0{clock(t)},{i},{v}")
        + "End of test\n",
        text("Note,t,I,U", lambda t, i, v, *_: f",{t},{i},{v}") + "Total,7980,1.5,22.2\n",
    ],
    ids=["Neware nested", "Digatron", "step times", "dates", "a total"],
)
def test_other_layouts(tmp_path, content):
    assert_right(read(tmp_path, content))


def test_a_workbook_with_two_logs_needs_the_sheet_named(tmp_path):
    book = openpyxl.Workbook()
    for name in "ab":
        sheet = book.create_sheet(name)
        for row in (("Time", "Current", "Voltage"), *(row[:3] for row in ROWS)):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="--sheet"):
        read_recording(tmp_path / "a.xlsx")
    assert_right(read_recording(tmp_path / "a.xlsx", Hints(sheet="b")))


@pytest.mark.parametrize(
    ("content", "words", "hints"),
    [
        (PLAIN.replace("-", ""), "may have no sign", None),
        (PLAIN.replace(".", ","), "more values than the header", None),
        (PLAIN.replace("3.55", "#N/A"), "line 5, 'voltage_V', is '#N/A'", None),
        (PLAIN.replace("1230,-1.5,3.55", "1230,-1.5"), "line 5, is not a whole row", None),
        (PLAIN.replace("\n0,", "\n,"), "line 2, 'time_s', is ''", None),
        (PLAIN.replace("1230", "12"), "line 5, 'time_s', runs backward", None),
        (PLAIN.replace("current_A", "current (C)"), "--current-unit", {"units": {"current": "A"}}),
        (
            PLAIN.partition("\n")[2],
            "--time",
            {"columns": {"time": "1", "current": "2", "voltage": "3"}},
        ),
        ("time,speed\n0,0\n1,2\n", "--speed-unit", None),
        ("\0\1\2" * 99, "binary", None),
    ],
)
def test_what_is_ambiguous_or_damaged_is_named(tmp_path, content, words, hints):
    with pytest.raises(DataError, match=re.escape(words)):
        read(tmp_path, content)
    if hints:
        assert_right(read(tmp_path, content, **hints))


@SCRATCH
@given(st.integers(0, len(PLAIN)), st.binary(min_size=1, max_size=6))
def test_no_damage_crashes_the_reader(tmp_path, at, junk):
    try:
        found = read(tmp_path, PLAIN[:at].encode() + junk + PLAIN[at:].encode())
    except DataError as error:
        assert "log.csv" in str(error)
    else:
        assert np.all(np.diff(found.time_s) >= 0)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 << 30)
    with pytest.raises(DataError, match="over 2 GiB"):
        read_recording(tmp_path / "huge.csv")


def test_a_fast_current_profile_keeps_its_heat(tmp_path: Path):
    read(tmp_path, "t [ms],I [A]\n0,30\n500,40\n1000,-10\n2000,0\n")
    assert current_in_file_A(tmp_path / "log.csv") == pytest.approx([-np.sqrt(1250), 10])
