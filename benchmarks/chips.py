"""Every design but `bms` runs with its default keys on both emulated chips.

The RAM includes the serial link and the reserved stack. The stack is given as the bytes that were
used, and as their static bound. Instructions are those of the worst step.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.sheet import Sheet, listed
from cellwright.codegen.footprint import measure
from cellwright.common.errors import InputError
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from cellwright.hil.report.result import Result
from cellwright.plant.thermal.pack import SCENARIOS
from tests.firmware.counting import COUNTERS, lost_share
from tests.support import job, simulated

_NOMINAL = {"learning": "off"}
_CHIPS = ("qemu-m4", "qemu-m7")
_DESIGNS = [name for name in BUILT_IN if name != "bms"]  # which bms_firmware runs

Case = tuple[str, str, dict[str, str]]  # the design, the target and the keys
Outcome = tuple[Result, int] | str  # with the bound on the stack; or why it does not build


def run(sheet: Sheet) -> None:
    lost = {name: lost_share(name) for name in COUNTERS}
    shown = ", ".join(f"{name} {share:.1e}" for name, share in lost.items())
    sheet.target(
        "30 days at C/1000 lose under 1e-4 of the capacity", max(lost.values()) < 1e-4, shown
    )
    with ProcessPoolExecutor() as pool:
        outcomes_of = partial(pool.map, partial(_outcome, sheet.folder))
        native = outcomes_of((name, "native", {"precision": "single"}) for name in _DESIGNS)
        failed = [name for name, each in zip(_DESIGNS, native, strict=True) if not _passed(each)]
        sheet.target(
            "all pass in single precision on native", not failed, f"{listed(failed)} failed"
        )
        cases = [("thermal-track", "qemu-m4", _NOMINAL | {"scenario": each}) for each in SCENARIOS]
        _report_scenarios(sheet, cases, list(outcomes_of(cases)))
        cases = [(name, chip, {}) for name in _DESIGNS for chip in _CHIPS]
        _report_chips(sheet, cases, list(outcomes_of(cases)))


def _outcome(folder: Path, case: Case) -> Outcome:
    name, target, keys = case
    each = job(folder / "-".join([name, target, *keys.values()]), load_design(name, keys), target)
    try:
        each.build()
    except InputError as error:
        return str(error)
    return each.hil()[0], measure(each.tree, each.target.toolchain).image.get("stack_bound_bytes")


def _passed(outcome: Outcome) -> bool:
    return not isinstance(outcome, str) and outcome[0].verdict == "pass"


def _report_scenarios(sheet: Sheet, cases: list[Case], outcomes: list[Outcome]) -> None:
    rows = []
    for (name, _, keys), (result, _) in zip(cases, outcomes, strict=True):
        cost, double = (
            result.metrics["cost"],
            simulated(load_design(name, keys), "static")[1]["cost"],
        )
        worst, failed = round(result.timing.instructions.max), result.fallback_steps
        rows.append(
            [
                keys["scenario"],
                f"{cost:.2f}",
                abs(cost / double - 1),
                failed,
                worst,
                result.memory["ram_bytes"],
            ]
        )
    shown = ([*row[:2], f"{row[2]:.1e}", *row[3:]] for row in rows)
    sheet.table(
        ["Scenario", "Cost", "Off double's", "Failed solves", "Worst instructions", "RAM"], shown
    )
    gap, failed, worst, ram_bytes = map(max, list(zip(*rows, strict=True))[2:])
    sheet.target(
        "thermal-track passes on qemu-m4",
        all(map(_passed, outcomes)) and not failed,
        f"{failed} failed solves",
    )
    sheet.target("within 0.5 % of double's cost", gap <= 5e-3, f"{gap:.1e}")
    sheet.target("at most 104 KiB of RAM", ram_bytes <= 104 << 10, f"{ram_bytes / 1024:.1f} KiB")
    sheet.target("at most 5 million instructions", worst <= 5e6, f"{worst:,}")


def _report_chips(sheet: Sheet, cases: list[Case], outcomes: list[Outcome]) -> None:
    rows, sound = [], True
    for (name, chip, _), outcome in zip(cases, outcomes, strict=True):
        if isinstance(outcome, str):
            rows.append([name, chip, outcome, *"-----"])
            continue
        result, bound_bytes = outcome
        KiB = {part: result.memory[f"{part}_bytes"] / 1024 for part in ("flash", "ram")}
        sizes = [f"{each:.1f}" for each in KiB.values()]
        used_bytes, worst = result.memory["stack_used_bytes"], result.timing.instructions.max
        rows.append([name, chip, result.verdict, *sizes, used_bytes, bound_bytes, f"{worst:,.0f}"])
        sound &= used_bytes <= bound_bytes
        if chip == "qemu-m4":
            for part, figure in (KiB | {"instructions": worst}).items():
                sheet.keep(f"{name} {part}", figure)
    titles = "Flash (KiB)", "RAM (KiB)", "Stack used", "Its bound", "Worst instructions"
    sheet.table(["Design", "Chip", "Verdict", *titles], rows)
    failed = [f"{row[0]} on {row[1]}" for row in rows if row[2] != "pass"]
    sheet.target("all pass on both chips", not failed, f"{listed(failed)} failed")
    sheet.target("no stack goes beyond its bound", sound, "see the table")
