"""The time of each row comes from the test time, the step time and the wall clock together.

They are preferred in that order. The wall clock may be a date, a time of day, Unix time, or a
serial date of Excel or MATLAB. A column that you name is not checked against the others.

- If the time runs at another rate than the wall clock, its unit is corrected. Between the test time
  and the step time, a stated unit wins over an assumed one.
- If only the wall clock jumps, the test time is kept. If only the test time jumps ahead, the jump
  is taken out.
- If the time runs backward, the wall clock gives that interval's length. A time that falls to zero
  in each step's first row is placed between its neighbours.
- A wall clock alone is followed past midnight and through daylight saving. Of day first and month
  first, the order is taken that leaves no gap of over 12 hours.

Where these rules do not settle a contradiction, the file is refused. So is a time that spans over
ten years, if nothing confirms its unit.
"""

from contextlib import suppress

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers.clocks import Clock
from cellwright.lab.readers.dates import is_day
from cellwright.lab.readers.headers import STEP_TIME_RANK
from cellwright.lab.readers.mending import (
    added_up,
    mend_leaps,
    mend_step_starts,
    place_step_starts,
    restarts,
)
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
        stepwise = clock.column.rank == STEP_TIME_RANK and (back.any() or restarts(table, time))
        if not stepwise and (not back.any() or mend_step_starts(clock, time)):
            return _checked(clock, time, back, clocks, wall)
        restarting = restarting or (clock, time)
        if not stepwise and not table.step_starts[1:][back].all():
            break
    if not restarting:
        raise DataError(f"{table.path} has no time that advances. Name the total time with --time.")
    return added_up(*restarting, wall)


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
    if step and back.any() and np.ptp(step.values) <= np.ptp(time.values):
        place_step_starts(time, back, step)
    if step and clock.is_wall:
        stepwise = np.diff(step.values) > 0
        if (stepwise & (np.diff(time.values) == 0)).mean() > 0.2:  # the wall clock is too coarse
            return added_up(steps[0], step, clock)
    elif step and not agrees and "time" not in clock.hints.units:
        check_by_step_time(time, skip, steps[0], step)
    elif step and wall and agrees:
        mend_leaps(time, skip, step, wall)
    if np.ptp(time.values) > _LONGEST_S and time.trust < Trust.CERTAIN:
        raise DataError(f"{clock.table.path}: {time.title} spans over ten years. Pass --time-unit.")
    return time
