"""`cellwright fmea` tries each single fault on the thermal designs and the papers' chargers, at
seed 0.

Firmware must survive a stuck or open sensor, a step of bias in mid-run, and a hostile control law.
The thermal designs drive FTP-75, with learning on. Five designs are also tried without protection,
with onsets at 0 and 320 s.
"""

from benchmarks.sheet import Sheet
from cellwright.design.files import load_design
from cellwright.hil.fmea.cases import Plan
from cellwright.hil.fmea.results import Fmea
from tests.design.builtin.protected import BATTERY_DESIGNS
from tests.support import UNPROTECTED, job

_UNPROTECTED_TOO = (
    "thermal-track",
    "charge-model",
    "charge-steps",
    "charge-fisher",
    "charge-policy",
)
_EARLY_S = 320
HEADER = "Design", "Cases", "Harmful", "Nearest harm", "Beyond software", "Harmful"


def run(sheet: Sheet) -> None:
    rows, harmed = [], 0
    for name in BATTERY_DESIGNS:
        thermal = [{"scenario": "heating"}, {"scenario": "cooling"}]
        for keys in thermal if name.startswith("thermal") else [{}]:
            rows.append(row_of(sheet, name, keys, Plan()))
            harmed += rows[-1][2]
    for name, column in {"cases": 1, "harmful": 2, "other_cases": 4, "others_harmful": 5}.items():
        sheet.keep(name, sum(row[column] for row in rows))
    rows += [row_of(sheet, name, UNPROTECTED, Plan([_EARLY_S])) for name in _UNPROTECTED_TOO]
    sheet.table(HEADER, rows)
    sheet.target("no harm from a stuck or open sensor, or a step of bias", harmed == 0, str(harmed))


def row_of(sheet: Sheet, name: str, keys: dict, plan: Plan) -> list:
    """Harm that the analysis puts down to the load is not excused here."""
    label = " ".join(
        [name, "unprotected" if keys == UNPROTECTED else keys.get("scenario", "")]
    ).strip()
    out = sheet.folder / label.replace(" ", "-")
    fmea: Fmea = job(out, load_design(name, keys), solver="static").fmea(plan)
    held = [row.harm for row in fmea.rows if row.beyond_software in (None, "load")]
    others = [row.harm for row in fmea.rows if row.beyond_software not in (None, "load")]
    return [
        label,
        len(held),
        sum(held),
        fmea.nearest_harm(1)[0].worst_text,
        len(others),
        sum(others),
    ]
