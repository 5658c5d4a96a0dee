"""The model that the expert predicts with: the paper's particles, or a user's cell as a circuit.

A state begins with the SOC, and ends with the core's temperature and the surface's.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Range
from cellwright.design.builtin.own_cell import OwnCell
from cellwright.hil.experiment import Plant
from cellwright.plant.cells import particle_model
from cellwright.plant.cells.circuit import CircuitCell
from cellwright.plant.cells.full_circuit import Thermal
from cellwright.plant.cells.particle_cell import ParticlePlant
from cellwright.plant.cells.particle_model import Cell

_SOC = np.linspace(0, 1, 11)
_ELECTRODES_OHM_AH = (0.02, 0.1)  # roughly their share of the resistance, warm and cool


@dataclass(frozen=True)
class Traits:
    states: tuple[str, ...]
    lag_size: float  # of the states between the SOC and the temperatures, in a usual charge
    thermal: Thermal
    surface_share: float  # of the core's lead over the ambient, once that is steady
    empty_V: float
    error_V: float  # of the model at rest; zero if the plant is the model


class Chemistry(Protocol):
    @property
    def traits(self) -> Traits: ...

    def open_circuit_V(self, soc: Any) -> Any: ...

    def voltage_V(self, state: ca.SX, current_A: Any, cell: Cell) -> ca.SX: ...

    def advance(
        self, state: ca.SX, current_A: Any, cell: Cell, ambient_degC: Any, duration_s: float
    ) -> ca.SX: ...

    def resistance_ohm(self, new: Cell, old: Cell) -> Range:
        """The least at once, and the most when settled."""

    def plant(
        self, cell: Cell, state: np.ndarray, ambient_degC: float, quick: bool = False
    ) -> Plant:
        """With `quick`, a DFN's cell model stands in for it."""


class Particles:
    traits = Traits(
        states=particle_model.STATES,
        lag_size=0.05,
        thermal=Thermal(
            heat_capacity_J_K=particle_model.HEAT_CAPACITY_J_K, loss_W_K=particle_model.LOSS_W_K
        ),
        surface_share=particle_model.SURFACE_SHARE,
        empty_V=2.5,
        error_V=0.0,
    )
    open_circuit_V = staticmethod(particle_model.open_circuit_V)
    voltage_V = staticmethod(particle_model.voltage_V)
    advance = staticmethod(particle_model.advance)

    def resistance_ohm(self, new: Cell, old: Cell) -> Range:
        warm, cool = _ELECTRODES_OHM_AH
        return new.sei_ohm + warm / new.capacity_Ah, old.sei_ohm + cool / old.capacity_Ah

    def plant(
        self, cell: Cell, state: np.ndarray, ambient_degC: float, quick: bool = False
    ) -> Plant:
        return ParticlePlant(cell, state, ambient_degC)


class OwnCircuit:
    """One RC pair and one temperature. A cell's `sei_ohm` is added to its series resistance."""

    def __init__(self, own: OwnCell, ambient_degC: float, largest_A: float, empty_V: float) -> None:
        self._own, self.circuit = own, own.circuit(ambient_degC, largest_A)
        file = own.model.model_copy(update={"thermal": own.thermal})
        self._fitted = replace(own, whole=file, dfn=None)
        self.traits = Traits(
            states=("soc", "polarisation_V", "core_temp_degC", "surface_temp_degC"),
            lag_size=largest_A * float(self.along("r1_ohm").mean()) / 2,
            thermal=own.thermal,
            surface_share=1.0,
            empty_V=empty_V,
            error_V=max(0.005, own.model.usual_error_V / 2),
        )

    def along(self, curve: str) -> np.ndarray:
        return np.array([float(getattr(self.circuit, curve)(soc)) for soc in _SOC])

    def open_circuit_V(self, soc: Any) -> Any:
        return self.circuit.open_circuit_V(soc)

    def voltage_V(self, state: ca.SX, current_A: Any, cell: Cell) -> ca.SX:
        return self.circuit.voltage_V(state[:2], current_A) + cell.sei_ohm * current_A

    def advance(
        self, state: ca.SX, current_A: Any, cell: Cell, ambient_degC: Any, duration_s: float
    ) -> ca.SX:
        circuit, thermal = self.circuit, self.traits.thermal
        later = circuit.advance(state[:2], current_A, duration_s)
        soc = state[0] + current_A * duration_s / (3600 * cell.capacity_Ah)
        series_V = (circuit.r0_ohm(state[0]) + cell.sei_ohm) * current_A
        heat_W = current_A * (series_V + (state[1] + later[1]) / 2)
        spans = thermal.loss_W_K * duration_s / thermal.heat_capacity_J_K
        effective_s = duration_s * (-math.expm1(-spans) / spans if spans else 1)
        net_W = heat_W - thermal.loss_W_K * (state[2] - ambient_degC)
        temp_degC = state[2] + net_W * effective_s / thermal.heat_capacity_J_K
        return ca.vertcat(soc, later[1], temp_degC, temp_degC)

    def resistance_ohm(self, new: Cell, old: Cell) -> Range:
        r0_ohm, r1_ohm = self.along("r0_ohm"), self.along("r1_ohm")
        return new.sei_ohm + float(r0_ohm.min()), old.sei_ohm + float((r0_ohm + r1_ohm).max())

    def plant(
        self, cell: Cell, state: np.ndarray, ambient_degC: float, quick: bool = False
    ) -> Plant:
        """It starts at rest. A DFN is always as new."""
        own = self._fitted if quick else self._own
        if own.dfn:
            cell = Cell(self.circuit.capacity_Ah, 0.0)
        plant = own.warming_plant(
            float(state[0]),
            ambient_degC,
            float(state[-2]),
            factors=lambda soc: (1 + cell.sei_ohm / self.circuit.r0_ohm(soc), 1, 1),
            capacity_Ah=float(cell.capacity_Ah),
        )
        return _InCircuitTerms(plant, self.circuit, cell)


class _InCircuitTerms:
    """Its `polarisation_V` is all of the voltage that the rest of the circuit leaves."""

    def __init__(self, plant: Plant, circuit: CircuitCell, cell: Cell) -> None:
        self.cell, self._plant, self._current_A = cell, plant, 0.0
        soc, current_A = ca.vertsplit(given := ca.SX.sym("given", 2))
        rest_V = circuit.voltage_V(ca.vertcat(soc, 0), current_A) + cell.sei_ohm * current_A
        self._rest_V = ca.Function("rest", [given], [rest_V])

    def signals(self) -> dict[str, float]:
        own = self._plant.signals()
        polarisation_V = own["voltage_V"] - float(self._rest_V([own["soc"], self._current_A]))
        return {
            **own,
            "polarisation_V": polarisation_V,
            "peak_core_temp_degC": own["core_temp_degC"],
        }

    def measure(self) -> dict[str, float]:
        return self.signals() | {"current_A": self._current_A}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self._current_A = inputs["current_A"]
        self._plant.advance(inputs, duration_s)
