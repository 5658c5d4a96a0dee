"""Checks the unit of a time against the wall clock, or against the step time."""

import numpy as np

from cellwright.common.errors import DataError
from cellwright.common.text import amount
from cellwright.lab.readers.clocks import Clock
from cellwright.lab.readers.dates import HOUR_S
from cellwright.lab.readers.headers import UNITS
from cellwright.lab.readers.table import Quantity, Trust

_SAMPLE_ROWS = 2000  # dates are slow to parse
_COMPARED_ROWS = 100_000
_DRIFT = 0.02


def check_by_wall(time: Quantity, skip: np.ndarray, wall: Clock) -> bool:
    """Whether they agree, once the unit is right. `skip` marks the intervals that say nothing."""
    rows = np.unique(np.linspace(0, len(time.values) - 1, _SAMPLE_ROWS).astype(int))
    try:
        readings_s = wall.readings_s(rows)
    except DataError:
        time.remarks.append(f"not checked, since {wall.column.title!r} cannot be read")
        return False
    name, usable = repr(wall.column.title), np.diff(np.r_[0, np.cumsum(skip)][rows]) == 0
    own_s = np.diff(time.values[rows])[usable]
    wall_s = min((np.diff(each)[usable] for each in readings_s), key=lambda s: np.abs(s).sum())
    minutes = not (readings_s[0] % 60).any() and (wall.first.count(":") < 2 or not wall_s.all())
    tick_s = 60.0 if minutes else 1.0
    if not wall_s.any():
        return False
    factor = _factor(time, own_s, wall_s, tick_s)
    if factor == time.factor:
        time.trust = Trust.CERTAIN if wall_s.sum() > 5 * tick_s else time.trust
    elif factor and time.trust < Trust.CERTAIN:
        time.correct(factor, name)
        own_s = np.diff(time.values[rows])[usable]
    elif "time" in wall.hints.units or wall_s.sum() < 5 * tick_s:
        time.remarks.append(f"though {name} disagrees")
        return False
    else:
        raise _disagreement(wall, time, own_s.sum(), wall_s.sum())
    ahead_s = wall_s - own_s
    jumps = np.abs(ahead_s) > 30 + 2 * tick_s + _DRIFT * own_s
    # The hour that a wall clock loses in autumn is no fault of the test's time.
    faster = jumps & (ahead_s < 0) & (wall_s >= 0) & (np.abs(ahead_s + HOUR_S) > 2 * tick_s)
    if faster.mean() > 0.2 and faster.sum() > 2 and "time" not in wall.hints.units:
        raise _disagreement(wall, time, own_s.sum(), wall_s.sum())
    if jumps.any():
        time.remarks.append(
            f"ignoring {amount(jumps.sum(), 'jump')} of {name}, {ahead_s[jumps].sum():.0f} s in all"
        )
    return True


def check_by_step_time(time: Quantity, skip: np.ndarray, clock: Clock, step: Quantity) -> None:
    usable = ~skip & ~clock.table.step_starts[1:] & (np.diff(step.values) >= 0)
    own_s, step_s = (np.diff(each.values)[usable][:_COMPARED_ROWS] for each in (time, step))
    tick_s = float(not (step.values % 1).any())
    factor = _factor(time, own_s, step_s, tick_s) if step_s.sum() > 3 * tick_s else None
    if factor == time.factor and step.trust:
        time.trust = max(time.trust, Trust.STATED)
    if factor in (None, time.factor):
        return
    if time.trust < step.trust:
        time.correct(factor, step.title)
    elif time.trust == step.trust:
        raise _disagreement(clock, time, own_s.sum(), step_s.sum())


def _factor(time: Quantity, own_s: np.ndarray, other_s: np.ndarray, tick_s: float) -> float | None:
    """The unit in which most intervals agree, so that pauses and jumps count for little."""
    if abs(own_s.sum() - other_s.sum()) <= tick_s + _DRIFT * other_s.sum():
        return time.factor
    best, most = None, (len(own_s) - 1) // 2
    for factor in dict.fromkeys((time.factor, *UNITS["time"].values())):
        errors_s = own_s * (factor / time.factor) - other_s
        agree = np.abs(errors_s) <= 1.5 * tick_s + _DRIFT * other_s
        slack_s = 1.5 * tick_s * np.sqrt(1 + np.sum(~agree)) + 0.1 * other_s[agree].sum()
        if agree.sum() > most and abs(errors_s[agree].sum()) <= slack_s:
            best, most = factor, agree.sum()
    return best


def _disagreement(other: Clock, time: Quantity, own_s: float, other_s: float) -> DataError:
    return DataError(
        f"{other.table.path}: the times disagree. While {time.title} advances by {own_s:g} s, "
        f"{other.column.title!r} advances by {other_s:g} s. Pass --time-unit, or name the right "
        "one with --time."
    )
