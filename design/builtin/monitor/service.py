"""A cell or a pack in service, against which the monitor's estimates and offers are judged."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Series
from cellwright.codegen.native import compiled
from cellwright.design.builtin.monitor.settings import SAMPLE_S, Limits, MonitorKeys
from cellwright.design.methods.estimation.voltage_parts import PULSE_S
from cellwright.plant.cells.full_circuit import FullCell, State
from cellwright.plant.cells.full_plant import Circuits
from cellwright.plant.pack import NOT_BLED, Pack, around
from cellwright.plant.vehicles.drive import Vehicle, speed_m_s

TRUE_LIMITS = "true_charge_limit_A", "true_discharge_limit_A"
_LEAST_FIRST_SOC, _EMPTY_SOC, _REST_S = 0.05, 0.1, 600
_MEAN_RATE, _CHARGE_RATE, _FULL_RATE = 0.8, 1.0, 0.05  # in capacities per hour
_HALVINGS = 14


class InService:
    """`capacity_Ah` is what the cells can cycle, from the first one empty to the first one full,
    and `soc` is the share of that which they hold. `voltage_V` is of the cell that is nearest a
    limit. `limit_excess_V` is how far beyond its limit a voltage would have gone if either offer of
    the sample before had been drawn for PULSE_S."""

    def __init__(self, cell: FullCell, settings: MonitorKeys, series: Series | None) -> None:
        cells, self._one_C = _drawn(cell, settings, series)
        self._cells, self._series, self._limits = cells, series, settings.limits
        bleed_ohm = series.bleed_ohm if series else None
        self._pack = Pack(cells, settings.pack.cells_per_sensor, bleed_ohm)
        trial, offers_A = _Trial(cells, settings.limits), ca.SX.sym("offers", 2)
        self._offers_A = np.zeros((len(cells.rows), 2))
        self._excess_V = cells.of_each(
            trial.excess_of_offers_V(offers_A), (offers_A, self._offers_A)
        )
        self._at_most_V = cells.of_each(ca.vertcat(*map(trial.excess_V, (0, 1), trial.most_A)))
        self._largest_A = [cells.of_each(trial.largest_A(side)) for side in range(2)]
        self._load = self._wanted_A(settings.plant.drive_cycle)
        self._gather(0.0, -1.0)

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        read = self._pack.measure()
        return read if self._series else read | {"voltage_V": read["voltage_1_V"]}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        """The load keeps the true limits, whatever the monitor offers."""
        charge_A, discharge_A = (self._signals[name] for name in TRUE_LIMITS)
        current_A = min(max(next(self._load), -discharge_A), charge_A)
        self._offers_A[:] = inputs["charge_limit_A"], inputs["discharge_limit_A"]
        excess_V = self._excess_V().max()
        self._pack.advance({**inputs, "current_A": current_A}, duration_s)
        self._gather(current_A, excess_V)

    def _gather(self, current_A: float, excess_V: float) -> None:
        each, limits, capacities_Ah = self._cells.signals(), self._limits, self._cells.capacities_Ah
        held_Ah, room_Ah = ((x * capacities_Ah).min() for x in (each["soc"], 1 - each["soc"]))
        pack = self._pack.signals()
        high_V, low_V = pack["highest_voltage_V"], pack["lowest_voltage_V"]
        is_high = limits.voltage_max_V - high_V < low_V - limits.voltage_min_V
        of_a_pack = NOT_BLED | pack | {"smallest_capacity_Ah": capacities_Ah.min()}
        self._signals = (of_a_pack if self._series else {name: pack[name] for name in each}) | {
            "soc": held_Ah / (held_Ah + room_Ah),
            "voltage_V": high_V if is_high else low_V,
            "capacity_Ah": held_Ah + room_Ah,
            "current_A": current_A,
            "limit_excess_V": excess_V,
        }
        binds = self._at_most_V().reshape(-1, 2).max(axis=0) > 0  # the search is most of the work
        for side, name in enumerate(TRUE_LIMITS):
            found_A = self._largest_A[side]().min() if binds[side] else limits.most_A[side]
            self._signals[name] = found_A

    def _wanted_A(self, drive_cycle: str) -> Iterator[float]:
        """It drives until a cell is nearly empty, rests, charges until one is full, and rests."""
        one_C, now = self._one_C, self._pack.signals
        drive_A = Vehicle().current_A(speed_m_s(drive_cycle))
        drive = itertools.cycle((drive_A * _MEAN_RATE * one_C / -drive_A.mean()).tolist())
        rest = [0.0] * round(_REST_S / SAMPLE_S)
        while True:
            while now()["lowest_soc"] > _EMPTY_SOC:
                yield min(next(drive), 0) if now()["highest_soc"] > 0.99 else next(drive)
            yield from rest
            while now()["highest_soc"] < 1 and self._signals[TRUE_LIMITS[0]] > _FULL_RATE * one_C:
                yield _CHARGE_RATE * one_C
            yield from rest


def _drawn(cell: FullCell, settings: MonitorKeys, series: Series | None) -> tuple[Circuits, float]:
    """The seed's aged cells, and the capacity around which theirs are drawn."""
    plant, keys, ambient_degC = settings.plant, settings.pack, settings.ambient_degC
    drawn = np.random.default_rng(settings.seed).uniform([0.3, 0, 0], [1, 0.2, 0.5]).tolist()
    given = plant.first_soc, plant.capacity_loss, plant.resistance_growth
    soc, loss, growth = (x if y is None else y for x, y in zip(drawn, given, strict=True))
    one_C = (1 - loss) * cell.capacity_Ah
    if not series:  # one cell is not worth compiling
        return Circuits(cell, lambda x: x, [one_C], [1 + growth], [ambient_degC], [soc]), one_C
    count, rng = series.cells, np.random.default_rng([settings.seed, 2003])
    columns = (
        one_C * around(1, keys.capacity_spread, count, rng),
        (1 + growth) * around(1, keys.resistance_spread, count, rng),
        around(ambient_degC, keys.ambient_spread_K, count, rng),
        keys.first_socs(max(soc, _LEAST_FIRST_SOC + keys.soc_spread), count, rng),
    )
    return Circuits(cell, lambda x: compiled({"each": x})["each"], *columns), one_C


class _Trial:
    """Currents tried for PULSE_S on one of the cells. Side 0 is a charge."""

    def __init__(self, cells: Circuits, limits: Limits) -> None:
        soc, branch, temp_degC, *lagged_A = ca.vertsplit(cells.state)
        self._cell, self._factor = cells.cell, cells.factor
        self._state = State(soc, lagged_A, branch, temp_degC)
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
