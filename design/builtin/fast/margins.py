"""The anode's margin, tuned in closed loop: the least that keeps every training cell safe."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from cellwright.codegen.controller import Parameter
from cellwright.design.builtin.fast.cell import FastCell
from cellwright.design.builtin.fast.forecast import MARGINS, margin_terms
from cellwright.design.builtin.fast.probe import best_probe
from cellwright.design.builtin.fast.trials import AIM_V, Charge, Setting, Trials, stacked

_ROUNDS, _NEAR_V = 2, 0.025


def tuned_mpc(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    return tuned_margins(trials, best_probe(trials, cell.settings.cells), MARGINS)


def tuned_margins(
    trials: Trials, setting: Setting, margins: Sequence[Parameter]
) -> tuple[Setting, list[Charge]]:
    setting = setting | {each.name: each.initial for each in margins}
    for count in range(1, _ROUNDS + 1):
        charges = trials.of_all(f"Margins, round {count}", setting)
        setting = setting | _least_margins(setting, charges, margins)

    def wider(given: Setting, short_V: float) -> Setting:
        name, most_V = margins[0].name, margins[0].range[1]
        return given | {name: min(round(given[name] + short_V, 6), most_V)}

    return trials.made_safe("Margins", setting, wider)


def _least_margins(
    setting: Setting, charges: Sequence[Charge], margins: Sequence[Parameter]
) -> Setting:
    """While the anode is the limit, the true potential moves as the margin does. So each sample
    gives a linear bound on the weights, and the time goes with the margin's mean."""
    samples = stacked(charges)
    terms = np.transpose(margin_terms(samples))
    before_V = terms @ [setting[each.name] for each in margins]
    near = samples["room_V"] < max(_NEAR_V, np.quantile(samples["room_V"], 0.05))
    needed_V = before_V - samples["room_V"] + AIM_V
    found = linprog(
        terms[near].mean(axis=0),
        -1e3 * terms,
        -1e3 * needed_V,
        bounds=[each.range for each in margins],
    )
    weights = found.x if found.success else [each.range[1] for each in margins]
    return {each.name: round(float(w), 6) for each, w in zip(margins, weights, strict=True)}
