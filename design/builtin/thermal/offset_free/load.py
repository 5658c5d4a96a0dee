"""The forecast of the Joule heat: from its past alone, or with a planner's help."""

import math
from typing import Any, NamedTuple, Self

import casadi as ca

from cellwright.design.builtin.thermal.settings import SAMPLE_S
from cellwright.design.methods.estimation.kalman import within

# Chosen on random drives.
_USUAL_S, _RECENT_S, _HABIT_S = 3000.0, 100.0, 10_000.0  # how far back each mean looks
_LASTS_S = 250.0  # of a swing away from the usual heat
_FIRST_SHARE, _FIRST_SHARE_S = 0.33, 3000.0  # of a swing that lasts, and the data that is worth
_SHARES = (-0.5, 0.7)
_BLUR_S = 30.0  # a planner's events are spread over about its error of timing
_DOUBTED, _BELIEVED = 0.55, 0.8  # correlations between plan and measurement
_UNPROVEN_W = 30.0  # smaller swings prove nothing
_LARGEST_FACTOR = 2.0
_CAUTION = 0.7  # slow errors of size count for more in the plan than in the swings that test them


def toward(mean: Any, value: Any, span_s: Any) -> Any:
    """A running mean, a sample later."""
    return mean + (value - mean) * SAMPLE_S / (span_s + SAMPLE_S)


class Past(NamedTuple):
    """Running means of a heat."""

    usual_W: ca.SX
    recent_W: ca.SX

    def after(self, heat_W: ca.SX, age_s: ca.SX) -> Self:
        pairs = zip(self, (_USUAL_S, _RECENT_S), strict=True)
        return type(self)(*(toward(mean, heat_W, ca.fmin(age_s, span_s)) for mean, span_s in pairs))

    @property
    def swing_W(self) -> ca.SX:
        return self.recent_W - self.usual_W

    def expected_W(self, stages: int, share: ca.SX) -> ca.SX:
        """`share` is that of the swing in the mean ahead, discounted over _LASTS_S."""
        kept = [2 * math.exp(-SAMPLE_S * k / _LASTS_S) for k in range(stages)]
        return ca.fmax(self.usual_W + share * self.swing_W * ca.DM(kept), 0)


class Habit(NamedTuple):
    """How much of a swing lasts on this drive: most on a motorway, and none in town. It is a
    regression of the heat ahead on the swing, which a lagged swing gives without a buffer."""

    lagged_W: ca.SX
    swing_W2: ca.SX
    joint_W2: ca.SX

    def after(self, before: Past, heat_W: ca.SX, age_s: ca.SX) -> Self:
        lagged_W, span_s = toward(self.lagged_W, before.swing_W, _LASTS_S), ca.fmin(age_s, _HABIT_S)
        return type(self)(
            lagged_W,
            toward(self.swing_W2, before.swing_W**2, span_s),
            toward(self.joint_W2, lagged_W * (heat_W - before.usual_W), span_s),
        )

    def share(self, age_s: ca.SX) -> ca.SX:
        seen = within(self.joint_W2 / (self.swing_W2 + _UNPROVEN_W**2), *_SHARES)
        data_s = ca.fmin(age_s, _HABIT_S)
        return _FIRST_SHARE + (seen - _FIRST_SHARE) * data_s / (data_s + _FIRST_SHARE_S)


class Record(NamedTuple):
    """How well a planner has foretold the swings: their variances and their covariance."""

    measured_W2: ca.SX
    planned_W2: ca.SX
    joint_W2: ca.SX

    def after(self, measured: Past, planned: Past) -> Self:
        true_W, told_W = measured.swing_W, planned.swing_W
        pairs = zip(self, (true_W**2, told_W**2, true_W * told_W), strict=True)
        return type(self)(*(toward(mean, value, _USUAL_S) for mean, value in pairs))

    @property
    def trust(self) -> ca.SX:
        """The least-squares factor on the planner's news, or 0 if it has shown no skill."""
        true_W2, told_W2 = (each + _UNPROVEN_W**2 for each in self[:2])
        skill = self.joint_W2 / ca.sqrt(true_W2) / ca.sqrt(told_W2)
        share = within((skill - _DOUBTED) / (_BELIEVED - _DOUBTED), 0, 1)
        return _CAUTION * share * within(self.joint_W2 / told_W2, 0, _LARGEST_FACTOR)


def news_W(planned: Past, plan_W: ca.SX, share: ca.SX) -> ca.SX:
    """What a plan's own past did not foretell of it, so that its bias cancels."""
    values = ca.vertsplit(plan_W)
    rising, falling = [values[0]], [values[-1]]
    for early_W, late_W in zip(values, reversed(values), strict=True):
        rising.append(toward(rising[-1], early_W, _BLUR_S))
        falling.append(toward(falling[-1], late_W, _BLUR_S))
    blurred_W = (ca.vertcat(*rising[1:]) + ca.vertcat(*falling[:0:-1])) / 2
    return blurred_W - planned.expected_W(len(values), share)


class Load:
    """What is remembered of the load. Its attributes are symbols."""

    def __init__(self, planned: bool) -> None:
        kinds = (Past, Habit, Past, Record)[: 4 if planned else 2]
        self._parts: list[Any] = [k(*map(ca.SX.sym, k._fields)) for k in kinds]
        self.memory = _packed(self._parts)
        self.recent_W = self._parts[0].recent_W
        self.trust = self._parts[-1].trust if planned else None

    def after(self, heat_W: ca.SX, planned_W: ca.SX, age_s: ca.SX) -> ca.SX:
        past, habit, *of_the_plan = self._parts
        later = [past.after(heat_W, age_s), habit.after(past, heat_W, age_s)]
        if of_the_plan:
            planned = of_the_plan[0].after(planned_W, age_s)
            later += planned, of_the_plan[1].after(later[0], planned)
        return _packed(later)

    def ahead_W(self, stages: int, plan_W: ca.SX, age_s: ca.SX) -> ca.SX:
        past, habit, *of_the_plan = self._parts
        blind_W = past.expected_W(stages, share := habit.share(age_s))
        if not of_the_plan:
            return blind_W
        return ca.fmax(blind_W + self.trust * news_W(of_the_plan[0], plan_W, share), 0)


def _packed(parts: list[Any]) -> ca.SX:
    return ca.vertcat(*(value for part in parts for value in part))
