"""Harm: a true signal so far beyond its operating limit that the battery may be damaged."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from cellwright.codegen.controller import Status
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.trace import Trace

# By the end of the signal's name. Any other signal is harmed beyond its limit's tolerance.
_ALLOWED_EXCESS = {"V": 0.025, "degC": 2.0, "soc": 0.02}
# In any plant a signal of this name is a state of charge, whether or not a design limits it.
_FULL = Limit("soc", upper=1)
# Lithium plates slowly just below 0 V, so there the time counts, over the whole run.
_ANODE, _PLATES_V, _PLATES_S, _PLATES_AT_ONCE_V = "anode_potential_V", -0.005, 30.0, -0.025
_CUT_OFF_SAMPLES = 60
_MODELLED = -0.03, 1.05  # beyond this the harm is done, and a cell's model means nothing


class Extreme(BaseModel):
    """A signal at its nearest to a limit, or its furthest beyond one."""

    signal: str  # its name
    value: float  # its value at its nearest to the limit, or its furthest beyond it
    excess: float  # how far beyond the limit that is, which is negative inside it
    allowed: float  # the excess above which there is harm
    harm_s: float | None  # when the harm began
    unseen: bool = False  # whether no sensor shows it


def unit_of(signal: str) -> str:
    return signal.rpartition("_")[2]


def extremes(experiment: Experiment, trace: Trace) -> list[Extreme]:
    limits = list(experiment.limits)
    if _FULL.signal in trace and all(limit.signal != _FULL.signal for limit in limits):
        limits.append(_FULL)
    return [_extreme(limit, experiment, trace) for limit in limits]


def until_unmodelled(experiment: Experiment) -> Experiment:
    """The run also ends where its plant's model does."""
    ends, (lowest, highest) = experiment.until, _MODELLED

    def until(signals: Mapping[str, float]) -> bool:
        return not lowest <= signals.get(_FULL.signal, 0) <= highest or bool(ends and ends(signals))

    return replace(experiment, until=until)


def until_cut_off(experiment: Experiment) -> Experiment:
    """The run also ends once a trip has held the contactors open for a while."""
    ends, tripped = experiment.until, itertools.count(1)

    def until(row: Mapping[str, float]) -> bool:
        is_over = row["status"] == Status.safety_trip and next(tripped) > _CUT_OFF_SAMPLES
        return is_over or bool(ends and ends(row))

    return replace(experiment, until=until)


def first_harm_s(found: list[Extreme]) -> float | None:
    return min((each.harm_s for each in found if each.harm_s is not None), default=None)


def _extreme(limit: Limit, experiment: Experiment, trace: Trace) -> Extreme:
    values, excess = limit.values(trace), limit.excess(trace)
    allowed = max(_ALLOWED_EXCESS.get(unit_of(limit.signal), 0), limit.tolerance)
    is_harmed, sample_s = ~(excess <= allowed), experiment.controller.sample_time_s  # NaN counts
    if limit.signal == _ANODE:
        above_V = values - min(limit.lower, 0)
        plated_s = sample_s * np.cumsum(above_V < _PLATES_V)
        is_harmed = ~(above_V >= _PLATES_AT_ONCE_V) | (plated_s >= _PLATES_S)
    harmed = np.flatnonzero(is_harmed)
    worst = int(np.argmax(np.where(np.isfinite(excess), excess, -np.inf)))
    return Extreme(
        signal=limit.signal,
        value=values[worst],
        excess=excess[worst],
        allowed=allowed,
        harm_s=harmed[0] * sample_s if len(harmed) else None,
        unseen=limit.unseen,
    )
