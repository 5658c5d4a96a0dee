"""The instructions and the memory that protection adds are measured on `qemu-m7`.

Instructions are counted under random and full commands, which keep the limiter busy.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.sheet import Sheet
from cellwright import Controller
from cellwright.design.combined import Combined
from cellwright.design.files import load_design
from cellwright.design.hostile import with_hostile_law
from cellwright.hil import rig
from tests.design.builtin.protected import BATTERY_DESIGNS
from tests.support import job

_MOST_INSTRUCTIONS, _MOST_BYTES = 20_000, 1024


def run(sheet: Sheet) -> None:
    rows = [[name, *_cost(name, sheet.folder / name)] for name in BATTERY_DESIGNS]
    header = ["Design", "Median instructions", "Most", "RAM (bytes)", "Stack used", "Flash"]
    sheet.table(header, rows)
    _, most, ram, _, _ = np.max([row[1:] for row in rows], axis=0)
    sheet.target("at most 20,000 instructions a step", most <= _MOST_INSTRUCTIONS, f"{most:,}")
    sheet.target("at most 1 KiB of RAM", ram <= _MOST_BYTES, f"{ram} bytes")


def _cost(name: str, folder: Path) -> list[int]:
    """Memory is of the design's own image. Instructions are counted under random commands and then
    under full command: those laws take the same time at each step, and keep the limiter busy.
    """
    memory, counts = {}, {True: [], False: []}
    for enabled in counts:
        design = load_design(name, {"protection.enabled": enabled})
        own = design.controller()
        memory[enabled] = _on_m7(design, own, 10, folder).memory
        for law in ("random", "full"):
            outcome = _on_m7(design, with_hostile_law(own, law), None if enabled else 10, folder)
            counts[enabled].append(outcome.trace["instructions"])
    added = np.concatenate([on - off.min() for on, off in zip(*counts.values(), strict=True)])
    parts = "ram_bytes", "stack_used_bytes", "flash_bytes"
    return [
        int(np.median(added)),
        int(added.max()),
        *(memory[True][k] - memory[False][k] for k in parts),
    ]


def _on_m7(
    design: Combined, controller: Controller, steps: int | None, folder: Path
) -> rig.Outcome:
    built = job(folder, design, "qemu-m7")
    built.controller = controller
    experiment = replace(design.experiment(controller), companion=None)
    if steps:
        experiment.duration_s = steps * controller.sample_time_s
    outcome = rig.run(rig.Rig(built.target, built.tree, built.build()), experiment)
    if outcome.cut_short:
        raise outcome.cut_short
    return outcome
