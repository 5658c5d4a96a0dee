"""A pack in service, with a bleed resistor across each cell."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Series
from cellwright.codegen.native import compiled
from cellwright.common.numbering import numbered
from cellwright.design.builtin.monitor.service import TRUE_LIMITS, Trial, load_A
from cellwright.design.builtin.monitor.settings import SAMPLE_S, Limits, MonitorKeys
from cellwright.plant.cells.full_circuit import FullCell
from cellwright.plant.cells.full_plant import stepped
from cellwright.plant.cells.newton import Bound
from cellwright.plant.pack import Exact, around, envelope

# The columns of a cell's row. Its state follows, as FullPlant keeps it.
_CAPACITY, _FACTOR, _AMBIENT, _CURRENT, _CHARGE, _DISCHARGE, _SOC, _BRANCH, _TEMP = range(9)
_LEAST_FIRST_SOC = 0.05


class PackInService:
    """As CellInService. `capacity_Ah` is what the pack can cycle, from its first cell empty to its
    first cell full, and `soc` is the share of that which it holds. `voltage_V` is of the cell that
    is nearest a limit."""

    def __init__(
        self, cell: FullCell, growth: float, first_soc: float, settings: MonitorKeys, series: Series
    ) -> None:
        keys, count, rng = settings.pack, series.cells, np.random.default_rng([settings.seed, 2003])
        self._series, self._limits = series, settings.limits
        self._bleeds, self._socs = series.bleeds, numbered("soc", count)
        self._rows = rows = np.zeros((count, _TEMP + 1 + len(cell.time_constants_s)))
        rows[:, _CAPACITY] = cell.capacity_Ah * around(1, keys.capacity_spread, count, rng)
        rows[:, _FACTOR] = (1 + growth) * around(1, keys.resistance_spread, count, rng)
        rows[:, _AMBIENT] = around(settings.ambient_degC, keys.ambient_spread_K, count, rng)
        fullest = max(first_soc, _LEAST_FIRST_SOC + keys.soc_spread)
        rows[:, _SOC] = keys.first_socs(fullest, count, rng)
        rows[:, _BRANCH], rows[:, _TEMP] = -1, rows[:, _AMBIENT]
        functions = _functions(cell, settings.limits, rows.shape[1])
        self._step, *self._largest = (Bound(each.map(count), [rows]) for each in functions)
        self._signals = {"current_A": 0.0, "bled_Ah": 0.0, "bleed_heat_W": 0.0}
        self._load = load_A(settings.plant.drive_cycle, cell.capacity_Ah, self.signals)
        self._flow()

    def signals(self) -> dict[str, float]:
        return self._signals

    def exact(self) -> Exact:
        """The voltage in the middle of the sample stands for its mean."""
        return Exact(self._middle_V, self._signals["current_A"], self._rows[:, _TEMP])

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        current_A, bleeds_A = next(self._load), np.zeros(len(self._rows))
        if ohm := self._series.bleed_ohm:
            bleeds_A = np.array([inputs[name] for name in self._bleeds]) * self._middle_V / ohm
        self._rows[:, _CURRENT] = current_A - bleeds_A
        self._rows[:, _CHARGE:_SOC] = inputs["charge_limit_A"], inputs["discharge_limit_A"]
        self._signals = {
            "current_A": current_A,
            "bled_Ah": self._signals["bled_Ah"] + bleeds_A.sum() * duration_s / 3600,
            "bleed_heat_W": float(bleeds_A @ self._middle_V),
        }
        self._flow()

    def _flow(self) -> None:
        rows, limits = self._rows, self._limits
        found = self._step().reshape(len(rows), -1).T.copy()
        self._middle_V, last_V, excess_V = found[:3]
        rows[:, _SOC:] = found[5:].T
        socs, capacities_Ah = rows[:, _SOC], rows[:, _CAPACITY]
        held_Ah, room_Ah = (socs * capacities_Ah).min(), ((1 - socs) * capacities_Ah).min()
        high_V, low_V = last_V.max(), last_V.min()
        is_high = limits.voltage_max_V - high_V < low_V - limits.voltage_min_V
        self._signals |= {
            "soc": held_Ah / (held_Ah + room_Ah),
            "capacity_Ah": held_Ah + room_Ah,
            "smallest_capacity_Ah": capacities_Ah.min(),
            "voltage_V": high_V if is_high else low_V,
            "surface_temp_degC": rows[:, _TEMP].max(),
            "limit_excess_V": excess_V.max(),
            **envelope("soc", socs),
            **envelope("voltage_V", last_V),
            **dict(zip(self._socs, socs.tolist(), strict=True)),
        }
        for side, name in enumerate(TRUE_LIMITS):
            binds = found[3 + side].max() > 0  # the search costs more than all the rest
            self._signals[name] = self._largest[side]().min() if binds else limits.most_A[side]


def _functions(cell: FullCell, limits: Limits, width: int) -> list[ca.Function]:
    """Of a row. The first gives the middle and the last voltage of a sample, the excess under the
    offers, that under each largest current afterwards, and the next state."""
    row = ca.SX.sym("row", width)
    own, factor = cell.model_copy(update={"capacity_Ah": row[_CAPACITY]}), row[_FACTOR]
    before, state, voltages_V = Trial(own, factor, limits, row[_SOC:]), row[_SOC:], ca.SX(0, 1)
    for _ in range(2):
        given = ca.vertcat(row[_CURRENT], SAMPLE_S / 2, state)
        found = stepped(own, given, row[_AMBIENT], lambda _: (factor, factor, 1 / factor))
        voltages_V, state = ca.vertcat(voltages_V, found[1]), found[2:]
    after = Trial(own, factor, limits, state)
    excesses_V = [before.excess_of_offers_V(row[_CHARGE:_SOC])]
    excesses_V += (after.excess_V(side, most_A) for side, most_A in enumerate(after.most_A))
    results = {
        "sample": ca.vertcat(voltages_V, *excesses_V, state),
        "charge": before.largest_A(0),
        "discharge": before.largest_A(1),
    }
    named = {name: ca.Function(name, [row], [x], {"cse": True}) for name, x in results.items()}
    return list(compiled(named).values())
