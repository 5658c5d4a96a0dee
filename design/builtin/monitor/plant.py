"""A cell in service, against which the monitor's estimates and its currents can be judged."""

from collections.abc import Mapping

import casadi as ca

from cellwright.design.builtin.monitor.service import TRUE_LIMITS, Trial, load_A
from cellwright.design.builtin.monitor.settings import Limits
from cellwright.plant.cells.full_circuit import FullCell
from cellwright.plant.cells.full_plant import FullPlant


class CellInService:
    """`limit_excess_V` is how far beyond its limit the voltage would have gone if either offer of
    the sample before had been drawn for PULSE_S.
    """

    def __init__(
        self,
        cell: FullCell,
        growth: float,
        limits: Limits,
        first_soc: float,
        ambient_degC: float,
        drive_cycle: str,
    ) -> None:
        factor = 1 + growth
        self._plant = FullPlant(
            cell, first_soc, ambient_degC, lambda _: (factor, factor, 1 / factor)
        )
        self._trial = _trial(cell, factor, limits)
        self._signals = {"capacity_Ah": cell.capacity_Ah, "current_A": 0.0, "limit_excess_V": -1.0}
        self._reading_V = self._plant.signals()["voltage_V"]
        self._load = load_A(drive_cycle, cell.capacity_Ah, self.signals)
        self._look_ahead()

    def signals(self) -> dict[str, float]:
        return self._plant.signals() | self._signals

    def measure(self) -> dict[str, float]:
        """The voltage in the middle of the sample stands for its mean."""
        return self.signals() | {"voltage_V": self._reading_V}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        offers = inputs["charge_limit_A"], inputs["discharge_limit_A"]
        excess_V = float(self._trial[0]([*offers, *self._plant.state]))
        flowing = {"current_A": next(self._load)}
        self._plant.advance(flowing, duration_s / 2)
        self._reading_V = self._plant.signals()["voltage_V"]
        self._plant.advance(flowing, duration_s / 2)
        self._signals |= flowing | {"limit_excess_V": excess_V}
        self._look_ahead()

    def _look_ahead(self) -> None:
        self._signals |= zip(TRUE_LIMITS, self._trial[1](self._plant.state).nonzeros(), strict=True)


def _trial(cell: FullCell, factor: float, limits: Limits) -> tuple[ca.Function, ca.Function]:
    """The excess under two offers, and the true limits; of FullPlant's state."""
    offers, given = ca.SX.sym("offers", 2), ca.SX.sym("state", 3 + len(cell.time_constants_s))
    trial, shared = Trial(cell, factor, limits, given), {"cse": True}
    excess_V, largest_A = trial.excess_of_offers_V(offers), map(trial.largest_A, range(2))
    return (
        ca.Function("excess", [ca.vertcat(offers, given)], [excess_V], shared),
        ca.Function("largest", [given], [ca.vertcat(*largest_A)], shared),
    )
