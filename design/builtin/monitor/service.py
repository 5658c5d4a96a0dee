"""The load on a cell or a pack in service, and the true limits of a cell's current."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import casadi as ca

from cellwright.design.builtin.monitor.settings import SAMPLE_S, Limits
from cellwright.design.methods.estimation.voltage_parts import PULSE_S
from cellwright.plant.cells.full_circuit import FullCell, State
from cellwright.plant.vehicles.drive import Vehicle, speed_m_s

TRUE_LIMITS = "true_charge_limit_A", "true_discharge_limit_A"
_EMPTY_SOC, _REST_S = 0.1, 600
_MEAN_RATE, _CHARGE_RATE, _FULL_RATE = 0.8, 1.0, 0.05  # in capacities per hour
_HALVINGS = 14


def load_A(
    drive_cycle: str, one_C: float, signals: Callable[[], Mapping[str, float]]
) -> Iterator[float]:
    """It drives until a cell is nearly empty, rests, charges until one is full, rests, and so on.
    It keeps the true limits, whatever the monitor offers."""

    def soc(end: str) -> float:
        now = signals()
        return now.get(f"{end}_soc", now["soc"])

    def wanted_A() -> Iterator[float]:
        drive_A = -Vehicle().current_A(speed_m_s(drive_cycle))
        drive = itertools.cycle((drive_A * _MEAN_RATE * one_C / -drive_A.mean()).tolist())
        rest = [0.0] * round(_REST_S / SAMPLE_S)
        while True:
            while soc("lowest") > _EMPTY_SOC:
                yield min(next(drive), 0) if soc("highest") > 0.99 else next(drive)
            yield from rest
            while soc("highest") < 1 and signals()[TRUE_LIMITS[0]] > _FULL_RATE * one_C:
                yield _CHARGE_RATE * one_C
            yield from rest

    for each_A in wanted_A():
        now = signals()
        yield min(max(each_A, -now[TRUE_LIMITS[1]]), now[TRUE_LIMITS[0]])


class Trial:
    """Currents tried for PULSE_S on a cell in FullPlant's state `given`. Side 0 is a charge."""

    def __init__(self, cell: FullCell, factor: Any, limits: Limits, given: ca.SX) -> None:
        soc, branch, temp_degC, *lagged_A = ca.vertsplit(given)
        self._cell, self._factor, self._state = (
            cell,
            factor,
            State(soc, lagged_A, branch, temp_degC),
        )
        self._limits_V = limits.voltage_max_V, limits.voltage_min_V
        self.most_A = limits.most_A

    def excess_of_offers_V(self, offers_A: ca.SX) -> ca.SX:
        """How far beyond its limit the voltage would go if either were drawn."""
        return ca.fmax(
            *(
                ca.if_else(each_A > 0, self.excess_V(side, each_A, (0, 1, 3, PULSE_S)), -1)
                for side, each_A in enumerate(ca.vertsplit(offers_A))
            )
        )

    def excess_V(self, side: int, size_A: Any, times_s: tuple[float, ...] = (0, PULSE_S)) -> ca.SX:
        cell, factor, sign = self._cell, self._factor, 1 - 2 * side
        states = (cell.advance(self._state, sign * size_A, each_s) for each_s in times_s)
        ends_V = (cell.voltage_V(each, sign * size_A, factor, factor) for each in states)
        return ca.mmax(sign * (ca.vertcat(*ends_V) - self._limits_V[side]))

    def largest_A(self, side: int) -> ca.SX:
        size_A, most_A = 0, self.most_A[side]
        for halving in range(_HALVINGS):
            tried_A = ca.fmin(size_A + most_A / 2**halving, most_A)
            size_A = ca.if_else(self.excess_V(side, tried_A) > 0, size_A, tried_A)
        return size_A
