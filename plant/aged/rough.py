"""The reduced model as a plant, for tuning on models that were fitted with those equations."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import casadi as ca
import numpy as np

from cellwright.common.errors import PlantError
from cellwright.plant.aged.chemistry import Chemistry, chemistry_of
from cellwright.plant.aged.equations import Surroundings, area_m2, heat_capacity_J_K
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.reduced import Mesh, ReducedModel
from cellwright.plant.aged.walled import WalledElectrode
from cellwright.plant.aged.window import Window
from cellwright.plant.cells.newton import Bound
from cellwright.plant.cells.pybamm_cell import PybammCell

STEP_S = 5.0
_SOC = np.linspace(0, 1, 101)


@cache
def _prepared(cell: PybammCell) -> tuple[Chemistry, ReducedModel, ca.Function, float, float]:
    chemistry = chemistry_of(cell)
    model = ReducedModel(chemistry, STEP_S, Mesh.suited_to(chemistry), WalledElectrode)
    given = model.step.mx_in()
    step = ca.Function("rough", given, [ca.vertcat(*model.step.call(given))])
    return chemistry, model, step, heat_capacity_J_K(cell), area_m2(cell)


class RoughPlant:
    """It has the signals of a DfnPlant, and takes whole steps of 5 s."""

    def __init__(self, cell: PybammCell, ageing: Ageing, soc: float, around: Surroundings) -> None:
        chemistry, model, step, self._heat_J_K, outside_m2 = _prepared(cell)
        window = Window(chemistry, ageing)
        self.capacity_C, self._resting_V = 3600 * window.capacity_Ah, window.open_circuit_V(_SOC)
        self._loss_W_K = around.heat_transfer_W_m2K * ageing.cooling * outside_m2
        self._state = ca.evalf(model.at_rest(*window.stoichiometries(soc))).full().ravel()
        self._current_A, self._temps_degC, self._air_degC = (
            np.zeros(1),
            np.zeros(2),
            around.ambient_degC,
        )
        self._given = [self._state, self._current_A, self._temps_degC, np.array(ageing, float)]
        self._step = Bound(step, self._given)
        first_degC = around.ambient_degC + around.warmer_K
        self._signals = {
            "soc": soc,
            "rested_s": 0.0,
            "core_temp_degC": first_degC,
            "voltage_V": 0.0,
        }
        self._advance(0.0, 0.0)

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        return self._signals | {"current_A": self._current_A[0]}

    def saved(self) -> Any:
        return self._state.copy(), self._signals

    def restore(self, saved: Any) -> None:
        self._state[:], self._signals = saved

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        for _ in range(max(round(duration_s / STEP_S), 1)):
            self._advance(inputs["current_A"], STEP_S)

    def _advance(self, current_A: float, duration_s: float) -> None:
        before, temp_degC = self._signals, self._signals["core_temp_degC"]
        self._current_A[0], self._temps_degC[:] = current_A, temp_degC
        found = self._step()
        early_V, early_anode_V, _, voltage_V, anode_V, surface = found[-6:].tolist()
        if not 0 < voltage_V < 10:
            raise PlantError(f"The model has no solution at {current_A:.4g} A. Lower the current.")
        self._state[:], soc = found[:-6], before["soc"] + current_A * duration_s / self.capacity_C
        heat_W = current_A * (voltage_V - np.interp(soc, _SOC, self._resting_V))
        net_W = heat_W - self._loss_W_K * (temp_degC - self._air_degC)
        self._signals = {
            "soc": soc,
            "voltage_V": voltage_V,
            "core_temp_degC": temp_degC
            + duration_s * net_W / (self._heat_J_K + duration_s * self._loss_W_K / 2),
            "anode_potential_V": anode_V,
            "anode_surface": surface,
            "peak_voltage_V": max(early_V, voltage_V),
            "least_anode_potential_V": min(early_anode_V, anode_V),
            "rested_s": 0.0 if current_A else before["rested_s"] + duration_s,
        }
