"""A cell in service, against which the monitor's estimates and its currents can be judged."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import casadi as ca
import numpy as np

from cellwright.design.builtin.monitor.settings import SAMPLE_S, Limits
from cellwright.design.methods.estimation.voltage_parts import PULSE_S
from cellwright.plant.cells.full_circuit import FullCell, State
from cellwright.plant.cells.full_plant import FullPlant
from cellwright.plant.vehicles.drive import Vehicle, speed_m_s

_EMPTY_SOC, _REST_S = 0.1, 600
_MEAN_RATE, _CHARGE_RATE, _FULL_RATE = 0.8, 1.0, 0.05  # in capacities per hour
_HALVINGS = 14


class CellInService:
    """It is driven until nearly empty, rests, is charged, rests, and so on. Its load keeps the
    true limits, whatever the monitor offers. `limit_excess_V` is how far beyond its limit the
    voltage would have gone if either offer of the sample before had been drawn for PULSE_S.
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
        self._one_C, self._trial = cell.capacity_Ah, _trial(cell, factor, limits)
        self._signals = {"capacity_Ah": cell.capacity_Ah, "current_A": 0.0, "limit_excess_V": -1.0}
        self._reading_V = self._plant.signals()["voltage_V"]
        self._load = self._service(-Vehicle().current_A(speed_m_s(drive_cycle)))
        self._look_ahead()

    def signals(self) -> dict[str, float]:
        return self._plant.signals() | self._signals

    def measure(self) -> dict[str, float]:
        """The voltage in the middle of the sample stands for its mean."""
        return self.signals() | {"voltage_V": self._reading_V}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        offers = inputs["charge_limit_A"], inputs["discharge_limit_A"]
        excess_V = float(self._trial[0]([*offers, *self._plant.state]))
        most_A = self._signals["true_charge_limit_A"], self._signals["true_discharge_limit_A"]
        flowing = {"current_A": min(max(next(self._load), -most_A[1]), most_A[0])}
        self._plant.advance(flowing, duration_s / 2)
        self._reading_V = self._plant.signals()["voltage_V"]
        self._plant.advance(flowing, duration_s / 2)
        self._signals |= flowing | {"limit_excess_V": excess_V}
        self._look_ahead()

    def _look_ahead(self) -> None:
        names = "true_charge_limit_A", "true_discharge_limit_A"
        self._signals |= zip(names, self._trial[1](self._plant.state).nonzeros(), strict=True)

    def _service(self, drive_A: np.ndarray) -> Iterator[float]:
        drive = itertools.cycle((drive_A * _MEAN_RATE * self._one_C / -drive_A.mean()).tolist())
        rest, least_A = [0.0] * round(_REST_S / SAMPLE_S), _FULL_RATE * self._one_C
        while True:
            while self.signals()["soc"] > _EMPTY_SOC:
                wanted_A = next(drive)
                yield min(wanted_A, 0) if self.signals()["soc"] > 0.99 else wanted_A
            yield from rest
            while self.signals()["soc"] < 1 and self._signals["true_charge_limit_A"] > least_A:
                yield _CHARGE_RATE * self._one_C
            yield from rest


def _trial(cell: FullCell, factor: float, limits: Limits) -> tuple[ca.Function, ca.Function]:
    """The excess under two offers, and the true limits; of FullPlant's state."""
    offers, given = ca.SX.sym("offers", 2), ca.SX.sym("state", 3 + len(cell.time_constants_s))
    soc, branch, temp_degC, *lagged_A = ca.vertsplit(given)
    state = State(soc, lagged_A, branch, temp_degC)
    sides = (
        (1, limits.voltage_max_V, limits.current_max_A),
        (-1, limits.voltage_min_V, limits.discharge_max_A or limits.current_max_A),
    )

    def excess_V(side: int, limit_V: float, size_A: Any, *times_s: float) -> ca.SX:
        states = (cell.advance(state, side * size_A, each_s) for each_s in times_s)
        ends_V = (cell.voltage_V(each, side * size_A, factor, factor) for each in states)
        return ca.mmax(side * (ca.vertcat(*ends_V) - limit_V))

    excesses, largest = [], []
    for (side, limit_V, most_A), offer_A in zip(sides, ca.vertsplit(offers), strict=True):
        found_V = excess_V(side, limit_V, offer_A, 0, 1, 3, PULSE_S)
        excesses.append(ca.if_else(offer_A > 0, found_V, -1))
        size_A = 0
        for halving in range(_HALVINGS):
            tried_A = ca.fmin(size_A + most_A / 2**halving, most_A)
            size_A = ca.if_else(excess_V(side, limit_V, tried_A, 0, PULSE_S) > 0, size_A, tried_A)
        largest.append(size_A)
    return (
        ca.Function("excess", [ca.vertcat(offers, given)], [ca.fmax(*excesses)], {"cse": True}),
        ca.Function("largest", [given], [ca.vertcat(*largest)], {"cse": True}),
    )
