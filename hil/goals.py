"""A run must also reach a goal, since limits alone would pass a law that does nothing.

A charger from a paper must end at most 0.1 below its target and 0.05 above it, or within 0.15 with
real sensors, and never above 1.02. `charge-backoff` and `charge-model` have no target, and must
reach 0.85, or 0.8 with real sensors. A low voltage limit lowers what is asked of those two, and of
`charge-stochastic` and `charge-policy`.

A thermal law, or that of `tanks`, must save a quarter of what the on-off fallback saves over idle
actuators. That is not judged if the fallback saves under a tenth.

An overshoot always fails. A shortfall is excused if the same run reaches the goal without its
injected faults. It is also excused if `duration_s` is shorter than the design needs, and the charge
is still under way.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.protection.findings import DIAGNOSIS, MEANINGS, Diagnosis
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.trace import Trace

_STARTING_S, _STARTING_SAMPLES = 120.0, 5  # in which a law may still be probing its cell
_PACE_S = 300.0
_PATIENCE = 4  # times as long as a whole run needs
_LEAST_GAIN, _LEAST_SHARE = 0.1, 0.25


class Finding(NamedTuple):
    """At most one is given. Only a shortfall can be excused by a fault."""

    overshoot: str = ""
    shortfall: str = ""
    unjudged: str = ""


class Goal(ABC):
    """It works on the design's own plant."""

    @abstractmethod
    def assess(self, experiment: Experiment, trace: Trace) -> Finding: ...


def assess(experiment: Experiment, trace: Trace) -> Finding:
    goal = experiment.goal
    if goal is None or not len(trace):
        return Finding()
    if isinstance(goal, Limit):
        return _ending(goal, experiment, trace)
    return goal.assess(experiment, trace)


def _ending(goal: Limit, experiment: Experiment, trace: Trace) -> Finding:
    if goal.excess(trace)[-1] <= goal.tolerance:
        return Finding()
    values = goal.values(trace)
    missed = f"{goal.signal} ended at {values[-1]:.4g}, and should be {_in_words(goal)}."
    first = values[pursued_from(experiment, trace)]
    left = goal.lower - values if first <= goal.upper else values - goal.upper
    if not left[-1] > 0:
        return Finding(overshoot=missed)
    if reason := _waiting(trace):
        return Finding(shortfall=f"{missed} {reason}")
    if not _is_on_its_way(left, experiment, trace):
        return Finding(shortfall=missed)
    if experiment.duration_s >= experiment.goal_s:
        return Finding(shortfall=f"{missed} If more time is acceptable, raise duration_s.")
    return Finding(
        unjudged=f"Whether {goal.signal} reaches its goal, since the run is too short. Set "
        f"duration_s to {np.ceil(experiment.goal_s):.0f} or more to judge that."
    )


def pursued_from(experiment: Experiment, trace: Trace) -> int:
    """The first sample in which the goal is pursued, or else the run's end."""
    if not (isinstance(goal := experiment.goal, Limit) and goal.start in trace):
        return 0
    return int(np.argmax(np.r_[trace[goal.start] != 0, True]))


def _waiting(trace: Trace) -> str:
    code = trace[DIAGNOSIS][-1] if DIAGNOSIS in trace else Diagnosis.none
    if code not in (Diagnosis.too_cold_to_charge, Diagnosis.too_hot_to_charge):
        return ""
    cause = Diagnosis(int(code))
    return f"Protection allowed no charge ({cause.name}). {MEANINGS[cause]}"


def _in_words(goal: Limit) -> str:
    if goal.upper == np.inf:
        return f"at least {goal.lower:.4g}"
    if goal.lower == -np.inf:
        return f"at most {goal.upper:.4g}"
    return f"from {goal.lower:.4g} to {goal.upper:.4g}"


def _is_on_its_way(left: np.ndarray, experiment: Experiment, trace: Trace) -> bool:
    """A short run is no excuse for a law that has stopped, or that only creeps."""
    sample_s = experiment.controller.sample_time_s
    if len(trace) < experiment.steps:  # the run saw that the charge was over
        return False
    if len(trace) <= max(_STARTING_S / sample_s, _STARTING_SAMPLES):
        return True
    samples = min(round(_PACE_S / sample_s) + 1, len(left) - 1)
    pace_per_s = (left[-1 - samples] - left[-1]) / (samples * sample_s)
    return bool(left[-1] <= pace_per_s * _PATIENCE * experiment.goal_s)


@dataclass(frozen=True)
class BeatsIdling(Goal):
    """A regulator's best result depends on its plant, its load and its actuators. So it must win a
    share of what its own fallback wins over idle actuators, on a `fresh` copy of the run.
    """

    metric: str  # the lower the better
    metrics: Callable[[Experiment, Trace], Mapping[str, float]]
    fresh: Callable[[Controller], Experiment]

    def assess(self, experiment: Experiment, trace: Trace) -> Finding:
        controller = experiment.controller
        parameters = controller.parameter_values(experiment.parameters)
        idling = [float(np.clip(0, *each.range)) for each in controller.outputs]

        def falling_back(readings: Mapping[str, float]) -> list[float]:
            measured = [readings[each.name] for each in controller.measurements]
            return controller.fall_back(measured, parameters).elements()

        idle = self._under(lambda _: idling, experiment, len(trace))
        found = self.metrics(experiment, trace)[self.metric]
        if found <= (1 - _LEAST_SHARE) * idle:  # even if the fallback cost nothing
            return Finding()
        gain = idle - self._under(falling_back, experiment, len(trace))
        if not gain > _LEAST_GAIN * abs(idle):
            return Finding(
                unjudged="Whether the law does any good, since in this run even full power would "
                f"hardly lower {self.metric}."
            )
        if found <= (most := idle - _LEAST_SHARE * gain):
            return Finding()
        return Finding(
            shortfall=f"{self.metric} was {found:.4g}, and should be at most {most:.4g}. Doing "
            f"nothing gives {idle:.4g}, and the fallback alone gives {idle - gain:.4g}."
        )

    def _under(
        self, rule: Callable[[Mapping[str, float]], list[float]], like: Experiment, steps: int
    ) -> float:
        experiment, trace = self.fresh(like.controller), Trace(steps)
        plant, sample_s = experiment.plant, like.controller.sample_time_s
        names = [each.name for each in like.controller.outputs]
        for step in range(steps):
            inputs = dict(zip(names, rule(plant.measure()), strict=True))
            trace.append({"time_s": step * sample_s, **plant.signals(), **inputs})
            plant.advance(inputs, sample_s)
        trace.final = dict(plant.signals())
        return self.metrics(experiment, trace)[self.metric]
