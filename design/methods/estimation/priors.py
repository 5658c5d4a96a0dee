"""What is known of a cell beforehand, where no one Gaussian can say it.

A cell is either as it was fitted, or has aged by far more than a sensor's gain is off. When the
device is switched on, it has either rested or been in use. A rested one is often full, and none is
more than full. The filter runs with wide priors, and its outputs are then turned into those that
these mixtures would have given.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import casadi as ca

from cellwright.design.methods.estimation.doubts import Doubts
from cellwright.design.methods.estimation.kalman import at_least

WIDE_FILLING, WIDE_FACTOR = 0.12, 0.35
# Each has a chance, a mean and a deviation.
_FRESH = (0.8, 0.0, 0.01)  # of the filling, which takes in the sensor's gain
_AGED = (0.2, 0.08, 0.09)
_AGED_FACTOR = (1.0, 0.15, 0.3)  # on an aged cell's resistance, less 1
_RESTED = (0.4, 0.0, 0.03)  # of the rate before the first sample
_FULL = (0.4, 0.998, 0.004)  # of a rested cell's first SOC

_SOC, _FIRST_SOC, _FILLING, _PAST, _FACTOR = range(5)
_FURTHEST = 4.0  # deviations beyond full, at which single precision still has a chance to divide by


class _Case(NamedTuple):
    log_weight: Any
    mean: ca.SX
    covariance: ca.SX


def judged(
    mean: ca.SX, root: ca.SX, early_rate: ca.SX, doubts: Doubts
) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The SOC, its deviation and the filling, from the filter's SOC, first SOC, filling, past
    rate and factor. `early_rate` is the mean of the first minutes."""
    cases: list[_Case] = []
    habit = 1 - _RESTED[0], doubts.habit * early_rate, doubts.habit_rate
    for filling, factor in ((_FRESH, (1.0, 0.0, doubts.factor)), (_AGED, _AGED_FACTOR)):
        aged = _with_prior(_Case(0, mean, root @ root.T), _FACTOR, WIDE_FACTOR, *factor)
        aged = _with_prior(aged, _FILLING, WIDE_FILLING, *filling)
        full, rested = _of_first_soc(_with_prior(aged, _PAST, doubts.past_rate, *_RESTED))
        _, used = _of_first_soc(_with_prior(aged, _PAST, doubts.past_rate, *habit))
        chances = _FULL[0], 1 - _FULL[0], 1
        for case, chance in zip((full, rested, used), chances, strict=True):
            cases.append(case._replace(log_weight=case.log_weight + math.log(chance)))
    likeliest = cases[0].log_weight
    for case in cases[1:]:
        likeliest = at_least(case.log_weight, likeliest)
    weights = ca.exp(ca.vertcat(*(each.log_weight - likeliest for each in cases)))
    weights /= ca.sum1(weights)
    means = ca.horzcat(*(each.mean for each in cases))
    found = means @ weights
    own = ca.horzcat(*(each.covariance[_SOC, _SOC] for each in cases))
    variance = (own + (means[_SOC, :] - found[_SOC]) ** 2) @ weights
    return found[_SOC], ca.sqrt(at_least(variance, 0)), found[_FILLING]


def _with_prior(
    case: _Case, index: int, wide: Any, chance: float, middle: Any, deviation: Any
) -> _Case:
    """One state's prior, which was `wide` about zero, is exchanged for another."""
    mean, variance = case.mean[index], at_least(case.covariance[index, index], 1e-12)
    # What the readings alone say, as a precision and as that times their mean.
    precision, pull = at_least(1 / variance - wide**-2, 0), mean / variance
    narrowed, excess = 1 / (precision + deviation**-2), pull - precision * middle
    fit = middle * (pull - precision * middle / 2) + (narrowed * excess**2 - pull * mean) / 2
    gains = case.covariance[:, index] / variance
    return _Case(
        case.log_weight + fit + ca.log(chance * wide / deviation * ca.sqrt(narrowed / variance)),
        case.mean + gains * (middle + narrowed * excess - mean),
        case.covariance + (narrowed - variance) * gains @ gains.T,
    )


def _of_first_soc(case: _Case) -> Iterator[_Case]:
    """The case if the first SOC was full, and if it was anything up to that."""
    (_, full, deviation), shared = _FULL, case.covariance[:, _FIRST_SOC]
    spread = ca.sqrt(at_least(shared[_FIRST_SOC], 0) + deviation**2)
    room, moves = at_least((full - case.mean[_FIRST_SOC]) / spread, -_FURTHEST), shared / spread
    log_density = -(room**2 + math.log(2 * math.pi)) / 2
    below = (1 + ca.erf(room / math.sqrt(2))) / 2
    pushed = ca.exp(log_density) / below
    for log_weight, shift, narrowing in (
        (log_density - ca.log(spread), room, 1),
        (ca.log(below), -pushed, pushed * (pushed + room)),
    ):
        narrowed = case.covariance - narrowing * moves @ moves.T
        yield _Case(case.log_weight + log_weight, case.mean + moves * shift, narrowed)
