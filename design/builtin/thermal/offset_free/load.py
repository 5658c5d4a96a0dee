"""The forecast of the Joule heat: from its past alone, or with a planner's help."""

import math
from typing import Any, NamedTuple, Self

import casadi as ca

from cellwright.design.builtin.thermal.settings import SAMPLE_S
from cellwright.design.methods.estimation.kalman import within

# Chosen on random drives, never on a standard cycle.
_USUAL_S, _RECENT_S = 3000.0, 30.0  # how far back each mean looks
_LASTS_S, _LASTING_SHARE = 100.0, 0.7  # of the recent heat's excess over the usual
_BLUR_S = 30.0  # a planner's events are spread over about its error of timing
_COMPARED_S = 100.0  # plan and measurement are compared in means this long
_DOUBTED, _BELIEVED = 0.4, 0.7  # correlations between them
_UNPROVEN_W = 100.0  # less variation than this proves nothing about a planner
_LARGEST_FACTOR = 2.0


def _toward(mean: Any, value: Any, span_s: Any) -> Any:
    return mean + (value - mean) * SAMPLE_S / (span_s + SAMPLE_S)


class Past(NamedTuple):
    """Running means of a heat."""

    usual_W: ca.SX
    recent_W: ca.SX
    compared_W: ca.SX

    def after(self, heat_W: ca.SX, age_s: ca.SX) -> Self:
        spans_s = _USUAL_S, _RECENT_S, _COMPARED_S
        pairs = zip(self, spans_s, strict=True)
        return type(self)(*(_toward(mean, heat_W, ca.fmin(age_s, s)) for mean, s in pairs))

    def expected_W(self, stages: int) -> ca.SX:
        kept = [math.exp(-SAMPLE_S * k / _LASTS_S) for k in range(stages)]
        return self.usual_W + _LASTING_SHARE * (self.recent_W - self.usual_W) * ca.DM(kept)


class Record(NamedTuple):
    """How well a planner has foretold the swings of the heat: their variances and covariance."""

    measured_W2: ca.SX
    planned_W2: ca.SX
    joint_W2: ca.SX

    def after(self, measured: Past, planned: Past) -> Self:
        true_W, told_W = (each.compared_W - each.usual_W for each in (measured, planned))
        pairs = zip(self, (true_W**2, told_W**2, true_W * told_W), strict=True)
        return type(self)(*(_toward(mean, value, _USUAL_S) for mean, value in pairs))

    @property
    def trust(self) -> ca.SX:
        """The least-squares factor on the planner's news, or 0 if it has shown no skill."""
        true_W2, told_W2 = self.measured_W2 + _UNPROVEN_W**2 / 100, self.planned_W2 + _UNPROVEN_W**2
        skill = self.joint_W2 / ca.sqrt(true_W2 * told_W2)
        share = within((skill - _DOUBTED) / (_BELIEVED - _DOUBTED), 0, 1)
        return share * within(self.joint_W2 / told_W2, 0, _LARGEST_FACTOR)


def with_plan_W(measured: Past, planned: Past, record: Record, plan_W: ca.SX) -> ca.SX:
    """A plan adds only its news: what its own past did not foretell. So its bias cancels."""
    values = ca.vertsplit(plan_W)
    rising, falling = [planned.recent_W], [values[-1]]
    for early_W, late_W in zip(values, reversed(values), strict=True):
        rising.append(_toward(rising[-1], early_W, _BLUR_S))
        falling.append(_toward(falling[-1], late_W, _BLUR_S))
    blurred_W = (ca.vertcat(*rising[1:]) + ca.vertcat(*falling[:0:-1])) / 2
    news_W = blurred_W - planned.expected_W(len(values))
    return ca.fmax(measured.expected_W(len(values)) + record.trust * news_W, 0)
