"""Cells in series for a long life. Each array has a value for each cell, and stays in place."""

from collections.abc import Sequence
from typing import Protocol

import casadi as ca
import numpy as np

from cellwright.common.errors import PlantError
from cellwright.plant.cells.full_plant import Circuits, Quick
from cellwright.plant.cells.newton import Bound
from cellwright.plant.cells.stepper import DfnPlant

TRUE = "soc", "voltage_V", "core_temp_degC", "anode_potential_V"
_STEADY_RATE, _STEADY_K = 0.02, 1.0
_STEPS_SINCE = 8  # a step is at most this share of the time for which all has been steady
_LONGEST_S = (0.01, 120), (0.35, 15), (np.inf, 5)  # below each rate


class String(Protocol):
    """`true` has a row for each of TRUE. `advance` takes one second."""

    true: np.ndarray
    capacities_Ah: np.ndarray
    has_an_anode: bool

    def advance(self, current_A: float, air_degC: float, heat_W: float) -> None: ...


class CircuitString:
    has_an_anode = False

    def __init__(self, cells: Circuits, duties: np.ndarray, bleed_ohm: float, quick: Quick) -> None:
        count, thermal = len(cells.rows), cells.cell.thermal
        assert thermal
        self.capacities_Ah, self._given = cells.capacities_Ah.copy(), np.zeros(4)
        self.true, self._state = np.zeros((len(TRUE), count)), cells.rows.reshape(-1)
        rows, given = ca.SX.sym("rows", *cells.rows.T.shape), ca.SX.sym("given", 4)
        true, bled = ca.SX.sym("true", count, len(TRUE)), ca.SX.sym("duties", count)
        current_A, air_degC, heat_W, duration_s = ca.vertsplit(given)
        apart_K = ca.DM(cells.ambient_degC - cells.ambient_degC.mean()).T
        # A heater is as good as warmer air, to a cell with one temperature.
        ambient_degC = air_degC + apart_K + heat_W / thermal.loss_W_K
        currents_A = current_A - (bled * true[:, 1]).T / bleed_ohm
        moved = cells.moved(inline=False).map(count)
        later, _, voltages_V, socs, temps_degC = moved(rows, currents_A, duration_s, ambient_degC)
        found = ca.vertcat(ca.vec(later), socs.T, voltages_V.T, temps_degC.T, ca.DM.zeros(count))
        step = ca.Function("string", [rows, given, true, bled], [found])
        self._true = self.true.reshape(-1)
        self._step = Bound(quick(step), [self._state, self._given, self._true, duties])
        self._later, self._later_true = np.split(self._step(), [len(self._state)])
        self._true[:], self._given[-1] = self._later_true, 1.0

    def advance(self, current_A: float, air_degC: float, heat_W: float) -> None:
        given = self._given
        given[0], given[1], given[2] = current_A, air_degC, heat_W
        self._step()
        self._state[:], self._true[:] = self._later, self._later_true


class DfnString:
    """While the current and the heat are steady, the models take long steps, each with the mean
    of what has passed. In between, every signal goes on at its last pace, and the voltage also
    answers the current through `ohm`. Each cell is `apart_K` from the air."""

    has_an_anode = True

    def __init__(
        self,
        plants: Sequence[DfnPlant],
        duties: np.ndarray,
        bleed_ohm: float,
        ohm: float,
        apart_K: np.ndarray,
        losses_W_K: np.ndarray,
    ) -> None:
        self._plants, self._duties, self._bleed_ohm, self._ohm = plants, duties, bleed_ohm, ohm
        self._apart_K, self._losses_W_K = apart_K, losses_W_K
        self.capacities_Ah = np.array([each.capacity_C / 3600 for each in plants])
        self._stepped, self._one_C = self._gathered(), float(self.capacities_Ah.mean())
        self.true, self._paces = self._stepped.copy(), np.zeros_like(self._stepped)
        self._held_A, self._passed_As = np.zeros((2, len(plants)))
        self._steady = 0.0, 0.0, 0.0  # the current, the air and the heat
        self._steady_s = self._owed_s = 0

    def advance(self, current_A: float, air_degC: float, heat_W: float) -> None:
        held_A, held_degC, held_W = self._steady
        is_steady = abs(current_A - held_A) < _STEADY_RATE * self._one_C and heat_W == held_W
        if not (is_steady and abs(air_degC - held_degC) < _STEADY_K):
            self._catch_up()
            self._steady, self._steady_s = (current_A, air_degC, heat_W), 0
        currents_A = current_A - self._duties * self.true[1] / self._bleed_ohm
        self._passed_As += currents_A
        self._owed_s, self._steady_s = self._owed_s + 1, self._steady_s + 1
        longest_s = next(x for rate, x in _LONGEST_S if abs(current_A) < rate * self._one_C)
        if self._owed_s >= min(self._steady_s // _STEPS_SINCE, longest_s):
            self._steady = current_A, air_degC, heat_W
            self._catch_up()
        self.true[:] = self._stepped + self._owed_s * self._paces
        self.true[1] += self._ohm * (currents_A - self._held_A)

    def _catch_up(self) -> None:
        if not (owed_s := self._owed_s):
            return
        _, air_degC, heat_W = self._steady
        means_A, airs_degC = self._passed_As / owed_s, air_degC + self._apart_K
        airs_degC += heat_W / self._losses_W_K
        for number, (plant, mean_A) in enumerate(zip(self._plants, means_A.tolist(), strict=True)):
            try:
                plant.live(mean_A, owed_s, airs_degC[number])
            except PlantError as error:
                raise PlantError(f"Cell {number + 1}: {error}") from error
        before, self._stepped = self._stepped, self._gathered()
        before[1] += self._ohm * (means_A - self._held_A)
        self._paces = (self._stepped - before) / owed_s
        self._held_A, self._passed_As, self._owed_s = means_A, np.zeros(len(means_A)), 0

    def _gathered(self) -> np.ndarray:
        return np.array([[each.signals()[name] for each in self._plants] for name in TRUE])
