"""A new network is trained by DAgger, and another by cloning alone, with as much data and as many
gradient steps.

**This study cannot show that DAgger beats cloning**, since each is trained only once. Probably the
episodes that begin in mid-charge already cover the states that DAgger is meant to find.
"""

import tempfile
import time
from pathlib import Path

from benchmarks.imitation import errors_mA
from benchmarks.sheet import Sheet
from cellwright.design.artifacts import Workshop
from cellwright.design.files import load_design
from tests.support import UNPROTECTED

# Cloning also gets as many gradient steps as all of DAgger's rounds together.
_CLONING = {"cloning_episodes": 1500, "rounds": 0, "epochs": 733}


def run(sheet: Sheet) -> None:
    for name, training in (("DAgger", {}), ("Cloning alone", _CLONING)):
        design, started = (
            load_design("charge-policy", {"training": training} | UNPROTECTED),
            time.monotonic(),
        )
        with tempfile.TemporaryDirectory() as folder:
            method, expert = design.given()["imitation"], design.before("imitation")
            artifacts = method.make(expert, Workshop(Path(folder)), Path(folder))
        minutes = (time.monotonic() - started) / 60
        errors = errors_mA(design, artifacts)
        found = ", ".join(f"{value:.1f} mA on {kind}" for kind, value in errors.items())
        sheet.say(f"\n{name} took {minutes:.1f} minutes; its error is {found}.\n")
        sheet.table(
            ["Round", "Samples", "Deviation (mA)", "Worst (mA)"],
            (
                [
                    each["round"],
                    each["samples"],
                    *(f"{1e3 * each['error'][k]:.0f}" for k in ("deviation", "worst")),
                ]
                for each in artifacts.record["rounds"]
            ),
        )
        if not training:
            sheet.target("training within 20 minutes", minutes <= 20, f"{minutes:.1f}")
