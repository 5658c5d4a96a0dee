"""The device's own residual is a fixed layer of nine tanh units, with output weights that it
learns.

Recursive least squares fits those to what the offset estimate leaves unexplained. That is the
second stage of Friedland's two-stage filter (IEEE TAC 14, 359, 1969). The first stage never depends
on it, so switching it off restores the offset estimate alone. The weights come into use at odds of
400 to 1 that they predict better, and go out of use at even odds. They are bounded, and return to
their prior over four hours.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import casadi as ca
import numpy as np

from cellwright.design.builtin.thermal.settings import SAMPLE_S
from cellwright.design.methods.estimation import kalman
from cellwright.design.methods.estimation.belief import Belief

# Centres and widths, in shares of the heater's largest power, and in K.
_LOAD_WIDTHS = (0.5, 2.0, 8.0)
_HEATER_CENTRES, _HEATER_WIDTH = (-0.75, -0.25, 0.25, 0.75), 0.5
_EXPOSURE_CENTRES_K, _EXPOSURE_WIDTH_K = (-15.0, 15.0), 15.0
UNITS = len(_LOAD_WIDTHS) + len(_HEATER_CENTRES) + len(_EXPOSURE_CENTRES_K)
_DOUBT = 0.1  # the deviation of a weight, for each watt that its unit spans
_LARGEST_WEIGHT = 8.0  # in those deviations
_MEMORY_S = 14_400.0
_EVIDENCE_S, _PROOF, _MOST_A_SAMPLE = 3000.0, 6.0, 1.0  # of the log of the odds
_FADE_K, _FAMILIAR_S = 8.0, 300.0


@dataclass(frozen=True)
class Units:
    heater_max_W: float

    def values_W(self, joule_W: Any, heater_W: Any, exposure_K: Any) -> ca.SX:
        """A row. `exposure_K` is the ambient less the battery's temperature."""
        load, heater = joule_W / self.heater_max_W, heater_W / self.heater_max_W
        units = (
            *(width * ca.tanh(load / width) for width in _LOAD_WIDTHS),
            *(_HEATER_WIDTH * ca.tanh((heater - c) / _HEATER_WIDTH) for c in _HEATER_CENTRES),
            *(ca.tanh((exposure_K - c) / _EXPOSURE_WIDTH_K) / 2 for c in _EXPOSURE_CENTRES_K),
        )
        return _DOUBT * self.heater_max_W * ca.horzcat(*units)

    def least_heater_slope(self, weights: ca.SX) -> ca.SX:
        heater_W = ca.SX.sym("heater_W")
        slope = ca.jacobian(self.values_W(0, heater_W, 0) @ weights, heater_W)
        tried_W = self.heater_max_W * np.linspace(-1, 1, 9)
        return ca.mmin(ca.vertcat(*(ca.substitute(slope, heater_W, each) for each in tried_W)))


class Network(NamedTuple):
    weights: Belief
    effect: ca.SX  # of each weight on the first stage's estimate
    evidence: ca.SX
    on: ca.SX
    seen_degC: ca.SX  # the lowest and the highest temperature that it knows

    @classmethod
    def symbols(cls, states: int) -> tuple[ca.SX, Self]:
        memory, weights = Belief.symbols(UNITS)
        rest = [ca.SX.sym("network", *shape) for shape in ((states, UNITS), (1,), (1,), (2,))]
        return ca.vertcat(memory, *map(ca.vec, rest)), cls(weights, *rest)

    def packed(self) -> ca.SX:
        return ca.vertcat(self.weights.packed(), *map(ca.vec, self[1:]))

    def or_new(self, started: ca.SX, battery_degC: ca.SX) -> Self:
        weights = self.weights.or_else(started, ca.SX.zeros(UNITS), np.ones(UNITS))
        seen_degC = ca.if_else(started, self.seen_degC, ca.repmat(battery_degC, 2))
        return self._replace(weights=weights, seen_degC=seen_degC)

    def weights_in_use(self, battery_degC: ca.SX) -> ca.SX:
        beyond_K = ca.fmax(self.seen_degC[0] - battery_degC, battery_degC - self.seen_degC[1])
        return self.on * ca.exp(-((ca.fmax(beyond_K, 0) / _FADE_K) ** 4)) * self.weights.mean

    def learned(
        self,
        units: Units,
        effect: ca.SX,
        gain: ca.SX,
        surprise_K: ca.SX,
        deviation_K: ca.SX,
        battery_degC: ca.SX,
    ) -> Self:
        """`effect` is that on the first stage's prediction, which it then corrected by `gain`
        times the surprise. A surprise of NaN teaches nothing."""
        kept, slopes = math.exp(-SAMPLE_S / _MEMORY_S), effect[0, :]
        # Forgetting leads back to the prior, so a long rest cannot wind the covariance up.
        before = self.weights.moved(lambda w: kept * w, np.full(UNITS, math.sqrt(1 - kept**2)))
        left_K = surprise_K - slopes @ before.mean
        change, root = kalman.corrected(before.root, slopes, deviation_K, left_K)
        mean = ca.fmin(ca.fmax(before.mean + change, -_LARGEST_WEIGHT), _LARGEST_WEIGHT)

        # Each sample tests the weights before they learn from it.
        odds = kalman.or_else((surprise_K**2 - left_K**2) / (2 * deviation_K**2), 0)
        evidence = self.evidence * math.exp(-SAMPLE_S / _EVIDENCE_S)
        evidence += kalman.within(odds, -_MOST_A_SAMPLE, _MOST_A_SAMPLE)
        evidence = kalman.within(evidence, -_PROOF, 3 * _PROOF)
        on = (evidence > _PROOF * (1 - self.on)) * (units.least_heater_slope(mean) > -0.5)

        beyond = ca.vertcat(battery_degC < self.seen_degC[0], battery_degC > self.seen_degC[1])
        share = SAMPLE_S * (beyond / _FAMILIAR_S + 1 / _MEMORY_S)
        seen_degC = self.seen_degC + share * (battery_degC - self.seen_degC)
        return type(self)(Belief(mean, root), effect - gain @ slopes, evidence, on, seen_degC)
