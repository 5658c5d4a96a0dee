"""Logs as a few thousand steps, which are short after a change of current and long otherwise."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from cellwright.lab.fitting.scores import Score

_FIRST_S, _GROWTH, _LONGEST_S, _MOST_SOC = 2.0, 1.3, 1200.0, 0.015
_JUMP_RATE, _JUMP_SHARE = 0.02, 0.12
_UNLOGGED_RATE = 1.0  # of charge that passed while the clock stood still


@dataclass(frozen=True)
class Steps:
    """Each has its values at its end. A log's first is a moment of rest."""

    log: np.ndarray
    duration_s: np.ndarray
    mean_A: np.ndarray
    current_A: np.ndarray
    temp_degC: np.ndarray
    soc: np.ndarray  # as the circuit has it
    voltage_V: np.ndarray  # NaN where nothing was logged
    anode_V: np.ndarray  # likewise

    @property
    def is_first(self) -> np.ndarray:
        return np.diff(self.log, prepend=-1) != 0

    @property
    def logs(self) -> int:
        return int(self.log[-1]) + 1

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The logs are numbered anew."""
        whole = cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))
        return replace(whole, log=np.cumsum(np.concatenate([x.is_first for x in parts])) - 1)


def steps_of(scores: Sequence[Score], capacity_Ah: float, most: float) -> Steps:
    """Logs that would take more than the `most` are averaged more coarsely."""
    for coarseness in 1.3 ** np.arange(30):
        found = Steps.joined([_of_one(each, capacity_Ah, coarseness) for each in scores])
        if len(found.log) <= most:
            break
    return found


def _of_one(score: Score, capacity_Ah: float, coarseness: float) -> Steps:
    samples, log = score.samples, score.log
    least_s = 3600 * np.abs(np.diff(score.soc)) / _UNLOGGED_RATE
    spans_s = np.diff(samples.time_s)
    time_s = np.cumsum(np.r_[0, np.where(least_s > 30 * spans_s, least_s, spans_s)])
    ends = _ends(time_s, samples.current_A / capacity_Ah, score.soc, coarseness)
    # A stretch without rows is crossed in parts.
    parts = np.ceil(np.abs(np.diff(score.soc[ends])) / (2 * _MOST_SOC * coarseness)).clip(1)
    places = np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], time_s[ends])
    is_logged = np.isin(places, time_s[ends])

    def at(values: np.ndarray) -> np.ndarray:
        return np.interp(places, time_s, values)

    soc, duration_s = at(score.soc), np.r_[1, np.diff(places)].clip(1e-3)
    mean_A = 3600 * capacity_Ah * np.diff(soc, prepend=soc[0]) / duration_s
    anode_V = np.full(len(time_s), np.nan)
    if log.anode_V is not None:
        anode_V = np.interp(samples.time_s, log.time_s, log.anode_V)
    return Steps(
        log=np.zeros(len(places), int),
        duration_s=duration_s,
        mean_A=mean_A,
        current_A=np.where(is_logged, at(samples.current_A), mean_A),
        temp_degC=at(samples.temp_degC),
        soc=soc,
        voltage_V=np.where(is_logged, at(samples.voltage_V), np.nan),
        anode_V=np.where(is_logged, at(anode_V), np.nan),
    )


def _ends(time_s: np.ndarray, rates: np.ndarray, soc: np.ndarray, coarseness: float) -> list[int]:
    times, currents, socs = time_s.tolist(), rates.tolist(), soc.tolist()
    ends, jumped_s = [0], 0.0
    for row in range(1, len(times) - 1):
        first, later = ends[-1], row + 1
        held, size = currents[first + 1], max(abs(currents[row]), abs(currents[later]))
        tolerance = coarseness * (_JUMP_RATE + _JUMP_SHARE * size / coarseness**0.5)
        longest_s = min(max(_FIRST_S, _GROWTH * (times[first] - jumped_s)), _LONGEST_S)
        if (
            abs(currents[later] - held) > tolerance
            or times[later] - times[first] > coarseness * longest_s
            or abs(socs[later] - socs[first]) > min(coarseness, 2) * _MOST_SOC
        ):
            ends.append(row)
            if abs(currents[later] - currents[row]) > tolerance:
                jumped_s = times[row]
    return [*ends, len(times) - 1]
