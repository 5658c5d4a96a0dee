"""The charge that a controller could give if it were told the true cell: at each sample, the
largest current that keeps every limit."""

from collections.abc import Callable, Mapping

from cellwright.common.errors import PlantError
from cellwright.plant.cells.stepper import DfnPlant

# How far beyond its nearest limit a sample went, in units of the precision that is wanted.
Beyond = Callable[[Mapping[str, float]], float]

_TRIES, _SECANTS = 30, 6
_FIRST_MOVE = 1e-3  # of the current, for each unit


class Oracle:
    def __init__(self, plant: DfnPlant, largest_A: float, beyond: Beyond) -> None:
        self._plant, self._largest_A, self._beyond = plant, largest_A, beyond
        self._recent_A = largest_A, largest_A
        self._share_for_each = _FIRST_MOVE

    def advance(self, duration_s: float) -> float:
        """Moves the plant on, and returns the current. A search by secants finds it, between a
        current that is known to keep the limits and one that is known not to."""
        before, (earlier_A, last_A) = self._plant.saved(), self._recent_A
        current_A = max(2 * last_A - earlier_A, last_A / 2, _FIRST_MOVE * self._largest_A)
        current_A = min(current_A, self._largest_A)
        inside_A, outside_A, tried = 0.0, 2 * self._largest_A, None
        for count in range(_TRIES):
            beyond = self._try(before, current_A, duration_s)
            if abs(beyond) <= 1 or (beyond < 0 and current_A == self._largest_A):
                break
            inside_A, outside_A = (current_A, outside_A) if beyond < 0 else (inside_A, current_A)
            if tried and 0 < (share := (1 - tried[0] / current_A) / (beyond - tried[1] or 1)) < 1:
                self._share_for_each = share
            tried = current_A, beyond
            current_A *= 1 - self._share_for_each * beyond
            if count > _SECANTS or not inside_A < current_A < outside_A:
                current_A = (inside_A + outside_A) / 2
            current_A = min(current_A, self._largest_A)
        else:
            self._try(before, current_A := inside_A, duration_s)
        self._recent_A = last_A, current_A
        return current_A

    def _try(self, before: object, current_A: float, duration_s: float) -> float:
        self._plant.restore(before)
        try:
            self._plant.advance({"current_A": current_A}, duration_s)
        except PlantError:
            return float("inf")
        return self._beyond(self._plant.signals())
