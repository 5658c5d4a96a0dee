"""The static solver's time and memory are measured as the horizon grows."""

import numpy as np

from benchmarks.replay import record, replay_solvers
from benchmarks.sheet import Sheet
from cellwright.codegen.builder import build_image
from cellwright.codegen.image import image_memory
from cellwright.codegen.tree import assemble
from tests.support import UNPROTECTED, nominal_track

_HORIZONS = (200, 500, 1000, 2000)


def run(sheet: Sheet) -> None:
    rows = []
    for horizon in _HORIZONS:
        design = nominal_track(horizon=horizon, **UNPROTECTED)
        tree = assemble(design.controller(), "static")
        [replayed] = replay_solvers([(design.controller(), "static")], record(design, "static"))
        times_s = replayed.times_s
        ram_bytes = image_memory(build_image(tree), tree.design_hash)["ram_bytes"]
        rows.append([1e3 * np.median(times_s), 1e3 * times_s[0], ram_bytes / 1024])
    sheet.table(
        ["Stages", "Median step (ms)", "Cold step (ms)", "Static RAM (KiB)"],
        ([n, *(f"{value:.4g}" for value in row)] for n, row in zip(_HORIZONS, rows, strict=True)),
    )
    powers = np.polyfit(np.log(_HORIZONS), np.log(rows), 1)[0]
    for name, power in zip(("median time", "cold time", "memory"), powers, strict=True):
        sheet.target(f"{name} grows linearly", power < 1.15, f"as stages^{power:.2f}")
