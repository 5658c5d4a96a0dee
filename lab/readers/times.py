"""The time of each row, from the test time, the step time and the wall clock together."""

from contextlib import suppress

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers.clocks import Clock
from cellwright.lab.readers.dates import HOUR_S, is_day
from cellwright.lab.readers.headers import STEP_TIME_RANK, TOTAL_TIME_RANK
from cellwright.lab.readers.table import Hints, Quantity, Table, Trust
from cellwright.lab.readers.witnesses import check_by_step_time, check_by_wall

_LONGEST_S = 10 * 365 * 86400


def read_time(table: Table, hints: Hints) -> Quantity:
    """The most trusted column that never runs backward; or else one that restarts, added up."""
    clocks = [
        Clock(table, column, hints)
        for column in table.columns["time"]
        if set(map(str.strip, table.cells[column.index].sample())) - {"", "nan"}
    ]
    clocks = [each for each in clocks if each.is_text or not is_day(each.first)]
    wall = next((each for each in clocks if each.is_wall), None)
    restarting = None
    for clock in clocks:
        if restarting and (clock.is_wall or clock.column.rank > STEP_TIME_RANK):
            continue
        time = clock.read()
        back = np.diff(time.values) < 0
        if not back.any() and time.values[-1] == time.values[0]:
            continue
        stepwise = clock.column.rank == STEP_TIME_RANK and (back.any() or _restarts(table, time))
        if not stepwise and (not back.any() or _mend_step_starts(clock, time)):
            return _checked(clock, time, back, clocks, wall)
        restarting = restarting or (clock, time)
        if not stepwise and not table.step_starts[1:][back].all():
            break
    if not restarting:
        raise DataError(f"{table.path} has no time that advances. Name the total time with --time.")
    return _added_up(*restarting, wall)


def _restarts(table: Table, time: Quantity) -> bool:
    """Whether it starts again with the steps, of which some may be too short to show it."""
    starts = np.flatnonzero(table.step_starts)
    steps_s = np.diff(time.values)
    longest_s = steps_s.max()
    fresh = (steps_s[starts - 1] < 0) | (time.values[starts] <= longest_s)
    return bool(len(starts) and fresh.mean() > 0.7 and (steps_s[starts - 1] <= 0).any())


def _mend_step_starts(clock: Clock, time: Quantity) -> bool:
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
    time.remarks.append(f"with {low.sum()} rows that fall back set to the time before them")
    return True


def _checked(
    clock: Clock, time: Quantity, back: np.ndarray, clocks: list[Clock], wall: Clock | None
) -> Quantity:
    skip = back | np.r_[False, back[:-1]]
    others = [each for each in clocks if each is not clock]
    # Beside a total time, a plain "Time" with colons is a time of day or a step's.
    steps = [e for e in others if e.column.rank == STEP_TIME_RANK or (e.is_text and not e.is_wall)]
    agrees = wall and not clock.is_wall and check_by_wall(time, skip, wall)
    step = None
    with suppress(DataError):
        step = Clock(clock.table, steps[0].column, Hints()).read() if steps else None
    if step and clock.is_wall:
        stepwise = np.diff(step.values) > 0
        if (stepwise & (np.diff(time.values) == 0)).mean() > 0.2:  # the wall clock is too coarse
            return _added_up(steps[0], step, clock)
    elif step and not agrees and "time" not in clock.hints.units:
        check_by_step_time(time, skip, steps[0], step)
    elif step and wall and agrees:
        _mend_leaps(time, skip, step, wall)
    if np.ptp(time.values) > _LONGEST_S and time.trust < Trust.CERTAIN:
        raise DataError(f"{clock.table.path}: {time.title} spans over ten years. Pass --time-unit.")
    return time


def _mend_leaps(time: Quantity, skip: np.ndarray, step: Quantity, wall: Clock) -> None:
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
        time.remarks.append(f"without {len(rows)} leaps that {step.title} and the wall clock lack")


def _wall_steps_s(wall: Clock, rows: np.ndarray) -> np.ndarray:
    """The wall clock's advance from each of some rows to the next; NaN if it cannot be read."""
    both = np.union1d(rows, rows + 1)
    try:
        steps_s = [np.diff(each)[np.searchsorted(both, rows)] for each in wall.readings_s(both)]
    except DataError:
        return np.full(len(rows), np.nan)
    return min(steps_s, key=lambda each: np.abs(each).sum())


def _added_up(clock: Clock, time: Quantity, wall: Clock | None) -> Quantity:
    table, back = clock.table, np.diff(time.values) < 0
    stepwise = clock.column.rank == STEP_TIME_RANK or _restarts(table, time)
    breaks = back | (table.step_starts[1:] & stepwise)
    if wall is clock or not (wall and check_by_wall(time, breaks, wall)):
        wall = None
    rows = np.flatnonzero(breaks)
    first_s = time.values[rows + 1]
    fresh = first_s <= max(np.diff(time.values).max(), time.values[0])
    explained = (table.step_starts[rows + 1] | bool(wall)) & (stepwise | fresh)
    explained |= clock.column.rank == STEP_TIME_RANK
    if wall and (found := _from_wall(wall, time, breaks, needed=not explained.all())):
        return found
    wall_s = _wall_steps_s(wall, rows) if wall else np.full(len(rows), np.nan)
    explained &= stepwise | (wall_s >= 0) | (not wall)
    if clock.is_wall or not explained.all():
        raise DataError(
            f"{table.blame(clock.column)(rows[explained.argmin()] + 1)} runs backward. Sort the "
            "rows, or name the total time with --time."
        )
    time.remarks.append(f"which restarts {'at each step' if stepwise else 'on the way'}, added up")
    # A step's own time misses whatever passed between the last row before it and its start.
    late_s = np.where(wall_s >= 0, wall_s - first_s, 0.0)
    if len(late_s) > 1:  # an hour more than at the other steps is daylight saving
        late_s[np.abs(late_s - late_s.min() - HOUR_S) <= 2] -= HOUR_S
    tick_s = 60 if wall and wall.first.count(":") == 1 else 1
    carried_s = np.zeros(len(time.values))
    carried_s[rows + 1] = time.values[rows]
    if wall and abs(late_s.sum()) >= tick_s * max(1, len(rows) / 2):
        carried_s[rows + 1] += late_s
        time.remarks.append(f"with the time between steps from {wall.column.title!r}")
    time.values = np.maximum.accumulate(time.values + np.cumsum(carried_s))
    return time


def _from_wall(wall: Clock, time: Quantity, breaks: np.ndarray, needed: bool) -> Quantity | None:
    """The wall clock itself: if nothing else is left, or if it is beyond doubt and as fine."""
    if not needed and not wall.first.strip()[:4].isdigit():
        return None
    try:
        found = wall.read()
    except DataError:
        return None
    wall_s, own_s = np.diff(found.values), np.diff(time.values)
    alike = (np.abs(wall_s - own_s) <= 1.5) & ((wall_s > 0) | (own_s < 0.01))
    if wall_s.min() < 0 or not (needed or alike[~breaks].all()):
        return None
    found.remarks.append(f"since {time.title} runs backward")
    return found
