"""The anode's margin, tuned in closed loop: the least that keeps every training cell safe."""

import numpy as np
from scipy.optimize import linprog

from cellwright.design.builtin.fast.cell import FastCell
from cellwright.design.builtin.fast.margin import MARGIN, Margin
from cellwright.design.builtin.fast.probe import best_probe
from cellwright.design.builtin.fast.trials import (
    AIM_V,
    Charge,
    Setting,
    Trials,
    least_room_V,
    stacked,
    worth_of,
)

_ROUNDS, _NEAR_V = 8, 0.025
_UNUSED = 1e-7  # so that a weight which no sample tries ends at its largest


def tuned_mpc(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    return tuned_margins(trials, best_probe(trials, cell.settings.cells), MARGIN)


def tuned_margins(trials: Trials, setting: Setting, margin: Margin) -> tuple[Setting, list[Charge]]:
    """While the anode is the limit, the true potential moves as the margin does. So each sample
    says how large the margin had to be there. Every round's samples go on counting."""
    margins = [each.weight for each in margin]
    weights, bounds = [each.initial for each in margins], [each.range for each in margins]
    terms, needed_V = np.empty((0, len(margins))), np.empty(0)
    for count in range(1, _ROUNDS + 1):
        setting = setting | {each.name: w for each, w in zip(margins, weights, strict=True)}
        charges = trials.of_all(f"Margins, round {count}", setting)
        if count > 1 and least_room_V(charges) >= 0:
            break
        samples = stacked(charges)
        near = samples["room_V"] < max(_NEAR_V, np.quantile(samples["room_V"], 0.05))
        seen = np.transpose([each.of(samples) for each in margin])[near]
        terms = np.vstack([terms, seen])
        needed_V = np.append(needed_V, seen @ weights - samples["room_V"][near])
        # The time of a charge goes with the margin's mean.
        worth = worth_of(samples)[near]
        found = linprog(
            worth @ seen / worth.sum() - _UNUSED,
            -1e3 * terms,
            -1e3 * (needed_V + count * AIM_V),
            bounds=bounds,
        )
        if not found.success:
            break
        weights = found.x.round(6).tolist()
    return setting, charges
