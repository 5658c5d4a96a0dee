"""The monitor follows nine simulated aged cells of each kind through three cycles, and runs on
`qemu-m4`.

The cells have lost up to 20 % of their capacity and gained up to 50 % of resistance, and the
sensors are realistic. An *offer* is the largest current that the monitor expects to keep the
voltage within its limits for 10 s. Offers are given as a share of the true largest current, over
all samples and over those in which the voltage is what limits it. That share is low where the
safety margin takes most of the room that is left: at the end of a charge, on the knee of an LFP
curve, and near empty.
"""

import os
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import real_cells
from benchmarks.sheet import Sheet
from cellwright.codegen.footprint import measure
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from cellwright.hil.report.pages import flatten
from tests.design.builtin.monitored import after_cycles
from tests.support import job

_FIRST_SEED = int(os.environ.get("FIRST_SEED", 1000))
_RUNS = 9


def run(sheet: Sheet) -> None:
    cells = {"built-in": {}}
    if "LOGS" in os.environ:
        names = "panasonic", "leaf", "a123"
        cells |= {name: {"cell": str(real_cells.fitted(name))} for name in names}
        cells["panasonic at 15 A"] = cells["panasonic"] | {"limits.current_max_A": 15}
        cells["panasonic at 0 °C"] = cells["panasonic at 15 A"] | {"ambient_degC": 0}
    _aged_cells(sheet, cells)
    _on_the_chip(sheet, {name: keys for name, keys in cells.items() if len(keys) < 2})


def _aged(portable: Portable, seed: int) -> list[float]:
    """Every third cell has lost the whole 20 %."""
    design, loaded = portable.open()
    plant = design.settings.plant.model_copy(update={"capacity_loss": None if seed % 3 else 0.2})
    design = design.with_settings(seed=seed, plant=plant, duration_s=1e5)
    experiment = replace(design.experiment(loaded.controller), until=after_cycles(3))
    with loaded:
        found = design.metrics(experiment, play(experiment, loaded))
    shares = (
        np.nan if each is None else each for _, each in flatten(found["median_share_of_true_limit"])
    )
    return [100 * abs(found["capacity_error"]), 1e3 * found["worst_limit_excess_V"], *shares]


def _aged_cells(sheet: Sheet, cells: dict[str, dict]) -> None:
    found, seeds = [], range(_FIRST_SEED, _FIRST_SEED + _RUNS)
    for keys in cells.values():
        task = partial(_aged, Portable(load_design("cell-monitor", keys)))
        runs = np.ma.masked_invalid(list(Executor().map(task, seeds)))
        shares = 100 * np.ma.median(runs[:, 2:], axis=0).filled(np.nan)
        found.append([*runs[:, :2].max(axis=0), *shares])
    header = "Worst capacity (%)", "Most beyond (mV)", "Of the true charge (%)", "Discharge"
    header += "Charge, at the voltage limit", "Discharge"
    rows = ([name, *(f"{x:.1f}" for x in row)] for name, row in zip(cells, found, strict=True))
    sheet.table([f"Three cycles, {_RUNS} seeds", *header], rows)
    for name, (off, beyond_mV, *_) in zip(cells, found, strict=True):
        sheet.at_most(f"{name}: the capacity is within 2 %", off, 2, f"{off:.1f} %")
        claim = f"{name}: no offer is 10 mV beyond a limit"
        sheet.at_most(claim, beyond_mV, 10, f"{beyond_mV:.1f} mV")
    least = np.nanmin(np.array(found)[:, 2:4])
    sheet.target("85 % of the true limit at the median", least >= 85, f"{least:.1f} %\n")


def _on_the_chip(sheet: Sheet, cells: dict[str, dict]) -> None:
    rows = []
    for name, keys in cells.items():
        each = job(sheet.folder / name, load_design("cell-monitor", keys), "qemu-m4")
        each.build()
        result, library = each.hil()[0], measure(each.tree, each.target.toolchain).library
        sizes = (library[f"{part}_bytes"] for part in ("flash", "ram", "stack_bound"))
        rows.append([name, result.verdict, *sizes, round(result.timing.instructions.max)])
    sheet.table(["On qemu-m4", "Verdict", "Flash", "RAM", "Stack", "Worst instructions"], rows)
    ram_bytes, worst = max(row[3] + row[4] for row in rows), max(row[5] for row in rows)
    sheet.target("4 KiB of RAM, with the stack", ram_bytes <= 4096, f"{ram_bytes} bytes")
    sheet.target("at most 30,000 instructions", worst <= 30_000, f"{worst:,}")
