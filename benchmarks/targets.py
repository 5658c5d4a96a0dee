"""The thesis's tracking MPC runs a whole scenario on each kind of target, with protection off."""

from benchmarks.sheet import Sheet, listed
from cellwright.hil.report.pages import format_duration
from tests.support import UNPROTECTED, job, nominal_track

_RUNS = (("native", "acados"), ("native", "static"), ("aarch64", "acados"), ("qemu-m7", "static"))


def run(sheet: Sheet) -> None:
    results = []
    for target, solver in _RUNS:
        each = job(
            sheet.folder / f"{target}-{solver}", nominal_track(**UNPROTECTED), target, solver
        )
        each.build()
        results.append(each.hil()[0])
    sheet.table(
        ["Target", "Solver", "Verdict", "Cost", "Median compute", "Worst compute"],
        (
            [
                each.target,
                each.solver,
                each.verdict,
                f"{each.metrics['cost']:.2f}",
                format_duration(each.timing.compute_s.p50),
                f"{format_duration(each.timing.compute_s.max)} ({each.timing.source})",
            ]
            for each in results
        ),
    )
    gap = max(abs(each.metrics["cost"] / results[0].metrics["cost"] - 1) for each in results)
    passed = all(each.verdict == "pass" for each in results)
    sheet.target("all pass, within 0.1 % of native acados", passed and gap <= 1e-3, f"{gap:.4%}")
    memory, counted = results[-1].memory, results[-1].timing.instructions
    sheet.target("Cortex-M7 RAM within 256 KiB", memory["ram_bytes"] <= 256 << 10, listed(memory))
    sheet.target("at most 10 million instructions", counted.max <= 10e6, f"{counted.max:,.0f}")
