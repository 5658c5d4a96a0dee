"""Mends a time that restarts, falls back or leaps, as far as other columns prove it."""

import numpy as np

from cellwright.common.errors import DataError
from cellwright.common.text import amount
from cellwright.lab.readers.clocks import Clock
from cellwright.lab.readers.dates import HOUR_S
from cellwright.lab.readers.headers import STEP_TIME_RANK, TOTAL_TIME_RANK
from cellwright.lab.readers.table import Quantity, Table
from cellwright.lab.readers.witnesses import check_by_wall


def restarts(table: Table, time: Quantity) -> bool:
    """Whether it starts again with the steps, of which some may be too short to show it."""
    starts = np.flatnonzero(table.step_starts)
    steps_s = np.diff(time.values)
    longest_s = steps_s.max()
    fresh = (steps_s[starts - 1] < 0) | (time.values[starts] <= longest_s)
    return bool(len(starts) and fresh.mean() > 0.7 and (steps_s[starts - 1] <= 0).any())


def mend_step_starts(clock: Clock, time: Quantity) -> bool:
    """Some exports put nought in each step's first row, and go on with the total after it."""
    time_s, starts = time.values, clock.table.step_starts
    reached_s = np.maximum.accumulate(time_s)
    low = time_s < reached_s
    rising = np.diff(time_s[~low]) > 0
    if clock.column.rank == TOTAL_TIME_RANK:
        proven = (starts | (time_s == 0))[low].all() and len(rising) and rising.mean() > 0.5
    else:  # a step time looks the same, if each step has two rows and is longer than the last
        proven = not time_s[low].any() and 1 < low.sum() < len(low) / 2 - 1 and rising.all()
    if not proven or clock.is_wall or (low[-1] and time_s[-1]):
        return False
    time.values = reached_s
    time.remarks.append(f"corrected in {amount(low.sum(), 'row')} where it falls back")
    return True


def place_step_starts(time: Quantity, back: np.ndarray, step: Quantity) -> None:
    """A mended row lies before the next one by as much as the step time says."""
    rows = np.flatnonzero(back[:-1]) + 1
    step_s = step.values[rows + 1] - step.values[rows]
    placed_s = np.maximum(time.values[rows + 1] - step_s, time.values[rows])
    time.values[rows] = np.where(step_s >= 0, placed_s, time.values[rows])


def mend_leaps(time: Quantity, skip: np.ndarray, step: Quantity, wall: Clock) -> None:
    """Where the test time leaps ahead, the other two outvote it if they agree."""
    own_s, step_s = np.diff(time.values), np.diff(step.values)
    rows = np.flatnonzero(
        (own_s > step_s + 60) & (step_s > 0) & ~skip & ~wall.table.step_starts[1:]
    )
    if not len(rows):
        return
    rows = rows[np.abs(_wall_steps_s(wall, rows) - step_s[rows]) <= 1.5]
    if len(rows):
        own_s[rows] = step_s[rows]
        time.values = np.cumsum(np.r_[time.values[0], own_s])
        time.remarks.append(
            f"without {amount(len(rows), 'jump')} not shown by {step.title} or the wall clock"
        )


def _wall_steps_s(wall: Clock, rows: np.ndarray) -> np.ndarray:
    """The wall clock's advance from each of some rows to the next; NaN if it cannot be read."""
    both = np.union1d(rows, rows + 1)
    try:
        steps_s = [np.diff(each)[np.searchsorted(both, rows)] for each in wall.readings_s(both)]
    except DataError:
        return np.full(len(rows), np.nan)
    return min(steps_s, key=lambda each: np.abs(each).sum())


def added_up(clock: Clock, time: Quantity, wall: Clock | None) -> Quantity:
    table, back = clock.table, np.diff(time.values) < 0
    stepwise = clock.column.rank == STEP_TIME_RANK or restarts(table, time)
    breaks = back | (table.step_starts[1:] & stepwise)
    if wall is clock or not (wall and check_by_wall(time, breaks, wall)):
        wall = None
    rows = np.flatnonzero(breaks)
    first_s = time.values[rows + 1]
    fresh = first_s <= max(np.diff(time.values).max(), time.values[0])
    explained = table.step_starts[rows + 1] & (stepwise | fresh)
    explained |= clock.column.rank == STEP_TIME_RANK
    if wall and (found := _from_wall(wall, time, breaks) if stepwise else None):
        return found
    if wall and not (stepwise and explained.all()) and _bridge(time, wall):
        return time
    if clock.is_wall or not explained.all() or (wall and not stepwise):
        raise DataError(
            f"{table.blame(clock.column)(rows[explained.argmin()] + 1)} runs backward. Sort the "
            "rows, or name the total time with --time."
        )
    time.remarks.append(f"which restarts at {'each step' if stepwise else 'some steps'}, added up")
    carried_s = np.zeros(len(time.values))
    carried_s[rows + 1] = time.values[rows]
    if wall and (late_s := _late_s(wall, rows, first_s)).any():
        carried_s[rows + 1] += late_s
        time.remarks.append(f"with the time between steps from {wall.column.title!r}")
    time.values = np.maximum.accumulate(time.values + np.cumsum(carried_s))
    return time


def _late_s(wall: Clock, rows: np.ndarray, first_s: np.ndarray) -> np.ndarray:
    """What passed between the last row of each step and the start of the next."""
    wall_s = _wall_steps_s(wall, rows)
    late_s = np.where(wall_s >= 0, wall_s - first_s, 0.0)
    if len(late_s) > 1:  # an hour more than at the other steps is daylight saving
        late_s[np.abs(late_s - late_s.min() - HOUR_S) <= 2] -= HOUR_S
    tick_s = 60 if wall.first.count(":") == 1 else 1
    return late_s * (abs(late_s.sum()) >= tick_s * max(1, len(rows) / 2))


def _from_wall(wall: Clock, time: Quantity, breaks: np.ndarray) -> Quantity | None:
    """The wall clock itself, if it has the year first and is as fine and even as the step time."""
    if not wall.first.strip()[:4].isdigit():
        return None
    try:
        found = wall.read()
    except DataError:
        return None
    wall_s, own_s = np.diff(found.values), np.diff(time.values)
    alike = (np.abs(wall_s - own_s) <= 1.5) & ((wall_s > 0) | (own_s < 0.01))
    return found if wall_s.min() >= 0 and alike[~breaks].all() else None


def _bridge(time: Quantity, wall: Clock) -> bool:
    """Takes the wall clock's word where the time falls back, and where it then catches up."""
    own_s = np.diff(time.values)
    rows = np.flatnonzero(own_s < 0)
    rows = np.union1d(rows, np.flatnonzero(own_s > 1.5 * np.median(own_s)))
    wall_s = _wall_steps_s(wall, rows)
    wrong = (own_s[rows] < 0) | ((own_s[rows] > wall_s + 1.5) & (wall_s >= 0))
    if not (wall_s[wrong] >= 0).all():
        return False
    own_s[rows[wrong]] = wall_s[wrong]
    time.values = np.cumsum(np.r_[time.values[0], own_s])
    time.remarks.append(f"which runs backward, and is bridged there by {wall.column.title!r}")
    return True
