"""All that the charger derives from a cell's parameters and the design's keys."""

import logging
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any, Generic, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.native import compiled
from cellwright.common.errors import InputError
from cellwright.design.parts.charger.keys import SAMPLE_S, SOC_TOLERANCE, USUAL_CELL, ChargerKeys
from cellwright.plant.aged.chemistry import Chemistry, chemistry_of
from cellwright.plant.aged.equations import (
    Surroundings,
    aged_plant,
    equations_of,
    heat_capacity_J_K,
    warming_values,
)
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.reduced import Mesh, ReducedModel
from cellwright.plant.aged.window import Window
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.stepper import DfnPlant, Equations

K = TypeVar("K", bound=ChargerKeys, covariant=True)
_USUAL_CELL_W_M2K, _USUAL_RATE = 20.0, 3.0
_FLAT_V = 0.2  # over the whole SOC
_log = logging.getLogger(__name__)


@cache
def _warn_of_heat(cell: PybammCell) -> None:
    if not cell.warming().warms:
        _log.warning(
            "%s lacks thermal parameters, so those of a cylindrical cell of the same capacity are "
            "assumed. Add your cell's to its parameters if heat limits the charge.",
            cell.name,
        )


@cache
def _model(cell: PybammCell) -> ReducedModel:
    _warn_of_heat(cell)
    chemistry = chemistry_of(cell)
    return ReducedModel(chemistry, SAMPLE_S, Mesh.suited_to(chemistry))


@lru_cache(maxsize=2)
def _equations(cell: PybammCell) -> Equations:
    _warn_of_heat(cell)
    found = equations_of(cell)
    quick: Any = compiled({name: getattr(found, name) for name in ("residual", "warming")})
    return replace(found, **quick)


@dataclass(frozen=True)
class FastCell(Generic[K]):
    """Its plants are of the `true` cell, if that is another, in the same surroundings."""

    source: PybammCell
    settings: K
    true: PybammCell | None = None

    @property
    def model(self) -> ReducedModel:
        return _model(self.source)

    @property
    def chemistry(self) -> Chemistry:
        return self.model.chemistry

    @property
    def largest_A(self) -> float:
        return self.settings.limits.current_max_A or _USUAL_RATE * self.chemistry.nominal_Ah

    @property
    def highest_V(self) -> float:
        return self.settings.limits.voltage_max_V or self.chemistry.window_V[1]

    @property
    def heat_capacity_J_K(self) -> float:
        return heat_capacity_J_K(self.source)

    @cached_property
    def surroundings(self) -> Surroundings:
        usual = _USUAL_CELL_W_M2K if self.source.name == USUAL_CELL else None
        found = self.settings.heat_transfer_W_m2K or usual or self.source.cooling_W_m2K()
        return Surroundings(self.settings.ambient_degC, found)

    @property
    def loss_W_K(self) -> float:
        area_m2 = warming_values(self.source)["Cell cooling surface area [m2]"]
        return float(self.surroundings.heat_transfer_W_m2K * area_m2)

    @cached_property
    def window(self) -> Window:
        """Of the population's middle."""
        return Window(self.chemistry, self.settings.cells.middle)

    def plant(self, ageing: Ageing, first_soc: float, warmer_K: float = 0.0) -> DfnPlant:
        around = Surroundings(
            self.settings.ambient_degC + warmer_K, self.surroundings.heat_transfer_W_m2K
        )
        cell = self.true or self.source
        return aged_plant(cell, _equations(cell), ageing, first_soc, around)

    def resting_V(self, soc: float) -> float:
        return float(self.window.open_circuit_V(np.array(soc)))

    @property
    def soc_tolerance(self) -> float:
        """Where the voltage is flat, nothing in a charge shows how much lithium a cell has lost."""
        target_soc, (least, most) = self.settings.target_soc, self.settings.cells.lithium_lost
        rise_V = self.resting_V(target_soc) - self.resting_V(target_soc / 2)
        is_flat = rise_V < _FLAT_V * target_soc / 2
        return SOC_TOLERANCE + is_flat * target_soc * (most - least) / (2 - most - least)

    def check(self) -> None:
        if (needed_V := self.resting_V(self.settings.target_soc)) > self.highest_V - 0.01:
            raise InputError(
                f"At target_soc this cell rests at {needed_V:.3f} V, which leaves no room below "
                f"its limit of {self.highest_V:g} V. Lower target_soc, or raise "
                "limits.voltage_max_V if the cell allows it."
            )

    def resistance_ohm(self, soc: float, temp_degC: float, current_A: float, samples: int) -> float:
        """The voltage that a current adds in so many samples from rest, for each ampere."""
        model, middle = self.model, self.settings.cells.middle
        state: Any = ca.evalf(model.at_rest(*self.window.stoichiometries(soc)))
        for _ in range(samples):
            state, _, late = model.step(state, current_A, [temp_degC] * 2, middle)
        return (float(late[0]) - self.resting_V(soc)) / current_A
