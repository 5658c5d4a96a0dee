"""The anode's margin, tuned in closed loop: the least that keeps every training cell safe."""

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
from cellwright.design.parts.charger.margin import MARGIN, Margin, with_the_spread

_ROUNDS, _NEAR_V = 8, 0.025
_UNUSED = 1e-7  # so that a weight which no sample tries ends at its largest


def tuned_mpc(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    """A probe cannot tell a set's models apart, so a fitted cell has none."""
    probe = {} if cell.physics else best_probe(trials, cell.settings.cells)
    return tuned_margins(trials, probe, with_the_spread(MARGIN, cell.physics))


def tuned_margins(trials: Trials, setting: Setting, margin: Margin) -> tuple[Setting, list[Charge]]:
    """The quickest of its rounds that is safe."""
    limits = dict.fromkeys(each.limit for each in margin)
    learners = [_Learner([each for each in margin if each.limit == name]) for name in limits]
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
    says how large the margin had to be there. Every round's samples go on counting."""

    def __init__(self, margin: Margin) -> None:
        self._margin, self.weights = margin, {x.weight.name: x.weight.initial for x in margin}
        self._terms, self._needed_V = np.empty((0, len(margin))), np.empty(0)

    def learn(self, samples: Mapping[str, np.ndarray], aim_V: float) -> None:
        room_V, bounds = samples[self._margin[0].limit], [x.weight.range for x in self._margin]
        near = room_V <= max(_NEAR_V, np.quantile(room_V, 0.05, method="lower"))
        seen = np.transpose([each.of(samples) for each in self._margin])[near]
        self._terms = np.vstack([self._terms, seen])
        self._needed_V = np.append(self._needed_V, seen @ [*self.weights.values()] - room_V[near])
        # The time of a charge goes with the margin's mean.
        mean = np.average(seen, axis=0, weights=worth_of(samples)[near])
        found = linprog(
            mean - _UNUSED, -1e3 * self._terms, -1e3 * (self._needed_V + aim_V), bounds=bounds
        )
        weights = found.x.round(6).tolist() if found.success else [most for _, most in bounds]
        self.weights = dict(zip(self.weights, weights, strict=True))
