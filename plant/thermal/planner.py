"""A route planner's preview of the current, which is wrong in timing and in size."""

import math

import numpy as np
from pydantic import Field

from cellwright.common.sections import Section
from cellwright.plant.thermal.pack import ThermalPlant

_KNOT_S = 120.0
_DRIFT_S = 600.0  # how long an error lasts


class PlannerErrors(Section):
    """The errors of the simulated route planner, which gives the preview "forecast"."""

    timing_s: float = Field(
        30.0,
        ge=0,
        le=3600,
        description="The standard deviation of how early or late the planner expects each event. "
        "The error wanders over about 10 minutes.",
    )
    size: float = Field(
        0.2,
        ge=0,
        le=1,
        description="The standard deviation of the planner's error in the size of the current, as "
        "a share of that current. The error wanders over about 10 minutes.",
    )


class Planner:
    """It makes one plan for the whole run, and knows nothing of what the plant then does."""

    def __init__(
        self, plant: ThermalPlant, errors: PlannerErrors, span_s: float, rng: np.random.Generator
    ) -> None:
        self._plant = plant
        self._knots_s = _KNOT_S * np.arange(math.ceil(span_s / _KNOT_S) + 1)
        kept = math.exp(-_KNOT_S / _DRIFT_S)
        wander = rng.normal(size=(len(self._knots_s), 2))
        for k in range(1, len(wander)):
            wander[k] = kept * wander[k - 1] + math.sqrt(1 - kept**2) * wander[k]
        self._late_s = errors.timing_s * wander[:, 0]
        self._factor = np.exp(errors.size * wander[:, 1])

    def preview(self, stages: int, stage_s: float) -> np.ndarray:
        starts_s = self._plant.second + stage_s * np.arange(stages)
        late_s, factor = (
            np.interp(starts_s, self._knots_s, x) for x in (self._late_s, self._factor)
        )
        return factor[:, None] * self._plant.rms_A(np.rint(starts_s - late_s).astype(int), stage_s)
