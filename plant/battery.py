"""One kind of cell: which it is, its limits and ratings, its models and its population."""

import json
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import Field, model_validator

from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.common.storage import digest
from cellwright.plant.aged.population import Population
from cellwright.plant.cells import dfn, particle_cell
from cellwright.plant.cells.circuit import CircuitCell
from cellwright.plant.cells.full_circuit import FullCell, Thermal
from cellwright.plant.cells.full_plant import Factors, FullPlant, OneTemperature
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.reduction import one_pair

M = TypeVar("M", bound=FullCell, covariant=True)
_log = logging.getLogger(__name__)


class CellLimits(Section):
    voltage_min_V: Positive | None = None  # the lowest voltage
    voltage_max_V: Positive | None = None  # the highest voltage
    current_max_A: Positive | None = None  # the rating of each direction that has none of its own
    charge_max_A: Positive | None = None  # the largest charging current
    discharge_max_A: Positive | None = None  # the largest discharging current, as a positive number
    temp_max_degC: float | None = None  # the highest temperature

    @property
    def most_A(self) -> tuple[float | None, float | None]:
        """The sizes of the largest charge and of the largest discharge."""
        return self.charge_max_A or self.current_max_A, self.discharge_max_A or self.current_max_A


class Rating(Section):
    """The data sheet's charge, at a constant current and then at the highest voltage."""

    temp_degC: list[Annotated[float, Field(ge=-60, le=100)]] = Field(
        min_length=1,
        max_length=20,
        description="The temperature at which each row begins, in rising order. Below the first "
        "there is no charge.",
    )
    charge_A: list[NonNegative] = Field(
        description="The current of each row, which holds from its temperature up to the next."
    )
    end_A: Positive | None = Field(
        None,
        description="A full charge ends when the current at the highest voltage has fallen to "
        "this. If left out, it is C/20.",
    )

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.charge_A) != len(self.temp_degC):
            raise ValueError("give one charge_A for each temp_degC")
        if any(lower >= upper for lower, upper in pairwise(self.temp_degC)):
            raise ValueError("each temp_degC must be above the one before")
        if not max(self.charge_A) > (self.end_A or 0):
            raise ValueError("the largest charge_A must be above 0, and above end_A")
        return self

    @property
    def too_hot_degC(self) -> float:
        """From which on it allows no charge."""
        last = max(k for k, each in enumerate(self.charge_A) if each)
        return (*self.temp_degC, math.inf)[last + 1]

    def current_A(self, temp_degC: Any) -> Any:
        """For a number or a symbol."""
        rows = zip(self.temp_degC, pairwise([0.0, *self.charge_A]), strict=True)
        return sum((temp_degC >= from_degC) * (now - before) for from_degC, (before, now) in rows)


@dataclass(frozen=True, eq=False)
class Battery(Generic[M]):
    """It has a circuit, electrochemical parameters or both. With both, the parameters are the
    plant, and the circuit is only a controller's model of it."""

    name: str  # as the user gave it
    stated: Mapping[str, Any] = field(default_factory=dict)  # its circuit, as JSON values
    whole: M | None = None  # the circuit over SOC and temperature
    pair: CircuitCell | None = None  # if it was stated as one RC pair at one temperature
    dfn: PybammCell | None = None
    limits: CellLimits = field(default_factory=CellLimits)
    population: Population | particle_cell.Population | None = None  # the ways that it may age

    @property
    def identity(self) -> str:
        """Which cell it is. Saved blocks hold this, so it must never change for a cell. It rests on
        what was stated and on nothing computed, so that every machine agrees on it."""
        circuit = {name: value for name, value in self.stated.items() if name != "thermal"}
        return digest(json.dumps(circuit or (self.dfn and self.dfn.stated()), sort_keys=True))

    @property
    def is_simulated(self) -> bool:
        """No circuit was stated, so any that it has was fitted to a simulated test of `dfn`."""
        return not self.stated

    @property
    def model(self) -> M:
        assert self.whole, f"{self.name} was given no circuit"
        return self.whole

    @cached_property
    def thermal(self) -> Thermal:
        if self.dfn and (plants := self.dfn.thermal()):
            self.dfn.cooling_W_m2K()  # which warns if it is assumed
            return (self.model.thermal if self.dfn.guessed() else None) or plants
        if self.model.thermal:
            return self.model.thermal
        usual = Thermal.usual(self.model.capacity_Ah)
        _log.warning(
            "%s has no thermal model, so %.3g J/K and %.3g W/K are assumed from its capacity. "
            "Give yours under [thermal] in a cell file.",
            *(self.name, usual.heat_capacity_J_K, usual.loss_W_K),
        )
        return usual

    @cached_property
    def capacity_Ah(self) -> float:
        """The plant's."""
        return self.dfn.capacity_C() / 3600 if self.dfn else self.model.capacity_Ah

    @property
    def knows_temperature(self) -> bool:
        return bool(self.dfn or not self.pair)

    @property
    def lowest_V(self) -> float:
        return self.limits.voltage_min_V or self.model.open_circuit.voltage_V[0]

    @property
    def full_V(self) -> float:
        """At rest, after a charge."""
        return float(self.model.voltage_V(self.model.at_rest(1.0, 25.0, 1.0), 0.0))

    def circuit(self, ambient_degC: float, largest_A: float) -> CircuitCell:
        """A charge spends most of its time at the voltage limit, well below the largest current."""
        return self.pair or one_pair(self.model, ambient_degC, largest_A / 2)

    def plant(
        self,
        soc: float,
        ambient_degC: float,
        first_degC: float | None = None,
        factors: Factors = lambda _: (1, 1, 1),
        **changes: Any,
    ) -> Any:
        """`factors` and `changes` make it another cell of the kind, which a DFN cannot be."""
        first_degC = ambient_degC if first_degC is None else first_degC
        if self.dfn:
            return dfn.as_new(self.dfn, soc, first_degC, ambient_degC)
        cell = self.model.model_copy(update=changes)
        return FullPlant(cell, soc, ambient_degC, factors, first_degC=first_degC)

    def warming_plant(
        self, soc: float, ambient_degC: float, first_degC: float, **more: Any
    ) -> OneTemperature:
        """It has a core temperature, with the thermal model that a controller would be given."""
        plant = self.plant(soc, ambient_degC, first_degC, thermal=self.thermal, **more)
        return OneTemperature(plant)
