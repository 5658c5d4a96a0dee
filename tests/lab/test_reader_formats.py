"""The layouts of particular cyclers, and the formats that are not text."""

import logging
import sys
from types import SimpleNamespace

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
import scipy.io

from cellwright.common import progress
from cellwright.common.errors import DataError
from cellwright.lab.readers import layout, rows
from cellwright.lab.readers.recording import read_recording
from cellwright.lab.readers.table import Hints
from tests.lab.dialects import simulate, wall_clock, write, write_workbook
from tests.support import data_file

TRUTH = simulate(2)
TABLE = np.c_[TRUTH.time_s, TRUTH.current_A, TRUTH.voltage_V]
VECTORS = dict(zip(("time", "current", "voltage"), TABLE.T, strict=True))


def assert_right(found):
    assert np.c_[found.time_s, *found.values.values()] == pytest.approx(TABLE)


@pytest.mark.parametrize(
    ("titles", "factors"),
    [
        (
            "Test Time / s|Current / A|Voltage / V|Net Capacity / Ah|Surface Temperature T1 / degC",
            1,
        ),
        ("test_time_second|current_ampere|voltage_volt|net_capacity_ah|temperature_t1_celsius", 1),
        (
            "Total Time (Seconds)|Current (mA)|Voltage (mV)|Capacity (mAh)"
            "|Cell surface temperature (°C)",
            [1, 1e3, 1e3, 1e3, 1],
        ),
        (
            "Run Time (h)|Current (A)|Potential (V)|Capacity (Ah)|Temperature (°C)",
            [1 / 3600, 1, 1, 1, 1],
        ),
        ("Test (Min)|mAmps|Volts|mAmp-hr|Temp 1", [1 / 60, 1e3, 1e3, 1e3, 1]),
        ("time/s|<I>/mA|Ewe/V|(Q-Qo)/C|Temperature/Â°C", [1, 1e3, 1, 3600, 1]),
        ("time/s|I/mA|<Ewe/V>|Q-Qo/mA.h|Temperature/°C", [1, 1e3, 1, 1e3, 1]),
        ("t|I|V|Ah|T", 1),
    ],
    ids=["BDF", "BDF's names", "PEC", "Novonix", "Maccor", "BioLogic", "EC-Lab", "letters"],
)
def test_the_titles_of_cyclers(tmp_path, titles, factors):
    table = np.c_[TABLE, TRUTH.charge_Ah, TRUTH.temperature_degC] * factors
    path = write(tmp_path, dict(zip(titles.split("|"), table.T, strict=True)), "tabs")
    found = read_recording(path.rename(tmp_path / "cell.042"))
    assert_right(found)
    assert found.charge_Ah == pytest.approx(TRUTH.charge_Ah)
    assert found.temperature_degC == pytest.approx(TRUTH.temperature_degC)


@pytest.mark.parametrize(
    ("variables", "options", "hints"),
    [
        (VECTORS, {}, {}),
        (VECTORS, {"format": "4"}, {}),
        ({"test": {"name": "cell 7", "data": VECTORS, "limits": [2.5, 4.2]}}, {}, {}),
        ({"log": {**VECTORS, "voltage": {"U": TRUTH.voltage_V}}}, {"do_compression": True}, {}),
        ({"log": np.rec.fromarrays(TABLE.T, names=list(VECTORS))}, {}, {}),
        (
            {
                "a": {k: v[:9] for k, v in VECTORS.items()},
                "b": {k: v[9:] for k, v in VECTORS.items()},
            },
            {},
            {},
        ),
        ({"a": VECTORS | {"time": 2 * TRUTH.time_s}, "b": VECTORS}, {}, {"sheet": "b"}),
        ({"data": TABLE}, {}, {"columns": {"time": "1", "current": "2", "voltage": "3"}}),
    ],
    ids=["plain", "version 4", "nested", "scattered", "by row", "in parts", "two logs", "matrix"],
)
def test_matlab_files(tmp_path, variables, options, hints):
    scipy.io.savemat(tmp_path / "a.mat", variables, **options)
    assert_right(read_recording(tmp_path / "a.mat", Hints(**hints)))
    if hints:
        with pytest.raises(DataError, match=r"--sheet|--time"):
            read_recording(tmp_path / "a.mat")


@pytest.mark.parametrize("kind", ["datetime64[ns]", "timedelta64[ms]"])
def test_parquet_with_typed_times_and_missing_values(tmp_path, kind):
    since = np.datetime64("2024-03-14") if "date" in kind else np.timedelta64(0, "s")
    times = (since + np.r_[TRUTH.time_s, 9999].astype("timedelta64[s]")).astype(kind)
    columns = {"time": times, "I": [*TRUTH.current_A, None], "V": [*TRUTH.voltage_V, None]}
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "a.bdf")
    found = read_recording(tmp_path / "a.bdf")
    assert_right(found)
    assert found.taken["left out"] == "1 row without values"


@pytest.mark.parametrize("suffix", ["xls", "xlsx"])
def test_sheets_that_continue_each_other(tmp_path, suffix):
    titles, table = ["Test_Time(s)", "Current(A)", "Voltage(V)"], TABLE.tolist()
    sheets = {
        "Channel_1_3": [[x.upper() for x in titles[::-1]], *(row[::-1] for row in table[40:])],
        "Channel_1_1": [titles, *table[:20]],
        "Channel_1_2": table[20:40],
        "Statistics_1": [titles, *table[::10]],
    }
    assert_right(read_recording(write_workbook(tmp_path / f"a.{suffix}", sheets)))


BINARY = [
    ("a.mpr", b"BIO-LOGIC MODULAR FILE\x1a", "yadg.extractors", "biologic"),
    ("a.nda", b"NEWARE2024", "fastnda", "neware"),
    ("a.ndax", b"PK\3\4", "fastnda", "neware"),
]


@pytest.mark.parametrize(("name", "start", "module", "extra"), BINARY)
def test_a_damaged_file_or_a_missing_extra_is_named(
    tmp_path, monkeypatch, name, start, module, extra
):
    (tmp_path / name).write_bytes(start + bytes(range(256)))
    with pytest.raises(DataError, match=f"{name} (is not a whole|has no header)"):
        read_recording(tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DataError, match=rf"cellwright\[{extra}\]"):
        read_recording(tmp_path / name)


def test_biologics_galvanostatic_current_comes_from_its_charge(tmp_path, monkeypatch):
    """No library writes these files, so this stands in for the one that reads them."""
    import xarray

    arrays = {
        "time": (TRUTH.time_s, "s"),
        "dq": (1e3 * np.diff(TRUTH.charge_Ah, prepend=0), "mA·h"),
        "Ewe": (TRUTH.voltage_V, "V"),
    }
    data = xarray.Dataset({k: ("uts", v, {"units": unit}) for k, (v, unit) in arrays.items()})
    monkeypatch.setitem(
        sys.modules, "yadg.extractors", SimpleNamespace(extract=lambda *_, **__: data)
    )
    (tmp_path / "a.mpr").write_bytes(BINARY[0][1])
    assert_right(read_recording(tmp_path / "a.mpr"))


def test_a_long_file_is_read_in_chunks_with_progress(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(rows, "_LONG_MB", 1)
    monkeypatch.setattr(progress, "_LOG_EVERY_S", -1)
    count = 8 * layout._CHUNK_ROWS + 1
    time_s = np.arange(count) / 3
    columns = {"Test Time": time_s / 60, "Date": wall_clock(time_s, "American"), "I": time_s % 7}
    path = write(tmp_path, columns)
    with caplog.at_level(logging.INFO, "cellwright"):
        found = read_recording(path)
    np.testing.assert_allclose(
        np.c_[found.time_s, found.values["current"]], np.c_[time_s, time_s % 7]
    )
    assert "Reading log.csv, MB: 1 of" in caplog.text


@pytest.mark.parametrize(
    ("name", "last_Ah", "warmest_degC"),
    [
        ("panasonic/fit/25degC_5Pulse_HPPC_Pan18650PF.mat", -2.773, 27.94),
        ("a123/A123_DYN_50_P25_s1.csv", 3.3884 - 5.3908, None),
        ("a123/A123_OCV_P25_S3.csv", 2.063, None),
    ],
)
def test_real_counters_and_temperatures(name, last_Ah, warmest_degC):
    found = read_recording(data_file(name))
    assert found.charge_Ah[-1] == pytest.approx(last_Ah, abs=1e-3)
    assert found.summary().get("temperature_degC", [0, None])[1] == pytest.approx(
        warmest_degC, abs=0.01
    )


@pytest.mark.parametrize(
    "name", ["bitrode_leaf_hppc_25C.csv", "maccor_M50_unsigned.txt", "neware_flat.csv"]
)
def test_real_counters_that_restart_follow_the_current(name):
    found = read_recording(data_file(f"cycler/{name}"))
    flowed_Ah = np.cumsum(found.values["current"] * np.diff(found.time_s, prepend=0)) / 3600
    assert np.abs(found.charge_Ah - flowed_Ah).max() < 0.01 * np.ptp(flowed_Ah)
