"""One column of times as seconds, before it is compared with any other."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers.dates import DAY_S, HOUR_S, durations_s, is_day, is_duration, moments_s
from cellwright.lab.readers.headers import STEP_TIME_RANK, TOTAL_TIME_RANK, WALL_CLOCK_RANK, Column
from cellwright.lab.readers.numbers import numbers_or_nan
from cellwright.lab.readers.table import Hints, Quantity, Table, Trust

# Dates as numbers: their name, the value in 1970, and the seconds in one unit.
_COUNTS = (
    ("Unix time", 0, 1.0),
    ("Unix time in ms", 0, 1e-3),
    ("Unix time in µs", 0, 1e-6),
    ("Unix time in ns", 0, 1e-9),
    ("Excel's serial dates", 25569, DAY_S),
    ("MATLAB's serial dates", 719529, DAY_S),
)
_YEAR_S = 365.25 * DAY_S
_SUMMER_BEGINS = (3, 4, 9, 10)  # the months, north and south


@dataclass
class Clock:
    table: Table
    column: Column
    hints: Hints

    @cached_property
    def first(self) -> str:
        return self.table.cells[self.column.index][0]

    @cached_property
    def _days(self) -> Column | None:
        """The column of dates that goes with a time of day."""
        cells = self.table.cells
        days = [each for each in self.table.columns["time"] if is_day(cells[each.index][0])]
        parts = self.first.split(":")
        if (
            not days
            or self.column.rank in (TOTAL_TIME_RANK, STEP_TIME_RANK)
            or not parts[0].strip().isdigit()
        ):
            return None
        return days[0] if len(parts) > 1 and ":" not in cells[days[0].index][-1] else None

    @cached_property
    def _count(self) -> tuple[str, int, float] | None:
        """Which kind of date a column of numbers is, if any."""
        titled = self.column.rank == WALL_CLOCK_RANK
        if "time" in self.hints.units and "time" in self.hints.columns:
            return None
        if (self.column.unit or "time" in self.hints.units) and not titled:
            return None
        values = numbers_or_nan(self.table.cells[self.column.index].sample(), self.table.mark)
        for name, origin, unit_s in _COUNTS:
            years = 1970 + (values - origin) * unit_s / _YEAR_S
            # Plain seconds can be as large as a serial date, but they advance much faster.
            slow = np.median(np.diff(values[:500], prepend=values[0])) < (0.5 if titled else 1e-3)
            slow &= (values.round(3) != values).any()
            dated = "date" in self.column.title.lower()
            if ((years > 1995) & (years < 2070)).all() and (not origin or slow or dated):
                return name, origin, unit_s
        return None

    @property
    def is_text(self) -> bool:
        cells = self.table.cells[self.column.index]
        return ":" in self.first or (is_day(self.first) and ":" in "".join(cells.sample()))

    @property
    def is_wall(self) -> bool:
        """Whether it tells the date or the time of day, rather than the time since a start."""
        if not self.is_text:
            return self._count is not None
        titled = self.column.rank == WALL_CLOCK_RANK
        return titled or self._days is not None or not is_duration(self.first)

    def readings_s(self, rows: np.ndarray | None = None) -> list[np.ndarray]:
        """Of a wall clock: one for each order of day and month that can be meant."""

        def text(column: Column) -> Iterable[str]:
            cells = self.table.cells[column.index]
            return cells if rows is None else cells.at(rows)

        blame = self.table.blame(self.column)
        if self._days:
            pairs = zip(text(self._days), text(self.column), strict=True)
            return moments_s(map(" ".join, pairs), blame)
        if self.is_text:
            timed = is_duration(self.first)
            return (
                [durations_s(text(self.column), blame)]
                if timed
                else moments_s(text(self.column), blame)
            )
        assert self._count
        _, origin, unit_s = self._count
        values = self.table.quantity("time", self.column, Hints(units={"time": "s"})).values
        seconds = (values[slice(None) if rows is None else rows] - origin) * unit_s
        return [seconds.round(3) if origin else seconds]

    def read(self) -> Quantity:
        if not self.is_wall and not self.is_text:
            return self.table.quantity("time", self.column, self.hints)
        form = "as clock times" if self.is_text or not self._count else f"as {self._count[0]}"
        time = Quantity("time", repr(self.column.title), np.empty(0), 1, Trust.CERTAIN, form)
        if self.is_wall:
            time.remarks += [f"on the days of {self._days.title!r}"] if self._days else []
            time.values = self._one_reading(time.remarks)
        else:
            cells = self.table.cells[self.column.index]
            time.values = durations_s(cells, self.table.blame(self.column))
        dated = time.values[0] > _YEAR_S
        if self.column.rank != STEP_TIME_RANK and (self.is_wall or not self._restarts(time.values)):
            _unwrap(time)
            if (self.is_text and (dated or self.column.rank != TOTAL_TIME_RANK)) or (
                self._count and self._count[1]
            ):
                _undo_summer_time(time)
        if dated and self.is_wall and form != "as Unix time":
            time.values = (time.values - time.values[0]).round(6)
        return time

    def _restarts(self, time_s: np.ndarray) -> bool:
        starts = np.flatnonzero(self.table.step_starts)
        back = time_s[starts] < time_s[starts - 1]
        return bool(len(starts) and back.all() and time_s[0] <= np.diff(time_s).max())

    def _one_reading(self, remarks: list[str]) -> np.ndarray:
        readings = sorted(self.readings_s(), key=lambda each: np.abs(np.diff(each)).sum())
        best, *others = readings
        others = [each for each in others if np.ptp(each - best) > 1]
        if any(np.diff(each).min() >= -HOUR_S for each in others):
            if np.diff(best).max() > DAY_S / 2:
                raise DataError(
                    f"{self.table.blame(self.column)(0)} is {self.first!r}, and its dates can be "
                    "read with the day or the month first. Export them with the year first."
                )
            remarks.append("with day and month in the order that leaves no gap of weeks")
        return best


def first_and_last_s(table: Table) -> tuple[float, float]:
    """Enough to put sheets in order: NaN where it cannot be told."""
    columns = [each for each in table.columns["time"] if each.rank != STEP_TIME_RANK]
    if not columns or not len(table.lines):
        return np.nan, np.nan
    clock = Clock(table, columns[0], Hints())
    try:
        time_s = clock.readings_s()[0] if clock.is_wall else clock.read().values
    except DataError:
        return np.nan, np.nan
    return time_s[0], time_s[-1]


def _unwrap(time: Quantity) -> None:
    """A time of day goes back to nought at midnight, or to one o'clock on a dial of 12 hours."""
    time_s, steps_s = time.values, np.diff(time.values)
    if time_s.max() >= DAY_S or not (steps_s < 0).any():
        return
    usual_s = max(3 * steps_s.max(), HOUR_S)
    dial = time_s.min() >= HOUR_S and time_s.max() < 13 * HOUR_S
    period_s = DAY_S / 2 if dial else DAY_S
    wraps = (steps_s < -period_s / 2) & (steps_s + period_s <= usual_s)
    if wraps.any():
        time.values = time_s + period_s * np.r_[0, np.cumsum(wraps)]
        time.remarks.append(f"carried past {'one o’clock' if dial else 'midnight'}")


def _undo_summer_time(time: Quantity) -> None:
    """Clocks change by an hour in the small hours, and go forward on a Sunday in spring."""
    time_s, steps_s = time.values, np.diff(time.values)
    for row in np.flatnonzero((steps_s < 0) | (steps_s >= HOUR_S)):
        jump_s = HOUR_S * np.sign(steps_s[row])
        near_s = np.r_[steps_s[max(row - 3, 0) : row], steps_s[row + 1 : row + 4]]
        usual = len(near_s) and 0 <= steps_s[row] - jump_s <= 1.5 * near_s.max() < HOUR_S
        if not usual or not HOUR_S <= time_s[row + 1] % DAY_S < 4 * HOUR_S or time_s[row] > 1e10:
            continue
        day = np.datetime64(int(time_s[row]), "s").item()
        spring = time_s[0] > _YEAR_S and day.weekday() == 6 and day.month in _SUMMER_BEGINS
        if (jump_s < 0 and time_s[0] > 0) or spring:
            time.values = np.r_[time.values[: row + 1], time.values[row + 1 :] - jump_s]
            time.remarks.append("without an hour's jump for daylight saving")
