"""`bms` runs on the emulated chips, and under each single fault that firmware must survive.

The RAM includes the serial link, the reserved stack and a buffer for the saved block. Each run on a
chip is the first minutes of a fast charge, or of a drive; a step's work is the same in both. The
faults strike a vehicle with a heater at 10 °C: in its first drive, and early in its fast charge.
"""

import re
from typing import Any

from benchmarks.bms_lives import FIRST_SEED
from benchmarks.fast_charge_firmware import MustSurvive
from benchmarks.sheet import Sheet, listed
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.fmea.cases import Case
from cellwright.hil.targets.catalogue import TARGETS
from cellwright.pipeline import Job

_HEADER = (
    "verdict",
    "flash (KiB)",
    "RAM (KiB)",
    "of that, the block",
    "instructions",
    "response (s)",
)
_FAULTY = {"heater.power_W": 2, "ambient_degC": 10, "plant.first_soc": 0.35, "duration_s": 4500}


class _Plan(MustSurvive):
    def is_excused(self, case: Case) -> bool:
        if case.part == "actuator":
            return str(case.signal).startswith(("bleed", "charge_limit", "discharge_limit"))
        return super().is_excused(case) or (case.part == "sensor" and not case.onset_s)


def run(sheet: Sheet) -> None:
    def job(target: str, **keys: Any) -> Job:
        design = load_design("bms", {"seed": FIRST_SEED} | keys)
        return Job(design, TARGETS[target], None, sheet.folder / target, Executor())

    rows = {
        "16 cells on qemu-m4": _on_the_chip(
            job("qemu-m4", series=16, use="charge", duration_s=400)
        ),
        "the same in a drive": _on_the_chip(job("qemu-m4", series=16, duration_s=200)),
        "96 cells on qemu-m7": _on_the_chip(
            job("qemu-m7", series=96, use="charge", duration_s=120)
        ),
    }
    sheet.table(("", *_HEADER), [[name, *row] for name, row in rows.items()])
    for name, row in rows.items():
        sheet.target(f"it passes with {name}", row[0] == "pass", row[0])
    ram_KiB, millions = (max(row[k] for row in [*rows.values()][:2]) for k in (2, 4))
    millions /= 1e6
    sheet.keep("ram_KiB", ram_KiB)
    sheet.keep("million_instructions", millions)
    for most_KiB, most in ((96, 8), (64, 3)):
        sheet.at_most(f"16 cells take at most {most_KiB} KiB", ram_KiB, most_KiB, f"{ram_KiB} KiB")
        claim = f"their worst step takes at most {most} million instructions"
        sheet.at_most(claim, millions, most, f"{millions:.2f} million")

    faulty = job("native", **_FAULTY)
    plug_s = _first_plug_s(faulty)
    fmea = faulty.fmea(_Plan((300.0, plug_s + 300)))
    held = [row for row in fmea.rows if not row.beyond_software]
    harmful = [f"{row.label} at {row.onset_s:g} s" for row in fmea.preventable_harm()]
    found = "; ".join([f"harm in {len(harmful)} of {len(held)} cases", *harmful, *fmea.failures])
    sheet.at_most("fmea finds no harm", len(harmful) + len(fmea.failures), 0, found)
    sheet.keep("survived", len(held) - len(harmful))
    names = [row.diagnosis or "none" for row in held]
    sheet.say(f"Their diagnoses: {listed({x: names.count(x) for x in sorted({*names})})}.")


def _first_plug_s(job: Job) -> float:
    job.tune()
    trace = Portable(job.design, precision=job.precision).play().trace
    return float(trace["time_s"][trace["charger_current_A"] > 0][0])


def _on_the_chip(job: Job) -> list[Any]:
    job.build()
    result = job.hil()[0]
    saved = re.search(r"CW_SAVED_BYTES (\d+)", job.tree.files["generated/cw_config.h"])
    assert saved and result.timing.instructions
    sizes = result.memory["flash_bytes"], result.memory["ram_bytes"] + int(saved[1]), int(saved[1])
    worst = round(result.timing.instructions.max), round(result.timing.response_s.max, 3)
    return [result.verdict, *(round(each / 1024, 1) for each in sizes), *worst]
