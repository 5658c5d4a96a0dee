"""`charge-fast` charges 20 cells of each of three other kinds at 25 °C.

Only `pybamm_plant` is changed. A law's entry gives its median time and its lowest anode potential.
`cccv` is slow because one setting must be safe for the worst cell from every first SOC. On
`Ecker2015` it is limited by the particles' surfaces filling up, and the last step of its tuning
lowers the current by up to a tenth more than safety needs.
"""

import os
import time
from pathlib import Path

from benchmarks.fast_charge import OURS, RIVALS, brief, compared, job_of
from benchmarks.sheet import Sheet
from cellwright.hil.comparison import IDEAL

_FILES = "nmc_pouch_cell_BPX.json", "lfp_18650_cell_BPX.json"


def run(sheet: Sheet) -> None:
    files = [Path(os.environ.get("LOGS", "")) / "bpx" / name for name in _FILES]
    if not all(each.is_file() for each in files):
        sheet.say(f"LOGS has no bpx/ with {' and '.join(_FILES)}, so those were not run.\n")
    rows = []
    for cell in ("Ecker2015", *(str(each) for each in files if each.is_file())):
        label, began = Path(cell).stem, time.monotonic()
        job_of(sheet, label, pybamm_plant=cell, law="policy").tune()
        minutes = (time.monotonic() - began) / 60
        found = compared(sheet, label, 20, (*OURS, "cccv"), pybamm_plant=cell)
        rows.append([label, *brief(found), f"{minutes:.1f}"])
        for name in OURS:
            entry = found.laws[name]
            met = not entry.failures and (entry.ratios["cccv"].value or 2) <= 1
            figures = f"{entry.failures} failures; {entry.ratios['cccv'].text(2)} of the time"
            sheet.target(f"{name} is safe on {label}, and no slower than cccv", met, figures)
    sheet.table(("cell", *OURS, *RIVALS, IDEAL, "tuning both of ours (min)"), rows)
