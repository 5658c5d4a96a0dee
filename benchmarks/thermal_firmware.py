"""The blind `thermal-track`, learning on the device, runs for a day on `qemu-m4` and under each
fault.

At noon, the ambient rises by 30 K in `heating-pe`, and falls by 40 K in `cooling-ns`.
"""

from benchmarks.sheet import Sheet, listed
from benchmarks.thermal_runs import BLIND, FIRST_SEED, design_of
from cellwright.hil.fmea.cases import Plan
from cellwright.plant.thermal.pack import SCENARIOS
from tests.support import job

_DAYS = {"heating-pe": 30.0, "cooling-ns": -40.0}  # with the change of ambient at noon


def run(sheet: Sheet) -> None:
    for scenario, change_K in _DAYS.items():
        keys = BLIND | {"scenario": scenario, "seed": FIRST_SEED, "duration_s": 86_400.0}
        keys |= {"plant.ambient_change_K": change_K, "plant.ambient_change_s": 43_200.0}
        each = job(sheet.folder / scenario, design_of(sheet, "thermal-track", keys), "qemu-m4")
        each.deploy()
        result = each.hil()[0]
        counted = result.timing.instructions
        figures = (
            f"RAM {result.memory['ram_bytes'] / 1024:.1f} KiB, "
            f"flash {result.memory['flash_bytes'] / 1024:.1f} KiB, "
            f"{counted.p50:,.0f} instructions at the median and {counted.max:,.0f} at worst, "
            f"worst response {result.timing.response_s.max:.3f} s (estimated), "
            f"RMSE {result.metrics['rmse_after_3000s_K']:.2f} K, "
            f"{result.link['weight_updates']} weight updates, "
            f"network: {listed(result.metrics['network'])}"
        )
        claim = f"24 h of {scenario} on qemu-m4, with {change_K:+g} K at noon"
        sheet.target(claim, result.verdict == "pass", f"{result.verdict}; {figures}")
    for scenario in SCENARIOS:
        design = design_of(
            sheet, "thermal-track", BLIND | {"scenario": scenario, "seed": FIRST_SEED}
        )
        fmea = job(sheet.folder / f"fmea-{scenario}", design, solver="static").fmea(Plan())
        sheet.target(f"fmea finds no harm in {scenario}", fmea.verdict == "pass", fmea.headline)
