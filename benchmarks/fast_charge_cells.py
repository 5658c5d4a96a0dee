"""`charge-fast` charges 6 cells of each of three other kinds at 25 °C.

Only `cell` is changed, and each law is tuned on 16 cells. A law's entry gives its median time and
its lowest anode potential. `cccv` is slow because it must be safe for the worst cell.
"""

import math
import os
import time
from pathlib import Path

from benchmarks.fast_charge import compared, job_of, least_mV
from benchmarks.sheet import Sheet
from cellwright.hil.comparison import IDEAL, Entry

_FILES = "nmc_pouch_cell_BPX.json", "lfp_18650_cell_BPX.json"


def run(sheet: Sheet) -> None:
    files = [Path(os.environ.get("LOGS", "")) / "bpx" / name for name in _FILES]
    if not all(each.is_file() for each in files):
        sheet.say(f"LOGS has no bpx/ with {' and '.join(_FILES)}, so those were not run.\n")
    rows = []
    for cell in ("Ecker2015", *(str(each) for each in files if each.is_file())):
        label, began = Path(cell).stem, time.monotonic()
        keys = {"cell": cell, "tuning.cells": 16}
        job_of(sheet, label, **keys).tune()
        minutes = (time.monotonic() - began) / 60
        found = compared(sheet, label, 6, ("mpc", "cccv"), **keys)
        rows.append([label, *map(_brief, found.laws.values()), f"{minutes:.1f}"])
        entry = found.laws["mpc"]
        met = not entry.failures and (entry.ratios["cccv"].value or 2) <= 1
        figures = f"{entry.failures} failures; {entry.ratios['cccv'].text(2)} of the time"
        sheet.target(f"mpc is safe on {label}, and no slower than cccv", met, figures)
    sheet.table(("cell", "mpc", "cccv", IDEAL, "tuning both (min)"), rows)


def _brief(entry: Entry) -> str:
    failed = f", {entry.failures} failed" * bool(entry.failures)
    return f"{entry.median.value or math.inf:.0f} s, {least_mV(entry):.1f} mV{failed}"
