"""Packs run on the emulated chips, at growing sizes.

The RAM includes the serial link and the reserved stack. A response time is an estimate for a clock
of 64 MHz, with the time on the wire at 115200 baud.
"""

from benchmarks.fast_charge import job_of
from benchmarks.sheet import Sheet
from cellwright.codegen.footprint import measure
from cellwright.design.files import load_design
from cellwright.pipeline import Job
from tests.support import job

_SHORT = {"duration_s": 100}
_BALANCED = {"balancing.rule": "charge", "pack.soc_spread": 0.1}
_HEADER = "verdict", "flash (KiB)", "RAM (KiB)", "stack used", "worst instructions", "response (s)"
_MOST_BEND = 1.1  # of what a cell adds in the largest pack, over what it adds in the one before


def run(sheet: Sheet) -> None:
    def monitor(cells: int, target: str = "qemu-m4", **keys: object) -> Job:
        design = load_design("cell-monitor", {"series": cells, "precision": "single"} | keys)
        return job(sheet.folder / "monitor", design, target)

    def charger(cells: int, law: str = "policy", target: str = "qemu-m4", **keys: object) -> Job:
        return job_of(sheet, law, target, law=law, series=cells, **keys)

    whole_runs = {
        "policy, 16 cells": charger(16),
        "mpc, 16 cells": charger(16, "mpc"),
        "monitor, 96 cells": monitor(96, duration_s=600),
        "balancing, 96 cells": monitor(96, **_BALANCED, **_SHORT),
    }
    rows = {name: _on_the_chip(each) for name, each in whole_runs.items()}
    sheet.table(("on qemu-m4", *_HEADER), [[name, *row] for name, row in rows.items()])
    for name, row in rows.items():
        sheet.target(f"{name} passes", row[0] == "pass", row[0])

    for name, of_size, sizes in (
        ("monitor", lambda n: monitor(n, "qemu-m7", **_SHORT), (12, 48, 96, 192)),
        (
            "policy",
            lambda n: charger(n, "policy", "qemu-m7", precision="single", **_SHORT),
            (4, 16, 48, 96),
        ),
    ):
        rows = {cells: _on_the_chip(of_size(cells)) for cells in sizes}
        sheet.table((f"{name} on qemu-m7", *_HEADER), [[n, *row] for n, row in rows.items()])
        for what, column in (("RAM", 2), ("time", 4)):
            _check_linear(sheet, f"{name}'s {what}", {n: row[column] for n, row in rows.items()})
    _beyond_any_chip(
        sheet,
        {n: charger(n, target="native", precision="single", **_SHORT) for n in (4, 16, 96, 192)},
    )


def _on_the_chip(each: Job) -> list:
    each.build()
    result = each.hil()[0]
    KiB = (result.memory[f"{name}_bytes"] / 1024 for name in ("flash", "ram", "stack_used"))
    timing = result.timing
    assert timing.instructions and timing.response_s
    figures = round(timing.instructions.max), round(timing.response_s.max, 3)
    return [result.verdict, *(round(size, 1) for size in KiB), *figures]


def _beyond_any_chip(sheet: Sheet, jobs: dict[int, Job]) -> None:
    """The chips have no room for the charger's largest packs, so this machine shows the trend."""
    ram_KiB, times_ms = {}, {}
    for cells, each in jobs.items():
        each.build()
        ram_KiB[cells] = round(
            measure(each.tree, each.target.toolchain).library["ram_bytes"] / 1024
        )
        timing = each.hil()[0].timing
        assert timing.compute_s
        times_ms[cells] = round(1e3 * timing.compute_s.p50, 2)
    sheet.table(
        ("policy on native", "RAM (KiB)", "median (ms)"),
        [[n, ram_KiB[n], times_ms[n]] for n in jobs],
    )
    _check_linear(sheet, "its RAM", ram_KiB)


def _check_linear(sheet: Sheet, what: str, by_cells: dict[int, float]) -> None:
    """Over the largest sizes, since in a small pack the cell's own stack and checks dominate."""
    *_, a, b, c = by_cells
    early, late = ((by_cells[y] - by_cells[x]) / (y - x) for x, y in ((a, b), (b, c)))
    found = f"{early:.4g} a cell from {a} to {b}, and {late:.4g} from {b} to {c}"
    sheet.target(f"{what} grows linearly", late <= _MOST_BEND * early, found)
