"""Files that would take all the memory or time are refused, and the limit is named."""

import gzip
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
import xlwt

from cellwright.common.errors import DataError
from cellwright.lab.fitting.thermal import read_log
from cellwright.lab.readers import limits
from cellwright.lab.readers.drive_cycles import current_in_file_A
from cellwright.lab.readers.recording import read_recording
from tests.lab.dialects import write, write_workbook
from tests.support import LOGS, cellwright

COLUMNS = {"time_s": [0, 1, 2], "current_A": [0, 1, 1], "voltage_V": [3.7, 3.75, 3.75]}
ROWS = [list(COLUMNS), *zip(*COLUMNS.values(), strict=True)]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS).encode()
MATLAB = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
every_reader = pytest.mark.parametrize("read", [read_recording, current_in_file_A, read_log])


def assert_read(path):
    found = read_recording(path)
    assert [each.tolist() for each in (found.time_s, *found.values.values())] == [*COLUMNS.values()]


@every_reader
@pytest.mark.parametrize(("before", "line"), [(b"", 1), (TEXT, 5)])
def test_a_line_of_300_MB(tmp_path, read, before, line):
    (tmp_path / "a.gz").write_bytes(gzip.compress(before) + gzip.compress(b"1," * 500_000) * 300)
    with pytest.raises(DataError, match=f"line {line}, is over 1 MiB long"):
        read(tmp_path / "a.gz")


@pytest.mark.parametrize("filler", [b"x", b" ", b"a ( ", b"1"])
def test_the_longest_line_is_read_and_one_more_byte_is_not(tmp_path, filler):
    line = filler * (limits.LONGEST_LINE_BYTES // len(filler))
    (tmp_path / "a.csv").write_bytes(b"Title\n" + line + b"\n" + TEXT)
    assert_read(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_bytes(b"Title\n" + line + b"x\n" + TEXT)
    with pytest.raises(DataError, match="line 2, is over"):
        read_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("form", ["gz", "xlsx", "parquet", "mat73"])
def test_the_size_counts_once_it_is_unpacked(tmp_path, monkeypatch, form):
    if form == "mat73":
        path = write(tmp_path, COLUMNS, form)
        with h5py.File(path, "a") as file:
            file.create_dataset("huge", (1, 10**9), float, compression="gzip")
    else:
        path = write(tmp_path, dict.fromkeys(COLUMNS, np.arange(3000.0)), form)
        monkeypatch.setattr(limits, "LARGEST_BYTES", path.stat().st_size)
    with pytest.raises(DataError, match="when it is unpacked"):
        read_recording(path)


@pytest.mark.parametrize(
    ("form", "limit", "words"),
    [
        ("csv", "MOST_ROWS", "over 2 rows"),
        ("parquet", "MOST_ROWS", "over 2 rows"),
        ("xlsx", "MOST_CELLS", "sheet of over 2 cells"),
        ("xls", "LONGEST_LINE_BYTES", "has a row with over"),
        ("parquet", "LONGEST_LINE_BYTES", "has a row with over"),
    ],
)
def test_rows_cells_and_text_are_counted(tmp_path, monkeypatch, form, limit, words):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(DataError, match=words):
        read_recording(write(tmp_path, COLUMNS, form))


def test_archives_are_not_opened_further(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(gzip.compress(TEXT)))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", TEXT)
    for name in ("a.gz", "a.zip"):
        with pytest.raises(DataError, match="Unpack it first"):
            read_recording(tmp_path / name)


def with_stray_cell(path, row, column):
    cells = [(r, c, x) for r, line in enumerate(ROWS) for c, x in enumerate(line)]
    cells.append((row, column, 7))
    if path.suffix == ".ods":
        return _write_ods(path, cells)
    book = xlwt.Workbook() if path.suffix == ".xls" else openpyxl.Workbook()
    sheet = book.add_sheet("a") if path.suffix == ".xls" else book.active
    for r, c, x in cells:
        sheet.write(r, c, x) if path.suffix == ".xls" else sheet.cell(r + 1, c + 1, x)
    book.save(path)
    return path


def _write_ods(path, cells):
    def cell(x):
        kind = "string" if isinstance(x, str) else "float"
        attribute = "string-value" if isinstance(x, str) else "value"
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{x}"/>'

    row, column, stray = cells[-1]
    rows = "".join(f"<table:table-row>{''.join(map(cell, x))}</table:table-row>" for x in ROWS)
    rows += (
        f'<table:table-row table:number-rows-repeated="{row - len(ROWS)}"><table:table-cell/>'
        "</table:table-row><table:table-row>"
        f'<table:table-cell table:number-columns-repeated="{column}"/>{cell(stray)}'
        "</table:table-row>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    return path


@pytest.mark.parametrize(
    ("suffix", "row", "column"),
    [
        ("xlsx", 0, 16383),
        ("xlsx", 2, 16383),
        ("xlsx", 20_000, 9),
        ("xls", 999, 255),
        ("ods", 99, 99),
    ],
)
def test_a_stray_cell_is_left_out(tmp_path, suffix, row, column):
    assert_read(with_stray_cell(tmp_path / f"a.{suffix}", row, column))


def test_a_stray_cell_does_not_part_a_sheet_from_its_overflow(tmp_path):
    sheets = {"a": [[*ROWS[0], *[None] * 20, "note"], *ROWS[1:3]], "b": ROWS[3:]}
    assert_read(write_workbook(tmp_path / "a.xlsx", sheets))


@pytest.mark.parametrize(
    ("suffix", "row", "column"),
    [("xlsx", 1_048_575, 16383), ("xls", 65535, 255), ("ods", 999_999, 16000)],
)
def test_a_stray_cell_too_far_away_is_named(tmp_path, suffix, row, column):
    with pytest.raises(DataError, match="stray cell"):
        read_recording(with_stray_cell(tmp_path / f"a.{suffix}", row, column))


@every_reader
def test_a_stray_cell_that_aborts_the_library(read):
    with pytest.raises(DataError, match=r"sheet 'Sheet', spans over 10,000,000 .* stray cell"):
        read(LOGS / "stray_cell.xlsx")


def test_a_limit_ends_the_command_with_a_sentence():
    done = cellwright("inspect", LOGS / "stray_cell.xlsx")
    assert done.returncode == 2
    assert "stray cell" in done.stderr


def array(kind, rows, size_bytes):
    """The start of a MATLAB array of a class, whose content takes so many bytes."""
    fields = 14, size_bytes + 40, 6, 8, kind, 0, 5, 8, rows, 1, 1 << 16 | 1, ord("a")
    return struct.pack("<12I", *fields)


def compressed(element):
    packed = zlib.compress(element)
    return struct.pack("<II", 15, len(packed)) + packed


def nested_cells(depth):
    starts = (array(1, 1, 48 * level + 8) for level in reversed(range(depth)))
    return b"".join(starts) + struct.pack("<II", 14, 0)


@pytest.mark.parametrize(
    ("element", "words"),
    [
        (nested_cells(100), "no vectors"),
        (nested_cells(101), "nested over 100 levels"),
        (compressed(nested_cells(50_000)), "nested over 100 levels"),
        (compressed(array(6, 400_000_000, 3_200_000_000)), "over 2 GiB when it is unpacked"),
        (compressed(array(1, 100_000_000, 800_000_000)), "over 20,000,000 cells and structs"),
    ],
    ids=["deep", "too deep", "deeper than the stack", "a huge vector", "a huge cell array"],
)
def test_matlab_files_are_measured_before_they_are_loaded(tmp_path, element, words):
    (tmp_path / "a.mat").write_bytes(MATLAB + element)
    with pytest.raises(DataError, match=words):
        read_recording(tmp_path / "a.mat")


def test_hdf5_groups_that_are_linked_twice_or_nested_too_deep(tmp_path):
    path = write(tmp_path, COLUMNS, "mat73")
    with h5py.File(path, "a") as file:
        group = file
        for _ in range(60):
            group["b"] = inner = group.create_group("a")
            group = inner
        group["circle"] = file["a"]
    assert_read(path)
    with h5py.File(path, "a") as file:
        file.create_group("c/" * 200)
    with pytest.raises(DataError, match="nested over 100 levels"):
        read_recording(path)
