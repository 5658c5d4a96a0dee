"""The anode's margin, tuned in closed loop: the least that keeps every training cell safe."""

import logging
from collections.abc import Mapping

import numpy as np
from scipy.optimize import linprog

from cellwright.design.builtin.charger.probe import best_probe
from cellwright.design.builtin.charger.trials import (
    AIM_V,
    Charge,
    Setting,
    Trials,
    least_room_V,
    stacked,
    worth_of,
)
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.margin import MARGIN, Margin, anode_rooms, with_the_spread

_ROUNDS, _NEAR_V, _OF_THE_WIDEST = 8, 0.025, 0.9
_UNUSED = 1e-7  # so that a weight which no sample tries ends at its largest
_log = logging.getLogger(__name__)


def tuned_mpc(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    """A probe cannot tell a set's models apart, so a fitted cell has none."""
    if not cell.physics:
        return tuned_margins(trials, best_probe(trials, cell.settings.cells), MARGIN)
    margin = with_the_spread(MARGIN, cell.physics)
    setting, charges = tuned_margins(trials, {}, margin, cell.settings.limits.anode_min_V)
    if least_room_V(charges) >= 0:
        return setting, charges
    _log.warning("No margin kept every model from plating, so the charger keeps to the rating.")
    setting = {each.weight.name: each.weight.range[1] for each in margin}
    return setting, trials.of_all("Margins, at their widest", setting)


def tuned_margins(
    trials: Trials, setting: Setting, margin: Margin, least_V: float | None = None
) -> tuple[Setting, list[Charge]]:
    """The quickest of its rounds that is safe. `least_V` is as a _Learner takes it."""
    limits = dict.fromkeys(each.limit for each in margin)
    learners = [
        _Learner([each for each in margin if each.limit == name], least_V) for name in limits
    ]
    tried, are_least = [], all(x.weight.initial == x.weight.range[0] for x in margin)
    for count in range(1, _ROUNDS + 1):
        setting = setting | {k: v for each in learners for k, v in each.weights.items()}
        tried.append((setting, charges := trials.of_all(f"Margins, round {count}", setting)))
        if (count > 1 or are_least) and least_room_V(charges) >= 0:
            break
        for each in learners:
            each.learn(stacked(charges), count * AIM_V)
    safe = [each for each in tried if least_room_V(each[1]) >= 0] or tried[-1:]
    return min(safe, key=lambda each: np.mean(np.log([x.time_s for x in each[1]])))


class _Learner:
    """While a limit holds the current back, its true room moves as the margin does. So each sample
    says how large the margin had to be there. Every round's samples go on counting.

    Another model may pass a limit that is far from holding the current back. Given the anode's
    `least_V`, the margin there must take up all the room that was estimated."""

    def __init__(self, margin: Margin, least_V: float | None) -> None:
        self._least_V = least_V
        self._margin, self.weights = margin, {x.weight.name: x.weight.initial for x in margin}
        self._terms, self._needed_V = np.empty((0, len(margin))), np.empty(0)

    def learn(self, samples: Mapping[str, np.ndarray], aim_V: float) -> None:
        room_V, bounds = samples[self._margin[0].limit], [x.weight.range for x in self._margin]
        near = room_V <= max(_NEAR_V, np.quantile(room_V, 0.05, method="lower"))
        seen = np.transpose([each.of(samples) for each in self._margin])[near]
        self._terms = np.vstack([self._terms, seen])
        held_V = seen @ [*self.weights.values()]
        if self._least_V is not None:
            estimates = samples["estimated_anode_potential_V"], samples["estimated_anode_surface"]
            rooms = anode_rooms(*estimates, samples["estimated_soc"], self._least_V)
            most_V = _OF_THE_WIDEST * seen @ [most for _, most in bounds] + room_V[near]
            believed_V = np.minimum(rooms[self._margin[0].limit][near], most_V)
            held_V = np.where(room_V[near] < 0, np.maximum(held_V, believed_V), held_V)
        self._needed_V = np.append(self._needed_V, held_V - room_V[near])
        # The time of a charge goes with the margin's mean.
        mean = np.average(seen, axis=0, weights=worth_of(samples)[near])
        found = linprog(
            mean - _UNUSED, -1e3 * self._terms, -1e3 * (self._needed_V + aim_V), bounds=bounds
        )
        weights = found.x.round(6).tolist() if found.success else [most for _, most in bounds]
        self.weights = dict(zip(self.weights, weights, strict=True))
