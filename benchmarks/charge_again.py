"""`charge-fast` charges each cell several times, and keeps its age from one charge to the next.

Each charge begins with `cw_instance_new_charge`, on the rested cell at the same first SOC. The
sensors' errors are the same in each. The cells are drawn from the population, and its worst corner
is added. A ratio of times is taken cell by cell, and the ideal is told the cell's true state.

A pack's saved block lacks the copies of each cell's model, which a restore makes again. So eight
packs of four are also saved, reset and restored throughout a charge. The last table gives the sizes
of the block, with the charge that is under way and without it.
"""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.fast_charge import FIRST_SEED, OURS, job_of
from benchmarks.sheet import Sheet
from cellwright.codegen.precision import REAL_BYTES
from cellwright.design.episodes import Portable
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.hil import verdict
from cellwright.hil.device import Continuing, Device, InProcessDevice
from cellwright.hil.executor import Executor
from cellwright.hil.runner import play_case
from tests.firmware.test_saved_block import Saving
from tests.support import Restarting

_CELLS, _CHARGES, _UNSEEN = 12, 4, 3600
_PACKS, _IN_SERIES = 8, 4
_SCENES = (*((law, 25) for law in OURS), ("mpc", 10))


def run(sheet: Sheet) -> None:
    rows = []
    for law, ambient_degC in _SCENES:
        job = job_of(sheet, law, law=law, ambient_degC=ambient_degC)
        job.tune()
        task = partial(_charges, Portable(job.design))
        anode_mV, time_s, failed = np.transpose([*Executor().map(task, range(_CELLS))], (2, 1, 0))
        (anode_mV, time_s, failed), ideal_s = (
            (x[:-1] for x in (anode_mV, time_s, failed)),
            time_s[-1],
        )
        lowest = (f"{each.min():.1f}" for each in (anode_mV[0], anode_mV[1:]))
        over_ideal = np.median(time_s / ideal_s, axis=1)
        rows.append([law, ambient_degC, *lowest, ", ".join(f"{each:.2f}" for each in over_ideal)])
        shares, where = time_s[2] / time_s[0], f"with {law} at {ambient_degC} °C"
        found = f"{np.median(shares):.2f} of its time at the median, and {shares.max():.2f} at most"
        sheet.at_most(
            f"the third charge is no slower than the first {where}", shares.max(), 1, found
        )
        claim = f"the third charge takes at most 1.1 of the ideal's time {where}"
        sheet.at_most(claim, over_ideal[2], 1.1, f"{over_ideal[2]:.2f}")
        claim = f"every later charge passes with {law} at {ambient_degC} °C"
        sheet.target(
            claim, not failed[1:].any(), f"{failed[1:].sum():.0f} of {failed[1:].size} fail"
        )
    anodes = "lowest anode in the first charge (mV)", "in the later ones"
    sheet.table(("law", "°C", *anodes, "each charge over the ideal"), rows)
    job = job_of(sheet, "pack", series=_IN_SERIES)
    job.tune()
    packs = np.array([*Executor().map(partial(_restarted, Portable(job.design)), range(_PACKS))])
    (steady_mV, restarted_mV), times_s, failed = np.transpose(packs, (2, 1, 0))
    found = f"the anode is within {np.abs(restarted_mV - steady_mV).max():.1f} mV of a steady run's"
    found += f", and the time within {np.abs(times_s[1] / times_s[0] - 1).max():.1%}"
    sheet.target("a pack that is restored every 150 s passes", not failed[1].any(), found)
    sizes = [[cells, each, *_block_bytes(cells, each)] for cells in (1, 14) for each in REAL_BYTES]
    sheet.table(("cells", "precision", "CW_SAVED_BYTES", "CW_LEARNED_BYTES"), sizes)


def _block_bytes(cells: int, precision: str) -> tuple[int, int]:
    saving = Saving("charge-fast", precision=precision, series=cells)
    return saving.size_bytes, saving.learned_bytes


def _charges(portable: Portable, index: int) -> list[tuple[float, float, bool]]:
    """The last is the ideal."""
    design, loaded = portable.open()
    changes: dict[str, object] = {"seed": FIRST_SEED + _UNSEEN + index}
    if not index:
        changes["plant"] = design.settings.plant.model_copy(
            update=design.settings.cells.worst._asdict()
        )
    ideal_s = SAMPLE_S * np.sum(design.with_settings(**changes).stated.ideal_trace()["soc"] < 0.77)
    with loaded:
        found = [_charge(design, Continuing(loaded), loaded, changes) for _ in range(_CHARGES)]
    return [*found, (0.0, ideal_s, False)]


def _restarted(portable: Portable, index: int) -> list[tuple[float, float, bool]]:
    (design, loaded), changes = portable.open(), {"seed": FIRST_SEED + _UNSEEN + index}
    with loaded:
        return [_charge(design, x(loaded), loaded, changes) for x in (InProcessDevice, Restarting)]


def _charge(design: Any, device: Device, loaded: Any, changes: dict) -> tuple[float, float, bool]:
    """The lowest anode potential in mV, the time, and whether it failed."""
    own, experiment, trace, _ = play_case(design, loaded.controller, device, **changes)
    return (
        1e3 * verdict.margins(experiment, trace)["anode_potential_V"],
        own.metrics(experiment, trace)["charge_time_s"] or np.nan,
        any(verdict.conduct(experiment, trace)[0].values()),
    )
