"""The charge that passed in a log, from its current and its counter, and across its gaps."""

from dataclasses import dataclass

import numpy as np

from cellwright.common.errors import DataError
from cellwright.common.text import amount
from cellwright.lab.fitting.spikes import edges, largest_A

_AGREEMENT = 0.03
_RESTING = 0.01  # of the largest current
_UNEXPLAINED_V = 0.02
SHORTEST_GAP_S = 60.0
_DRAINED_IN_S = (60.0, 300 * 3600.0)  # at the largest current; beyond these the unit is suspect


@dataclass(frozen=True)
class Count:
    """Each value is for the interval that ends at its row."""

    flowed_A: np.ndarray
    passed_Ah: np.ndarray
    gaps: np.ndarray  # true where only the counter knows what happened


def count(
    name: str,
    time_s: np.ndarray,
    current_A: np.ndarray,
    voltage_V: np.ndarray,
    counter_Ah: np.ndarray | None,
) -> Count:
    steps_s = np.diff(time_s, prepend=time_s[0])
    counted_Ah = None if counter_Ah is None else np.diff(counter_Ah, prepend=counter_Ah[0])
    flowed_A = current_A[flowing_rows(steps_s, current_A, counted_Ah)]
    passed_Ah = flowed_A * steps_s / 3600
    idle = idle_intervals(current_A)
    found = Count(flowed_A, passed_Ah, np.zeros(len(time_s), dtype=bool))
    if counted_Ah is not None and counted_Ah.any():
        found = _by_counter(name, found, counted_Ah, steps_s, idle, voltage_V)
    drained_s = 3600 * np.ptp(np.cumsum(found.passed_Ah)) / (largest_A(current_A) or 1)
    if drained_s > _DRAINED_IN_S[1]:
        raise _suspect_time(name, found, f"{drained_s / 86400:.0f} days", "ms")
    _refuse_unknown_gaps(name, time_s, current_A, voltage_V, idle, found)
    swing_V = abs(voltage_V[-1] - voltage_V[0]) * (idle[0] and idle[-1])
    if 0 < drained_s < _DRAINED_IN_S[0] and swing_V > 0.4:
        raise _suspect_time(name, found, f"{drained_s:.2g} s", "min or h")
    return found


def idle_intervals(current_A: np.ndarray) -> np.ndarray:
    resting = np.abs(current_A) <= _RESTING * largest_A(current_A)
    return resting & np.r_[True, resting[:-1]]


def _suspect_time(name: str, found: Count, lasting: str, unit: str) -> DataError:
    return DataError(
        f"{name} passes {np.ptp(np.cumsum(found.passed_Ah)):.4g} Ah, which would take {lasting} at "
        f"its largest current. The unit of time is probably wrong: if it is {unit}, pass "
        "--time-unit."
    )


def neighbours_s(steps_s: np.ndarray) -> np.ndarray:
    """The intervals before and after each; one of no length counts as the usual one."""
    lengths_s = np.where(steps_s > 0, steps_s, np.median(steps_s[steps_s > 0]))
    return np.array([np.roll(lengths_s, 1), np.r_[lengths_s[1:], lengths_s[-1]]])


def flowing_rows(
    steps_s: np.ndarray, current_A: np.ndarray, counted_Ah: np.ndarray | None
) -> np.ndarray:
    """For each interval, the row whose current flowed in it.

    Cyclers differ in whether a row ends its interval or begins it. The counter tells which.
    So does the interval across a step, which is as long as the others of the step it belongs to.
    """
    own = np.arange(len(current_A))
    before = (own - 1).clip(0)
    before_A, rows = current_A[before], edges(current_A)
    rows = rows[steps_s[rows] > 0]
    beside_s = neighbours_s(steps_s)
    misfits = np.abs(np.log(steps_s[rows] / beside_s[:, rows]))
    if counted_Ah is not None and len(rows) and counted_Ah[rows].astype(bool).mean() > 0.25:
        mean_A = 3600 * counted_Ah[rows] / steps_s[rows]
        misfits = np.abs([before_A[rows] - mean_A, current_A[rows] - mean_A])
    held = np.sum(misfits[0] < 0.5 * misfits[1] - 0.01 * misfits.max(initial=0))
    if held > np.sum(misfits[1] < 0.5 * misfits[0]) + len(rows) / 10:
        return before
    # A load that is logged quickly did not begin at the start of a long wait before its first row.
    waited = (steps_s > 20 * beside_s[1]) & (np.abs(current_A) > 2 * np.abs(before_A))
    return np.where(waited, before, own)


def _by_counter(
    name: str,
    own: Count,
    counted_Ah: np.ndarray,
    steps_s: np.ndarray,
    idle: np.ndarray,
    voltage_V: np.ndarray,
) -> Count:
    span_Ah, excess_Ah = np.ptp(np.cumsum(counted_Ah)), counted_Ah - own.passed_Ah
    digit_Ah = np.abs(counted_Ah[np.abs(counted_Ah) > 1e-9 * span_Ah]).min()
    long = steps_s > 3 * neighbours_s(steps_s).min(axis=0)
    followed = np.diff(voltage_V, prepend=voltage_V[0]) * np.sign(excess_Ah) > _UNEXPLAINED_V / 4
    had_time = np.abs(counted_Ah) < 2 * largest_A(own.flowed_A) * steps_s / 3600
    gaps = np.abs(excess_Ah) > max(1e-3 * span_Ah, 2.5 * digit_Ah)
    gaps &= ((long | idle) & had_time) | (idle & followed)
    passed_Ah = np.where(gaps, counted_Ah, own.passed_Ah)
    own_Ah = np.ptp(np.cumsum(passed_Ah))
    if abs(own_Ah - span_Ah) > _AGREEMENT * span_Ah + 5 * digit_Ah:
        raise DataError(
            f"{name}: the current adds up to a capacity of {own_Ah:.4g} Ah, but the charge counter "
            f"shows {span_Ah:.4g} Ah. Check the units of the time, the current and the counter "
            "with `cellwright inspect`. If the counter is at fault, pass `--charge none`."
        )
    # A fine counter saw what happened between the rows. A coarse one loses a digit at each step.
    return Count(own.flowed_A, counted_Ah if digit_Ah < 1e-4 * span_Ah else passed_Ah, gaps)


def _refuse_unknown_gaps(
    name: str,
    time_s: np.ndarray,
    current_A: np.ndarray,
    voltage_V: np.ndarray,
    idle: np.ndarray,
    found: Count,
) -> None:
    steps_s, steps_V, steps_A = (np.diff(x, prepend=x[0]) for x in (time_s, voltage_V, current_A))
    unknown = (steps_s >= SHORTEST_GAP_S) & ~found.gaps
    rows = [row for row in broken_rests(time_s, voltage_V, idle) if unknown[row]]
    in_doubt_Ah = np.minimum(np.abs(steps_A), np.abs(found.flowed_A)) * steps_s / 3600
    dropout = unknown & (steps_s > 20 * neighbours_s(steps_s).max(axis=0))
    rows += [*np.flatnonzero(dropout & (in_doubt_Ah > 0.02 * np.ptp(np.cumsum(found.passed_Ah))))]
    if rows:
        named = ", ".join(
            f"{time_s[row - 1]:.0f} to {time_s[row]:.0f} s ({1e3 * steps_V[row]:+.0f} mV)"
            for row in sorted(rows)[:5]
        )
        raise DataError(
            f"{name} has {amount(len(rows), 'gap')} in which unlogged charge passed: {named}"
            f"{' and more' * (len(rows) > 5)}. The capacity cannot be known without that charge. "
            "Export the log with its charge counter, and name that column with --charge if need be."
        )


def broken_rests(time_s: np.ndarray, voltage_V: np.ndarray, idle: np.ndarray) -> list[int]:
    """The rows that end a long interval at rest, in which the voltage moved as no rest would."""
    steps_s, steps_V = (np.diff(x, prepend=x[0]) for x in (time_s, voltage_V))
    moved = (steps_s >= SHORTEST_GAP_S) & idle & (np.abs(steps_V) > _UNEXPLAINED_V)
    loaded = np.flatnonzero(~idle)
    return [
        row
        for row in np.flatnonzero(moved).tolist()
        if not _relaxes(row, loaded[: np.searchsorted(loaded, row)], time_s, voltage_V)
    ]


def _relaxes(row: int, loaded: np.ndarray, time_s: np.ndarray, voltage_V: np.ndarray) -> bool:
    """A rest goes on in the way that it went, and not much faster in the logarithm of time."""
    first = loaded[-1] if len(loaded) else 0
    ages_s, rest_V = time_s[first : row + 1] - time_s[first], voltage_V[first : row + 1]
    if len(ages_s) < 3 or ages_s[-2] <= 0:
        return True  # nothing shows how it went
    earlier = int(np.clip(np.searchsorted(ages_s, ages_s[-2] / 3) - 1, 0, len(ages_s) - 3))
    trend_V, step_V = rest_V[-2] - rest_V[earlier], rest_V[-1] - rest_V[-2]
    allowed_V = 3 * max(trend_V * np.sign(step_V), 0) * max(np.log(ages_s[-1] / ages_s[-2]), 0.3)
    return bool(abs(step_V) < _UNEXPLAINED_V + allowed_V)
