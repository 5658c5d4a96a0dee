"""Two cascaded tanks (Kula and McCauley 2026, section 3.5)."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

OUTLET_M2 = 0.1
_GRAVITY_M_S2 = 9.81
_SATURATION_PER_V = 0.1
_EMPTY_M = 1e-6  # keeps the square root's slope finite


def advance(levels_m: Any, pump_V: Any, outlet_m2: Any, saturating: Any, duration_s: float) -> Any:
    """One step of the classic Runge-Kutta rule, for tanks of 1 m² and 1 m³/s for each volt."""
    inflow_m3_s = pump_V * ca.exp(-saturating * _SATURATION_PER_V * pump_V)

    def rates_m_s(at_m: Any) -> Any:
        flows_m3_s = outlet_m2 * ca.sqrt(2 * _GRAVITY_M_S2 * ca.fmax(at_m, _EMPTY_M))
        return ca.vertcat(inflow_m3_s - flows_m3_s[0], flows_m3_s[0] - flows_m3_s[1])

    first = rates_m_s(levels_m)
    second = rates_m_s(levels_m + duration_s / 2 * first)
    third = rates_m_s(levels_m + duration_s / 2 * second)
    fourth = rates_m_s(levels_m + duration_s * third)
    return levels_m + duration_s / 6 * (first + 2 * second + 2 * third + fourth)


class TankPlant:
    def __init__(
        self, saturating: bool, first_m: float, noise_m: float, rng: np.random.Generator
    ) -> None:
        self._saturating, self._noise_m, self._rng = saturating, noise_m, rng
        self._levels_m = ca.DM([first_m, first_m])

    def signals(self) -> dict[str, float]:
        return dict(zip(("upper_level_m", "lower_level_m"), self._levels_m.elements(), strict=True))

    def measure(self) -> dict[str, float]:
        return {name: x + self._rng.normal(0, self._noise_m) for name, x in self.signals().items()}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        for _ in range(2):
            given = inputs["pump_V"], OUTLET_M2, self._saturating
            self._levels_m = ca.fmax(advance(self._levels_m, *given, duration_s / 2), 0)
