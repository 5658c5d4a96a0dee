"""The Nucleo's image runs in a model of the chip's registers, after pyOCD has disconnected.

It takes 300 steps of `thermal-track` with `learning=off`. Ten link faults damage 1 % of the frames
in each direction. No board is involved, and every time is the model's.
"""

import numpy as np

from benchmarks.sheet import Sheet
from cellwright.hil.faults.reactions import Reactions
from cellwright.hil.report.pages import format_duration
from tests.firmware.stm32h743 import Stm32h743
from tests.firmware.stm32h743_host import link_faults, run_on
from tests.support import job, nominal_track, simulated

_SEEDS = (0, 1, 2)
_STEPS, _SAMPLE_S = 300, 5.0
_DAMAGED_SHARE = 0.01


def run(sheet: Sheet) -> None:
    rows, failures, gaps, lost_bytes = [], [], [], 0
    for seed in _SEEDS:
        settings = {"duration_s": _STEPS * _SAMPLE_S, "seed": seed}
        design = nominal_track(faults=link_faults(_DAMAGED_SHARE, _SAMPLE_S), **settings)
        built = job(sheet.folder, design, "nucleo-h743")
        chip, experiment = Stm32h743(built.build()), design.experiment(built.controller)
        outcome, found = run_on(chip, built, experiment)
        trace, expected = outcome.trace, simulated(nominal_track(**settings), "static")[0]
        failures += found
        lost_bytes += chip.usart.lost_bytes
        if not len(trace):
            continue
        gaps += [
            np.abs(trace[each.name] - expected[each.name][: len(trace)]).max() / np.ptp(each.range)
            for each in built.controller.outputs
        ]
        rows.append(
            [
                seed,
                len(trace),
                sum(each.strikes for each in Reactions(experiment, trace).outcomes()),
                outcome.link.retries,
                format_duration(float(np.median(trace["compute_s"]))),
                format_duration(trace["compute_s"].max()),
                format_duration(trace["response_s"].max()),
            ]
        )
    times = ["Median compute", "Worst compute", "Worst response"]
    sheet.table(["Seed", "Steps", "Frames damaged", "Retries", *times], rows)
    sheet.target("every run passes", not failures, " ".join(failures) or f"{len(rows)} runs")
    sheet.target("no byte is lost to an overrun", not lost_bytes, f"{lost_bytes} bytes")
    gap = max(gaps, default=np.nan)
    sheet.target(
        "outputs within 1e-6 of their range of a run in process", gap <= 1e-6, f"{gap:.1e}"
    )
