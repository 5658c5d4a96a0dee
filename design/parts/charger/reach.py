"""The current at which each limit is met, from runs of the reduced model at three currents."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.forecast import Forecast, Rooms

_UNITS = np.array(Rooms(anode_V=0.05, surface_V=0.01, voltage_V=0.1, temp_K=1.0))
_KNEE = 0.5  # the share of the last current above which kinetics are taken to be logarithmic
LOWER, _HIGHER, _LEAST_TRIED = 0.6, 1.4, 0.01  # the first two are times the last current
_FAR, FLAT = 0.1, 1e-6


def scaled(rooms: Rooms) -> ca.SX:
    return ca.vertcat(*rooms) / _UNITS


def _bent(times: Any) -> Any:
    """Each limit's room is taken as a parabola in this, which is 0 at the last current."""
    return ca.asinh(times / _KNEE) - np.arcsinh(1 / _KNEE)


class Reach:
    """The highest current that is tried is the ceiling, unless a limit is so near that the next
    current will be like the last. `later` is the model's state after a sample of the last."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self.middle_A = at_least(forecast.known.current_A, _LEAST_TRIED * forecast.cell.largest_A)
        self._held, self.later = forecast.after(self.middle_A)
        is_far = ca.mmin(scaled(self._held)) > _FAR
        self._highest = at_least(is_far * forecast.ceiling_A / self.middle_A, _HIGHER)

    def rooms(self, more_s: float = 0.0) -> list[ca.SX]:
        """At the last current, a lower one and the highest."""

        def at(current_A: ca.SX) -> Rooms:
            return self._forecast.after(current_A, more_s=more_s)[0]

        others = (at(self.middle_A * each) for each in (LOWER, self._highest))
        return [*map(scaled, (at(self.middle_A) if more_s else self._held, *others))]

    def most_A(self, here: ca.SX, below: ca.SX, above: ca.SX) -> tuple[ca.SX, ca.SX]:
        """For each limit, with whether it is met within the currents that were tried."""
        down, up = _bent(LOWER), _bent(self._highest)
        slopes = (below - here) / down, (above - here) / up
        bend = (slopes[1] - slopes[0]) / (up - down)
        slope = slopes[0] - bend * down
        met = 2 * here / at_least(ca.sqrt(at_least(slope**2 - 4 * bend * here, 0)) - slope, FLAT)
        most_A = self.middle_A * _KNEE * ca.sinh(within(met, _bent(0), up) - _bent(0))
        return within(most_A, 0, self._forecast.ceiling_A), met < up
