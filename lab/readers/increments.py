"""What a charge counter gains in each interval, beside what the current says that it should."""

import numpy as np

_BLOCKS = 15
_NOISE = 0.002  # of the largest current


class Flow:
    """The logged current over each interval between two rows."""

    def __init__(self, time_s: np.ndarray, current_A: np.ndarray, starts: np.ndarray) -> None:
        steps_h, size_A = np.diff(time_s) / 3600, np.abs(current_A)
        sides = np.sign(current_A).astype(np.int8) * (size_A > _NOISE * np.percentile(size_A, 99.9))
        self.starts = starts[1:]
        self.mean_Ah = (current_A[1:] + current_A[:-1]) / 2 * steps_h
        self.most_Ah = np.maximum(size_A[1:], size_A[:-1]) * steps_h
        self.resting = (current_A[1:] == 0) & (current_A[:-1] == 0)
        self.stops = (current_A[1:] == 0) & ~self.resting
        self.direction = np.sign(np.where(sides[1:], sides[1:], self.mean_Ah)).astype(np.int8)
        self.turns = sides[1:] != sides[:-1]
        self.steady = ~self.turns & (sides[1:] != 0) & ~self.starts
        # Far longer than the intervals on both sides of it.
        beside_h = np.maximum(np.r_[0, steps_h[:-1]], np.r_[steps_h[1:], 0])
        self.gaps = (steps_h > 20 * beside_h) & (beside_h > 0)


def ratio(counters_Ah: list[np.ndarray], flow: Flow) -> float | None:
    """The counter's pace over the current's, as the median of blocks, since both have gaps."""
    moved_Ah, usable = np.zeros(len(flow.steady)), flow.steady & ~flow.gaps
    for counter_Ah in counters_Ah:
        steps_Ah = np.abs(np.diff(counter_Ah))
        # A restart takes most of the value away, far faster than the interval before did.
        falls = (np.abs(counter_Ah[1:]) < steps_Ah) & (steps_Ah > 2 * np.r_[np.inf, steps_Ah[:-1]])
        usable &= ~falls
        moved_Ah += steps_Ah
    moved_Ah, flowed_Ah = moved_Ah[usable], np.abs(flow.mean_Ah[usable])
    if not moved_Ah.any() or not flowed_Ah.any():
        return None
    # A coarse counter needs many ticks in each block.
    ticks = np.count_nonzero(moved_Ah)
    if ticks < 5 and ticks < len(moved_Ah) / 2:
        return None
    count = min(_BLOCKS, ticks if ticks == len(moved_Ah) else max(ticks // 20, 1))
    before_Ah = np.cumsum(flowed_Ah) - flowed_Ah
    blocks = (before_Ah / flowed_Ah.sum() * count).astype(int)
    counted_Ah, passed_Ah = np.bincount(blocks, moved_Ah), np.bincount(blocks, flowed_Ah)
    return float(np.median(counted_Ah[passed_Ah > 0] / passed_Ah[passed_Ah > 0]))


def increments(
    counter_Ah: np.ndarray, flow: Flow, one_way: bool, pace: float
) -> tuple[np.ndarray, int]:
    """The gain in each interval, and the number of times that the counter began again."""
    counter_Ah = np.abs(counter_Ah) if one_way else counter_Ah
    steps_Ah, after_Ah, before_Ah = np.diff(counter_Ah), counter_Ah[1:], counter_Ah[:-1]
    size_Ah = np.abs(steps_Ah)
    tick_Ah = np.min(size_Ah, where=size_Ah > 0, initial=size_Ah.max())
    coarse = (size_Ah[flow.steady] == 0).any()
    reach_Ah = 1.1 * max(pace, 1) * flow.most_Ah + (
        1.5 * tick_Ah if coarse else 1e-3 * np.ptp(counter_Ah)
    )
    fresh = np.abs(after_Ah) <= reach_Ah
    restarts = fresh & (size_Ah > reach_Ah)
    if flow.stops.any() and not coarse and (size_Ah[flow.stops] == 0).mean() >= 0.5:
        restarts |= flow.stops & (after_Ah == 0) & (size_Ah > 0)  # it counts nothing into a rest
    if counter_Ah.min() >= 0:
        # If it falls only to begin again, even the smallest fall is a restart.
        falls = steps_Ah < 0
        sharp = falls & (after_Ah < before_Ah / 2)
        counting_down = falls & ~restarts & (flow.steady | ~fresh)
        if one_way or not counting_down.any():
            restarts |= sharp | (
                falls & (flow.starts | flow.turns) & (fresh | (size_Ah > reach_Ah))
            )
    telling = flow.starts & (before_Ah != 0)
    if (
        telling.any()
        and fresh[telling].mean() > 0.9
        and (restarts | (after_Ah == 0))[telling].mean() > 0.5
    ):
        restarts |= telling & fresh
    return np.where(restarts, after_Ah, steps_Ah), int(restarts.sum())
