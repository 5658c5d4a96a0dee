"""A small test of a cell, and the many ways in which cyclers write it down."""

import gzip
from dataclasses import dataclass
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import scipy.io
import xlwt

DATES = {
    "ISO": lambda d: d.isoformat(" ", "milliseconds"),
    "ISO with a zone": lambda d: d.isoformat("T", "seconds") + "+02:00",
    "American": lambda d: f"{d.month}/{d.day}/{d:%Y %I:%M:%S %p}",
    "British": lambda d: f"{d:%d/%m/%Y %H:%M:%S}",
    "German": lambda d: f"{d:%d.%m.%y %H:%M:%S}",
    "month's name": lambda d: f"{d:%d-%b-%Y %H:%M:%S}",
    "time of day": lambda d: f"{d:%H:%M:%S}",
    "AM and PM": lambda d: f"{d:%I:%M:%S %p}",
    "Unix": lambda d: (d - datetime(1970, 1, 1)).total_seconds(),
    "Unix in ms": lambda d: (d - datetime(1970, 1, 1)).total_seconds() * 1000,
    "Excel": lambda d: (d - datetime(1899, 12, 30)) / timedelta(days=1),
}
COUNTERS = [
    f"{kind}{restart}"
    for kind in ("signed", "inverted", "unsigned", "pair")
    for restart in ("", " by step", " by cycle")
]
FORMATS = ["csv", "semicolons", "tabs", "quoted", "gz", "parquet", "mat", "mat73", "xlsx", "xls"]


@dataclass
class Truth:
    time_s: np.ndarray
    step_time_s: np.ndarray
    step: np.ndarray
    current_A: np.ndarray
    voltage_V: np.ndarray
    charge_Ah: np.ndarray
    temperature_degC: np.ndarray


def simulate(seed, every_s=10.0):
    """Two cycles of a rest, a discharge, a rest and a charge, each of a few rows."""
    random = np.random.default_rng(seed)
    rows = random.integers(4, 12, 8)
    step = np.repeat(np.arange(8), rows)
    current_A = (np.tile([0, -1, 0, 1], 2) * random.uniform(1, 3, 8).round(3))[step]
    time_s = every_s * np.arange(len(step))
    step_time_s = time_s - (every_s * (np.cumsum(rows) - rows - 1).clip(0))[step]
    charge_Ah = np.cumsum(current_A) * every_s / 3600
    voltage_V = 3.7 + 0.03 * current_A + 0.1 * charge_Ah / np.ptp(charge_Ah)
    temperature_degC = 25 + np.cumsum(current_A**2) / 50
    return Truth(time_s, step_time_s, step, current_A, voltage_V, charge_Ah, temperature_degC)


def wall_clock(time_s, style, start=datetime(2024, 3, 14, 23, 57)):
    return [DATES[style](start + timedelta(seconds=each)) for each in time_s]


def states(truth):
    return np.array(["Rest", "CC Chg", "CC DChg"])[np.sign(truth.current_A).astype(int)]


def counter(truth, style, unit="Ah"):
    kind, _, restart = style.partition(" by ")
    part = {"": 0 * truth.step, "step": truth.step, "cycle": truth.step // 4}[restart]
    steps = np.diff(truth.charge_Ah, prepend=0) * (1000 if unit == "mAh" else 1)

    def summed(values):
        return np.concatenate([np.cumsum(values[part == each]) for each in np.unique(part)])

    if kind == "pair":
        return {
            f"Charge Capacity ({unit})": summed(steps.clip(0)),
            f"Discharge Capacity ({unit})": summed((-steps).clip(0)),
        }
    values = {"signed": steps, "inverted": -steps, "unsigned": np.abs(steps)}[kind]
    return {f"Capacity ({unit})": summed(values)}


def write(folder, columns, form="csv"):
    path = folder / f"log.{'mat' if form == 'mat73' else form}"
    path.unlink(missing_ok=True)
    columns = {title: np.asarray(values) for title, values in columns.items()}
    rows = [list(columns), *zip(*(each.tolist() for each in columns.values()), strict=True)]
    # MATLAB's names have no spaces or brackets.
    marks = str.maketrans({" ": "_", "(": None, ")": None, "°": "deg"})
    fields = {title.translate(marks): values for title, values in columns.items()}
    if form == "parquet":
        pyarrow.parquet.write_table(pyarrow.table(columns), path)
    elif form == "mat":
        cells = {k: v.astype(object) if v.dtype.kind == "U" else v for k, v in fields.items()}
        scipy.io.savemat(path, {"meas": cells}, oned_as="column")
    elif form == "mat73":
        _write_hdf5(path, fields)
    elif form in ("xlsx", "xls"):
        write_workbook(path, {"Data": rows})
    else:
        separator = {"semicolons": ";", "tabs": "\t"}.get(form, ",")
        mark = "," if form == "semicolons" else "."
        lines = (
            separator.join(str(x).replace(".", mark) if type(x) is float else str(x) for x in row)
            for row in rows
        )
        text = "".join(f'"{line}"\n' if form == "quoted" else f"{line}\n" for line in lines)
        path.write_bytes(gzip.compress(text.encode()) if form == "gz" else text.encode())
    return path


def write_workbook(path, sheets):
    book = xlwt.Workbook() if path.suffix == ".xls" else openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if path.suffix == ".xls" else book.create_sheet(name)
        put = (
            sheet.write
            if path.suffix == ".xls"
            else lambda r, c, x, s=sheet: s.cell(r + 1, c + 1, x)
        )
        for line, row in enumerate(rows):
            for index, cell in enumerate(row):
                put(line, index, cell)
    book.save(path)
    return path


def _write_hdf5(path, fields):
    """As MATLAB does: transposed, and with text as references to arrays of UTF-16."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in fields.items():
            kind = "cell" if values.dtype.kind == "U" else "double"
            if kind == "cell":
                texts = {
                    text: file.create_dataset(f"#refs#/{name}{k}", data=np.c_[[*map(ord, text)]])
                    for k, text in enumerate(dict.fromkeys(values))
                }
                for each in texts.values():
                    each.attrs["MATLAB_class"] = np.bytes_("char")
                values = np.array([texts[each].ref for each in values], dtype=h5py.ref_dtype)
            stored = file.create_dataset(f"meas/{name}", data=values[None])
            stored.attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
