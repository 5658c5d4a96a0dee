"""The examples of the methods run once, and then as a campaign.

Their plants are simple models, and they have no protection.
"""

import numpy as np

from benchmarks.sheet import Sheet
from cellwright.design.files import load_design
from cellwright.pipeline import Job
from tests.support import EXAMPLES, job


def run(sheet: Sheet) -> None:
    _cold_charge(sheet)
    _windy_box(sheet)
    _identify(sheet)


def _job(sheet: Sheet, name: str, keys: dict, target: str = "native") -> Job:
    design = load_design(EXAMPLES / f"{name}.toml", keys)
    return job(sheet.folder / "-".join([name, *keys]), design, target, "static")


def _cold_charge(sheet: Sheet) -> None:
    each = _job(sheet, "cold_charge", {}, "qemu-m4")
    each.build()
    result, campaign = each.hil()[0], each.campaign(200)
    tuning, training = (each.design.artifacts[name].record for name in ("bayes", "imitation"))
    cloned_A, *_, taught_A = (one["error"]["deviation"] for one in training["rounds"])
    # The example's score counts from 25 mV below the limit.
    untuned_mV = 1e3 * tuning["trials"][0]["violations"][0] - 25
    sheet.target(
        "cold_charge passes on qemu-m4",
        result.verdict == "pass",
        f"untuned, {untuned_mV:.0f} mV too high on the tuning's cells; the policy peaks at "
        f"{result.metrics['max_voltage_V']:.3f} V, in {result.memory['flash_bytes'] / 1024:.1f} "
        f"KiB of flash and {result.timing.instructions.max:,.0f} instructions; DAgger takes its "
        f"error from {cloned_A:.2f} to {taught_A:.2f} A",
    )
    least_mV = 1e3 * min(one.margins["voltage_V"] for one in campaign.runs)
    found = f"{campaign.headline}, {least_mV:.0f} mV below the limit at least"
    sheet.target("and on every cell, in single precision", campaign.verdict == "pass", found)


def _windy_box(sheet: Sheet) -> None:
    variants = {"none": {"learns": False}, "frozen": {"residual.export": "frozen"}, "online": {}}
    rows = []
    for label, keys in variants.items():
        runs = _job(sheet, "windy_box", keys).campaign(20).runs
        offsets_K = [one.metrics["offset_K"] for one in runs]
        rows.append([label, *(f"{x:.4f}" for x in (offsets_K[0], min(offsets_K), max(offsets_K)))])
    sheet.table(["windy_box: residual", "Offset at seed 0 (K)", "Least of 20", "Most"], rows)


def _identify(sheet: Sheet) -> None:
    campaign = _job(sheet, "identify", {"seed": 2000}).campaign(200)
    names = list(campaign.runs[0].metrics["truth"])
    found, true, deviation = (
        np.array([[one.metrics[kind][name] for name in names] for one in campaign.runs])
        for kind in ("estimate", "truth", "deviation")
    )
    held = np.mean(np.abs(found - true) <= 1.96 * deviation, axis=0)
    sheet.target(
        "identify passes on every cell",
        campaign.verdict == "pass",
        f"{campaign.headline}; the worst error is {np.abs(found / true - 1).max():.2%}, and the "
        f"95 % bands hold the truth in {held.min():.1%} to {held.max():.1%}",
    )
