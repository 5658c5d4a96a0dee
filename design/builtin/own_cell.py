"""A user's cell, as the designs take it: its keys, its limits, its model and its plant."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from pydantic import Field, model_validator

from cellwright.common.errors import InputError
from cellwright.common.sections import Section, validate
from cellwright.common.storage import digest
from cellwright.design.builtin.charging import TEMPERATURE_TOLERANCE_K
from cellwright.design.settings import Settings
from cellwright.hil.experiment import Limit, Plant
from cellwright.lab.cell_file import (
    CellFile,
    FullCellFile,
    OwnLimits,
    read_cell_file,
    warn_of_rating,
)
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.cells.circuit import INR18650_20S, CircuitCell
from cellwright.plant.cells.dfn import DfnPlant
from cellwright.plant.cells.full_circuit import Thermal
from cellwright.plant.cells.full_plant import Factors, FullPlant, OneTemperature
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.reduction import as_full, one_pair

S = TypeVar("S", bound="CellKeys")
_NEEDED = OwnLimits.NEEDED
_NOT_THE_MODEL = {"limits", "data", "errors"}
# Of a 3 Ah 18650 cell in moving air. The first goes with the volume, and the second with the area.
_USUAL_J_K_AH, _USUAL_LOSS_W_K = 18.0, 0.06
_UNLOGGED_RATE = 0.5  # for a direction in which no log shows a current
_log = logging.getLogger(__name__)


class CellKeys(Settings):
    file_keys: ClassVar[tuple[str, ...]] = ("cell",)

    cell: str | None = Field(
        None,
        description="Your own cell, given as a cell file from `cellwright fit`, a BPX file or the "
        "name of a PyBaMM parameter set. If it is left out, the built-in cell is "
        "used, except that a charger with a `pybamm_plant` fits a model to that "
        "plant.",
    )


class VoltageLimits(Section):
    voltage_min_V: float = Field(
        2.5,
        ge=1,
        le=5,
        description="The lowest terminal voltage that the cell may reach. With your own cell, it "
        "comes from the cell's limits unless you set it.",
    )
    voltage_max_V: float = Field(
        4.2,
        ge=1,
        le=5,
        description="The highest terminal voltage that the cell may reach. With your own cell, it "
        "comes from the cell's limits unless you set it.",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.voltage_min_V >= self.voltage_max_V:
            raise ValueError("voltage_min_V must be below voltage_max_V")
        return self


@dataclass(frozen=True)
class OwnCell:
    """With a `dfn`, that is the plant, and the `file` is only the controller's model of it."""

    source: str
    file: CellFile | FullCellFile
    dfn: PybammCell | None
    is_simulated: bool = False  # its file was fitted to a test of the `dfn`, and not to logs

    @classmethod
    def named_in(cls, settings: Any, warms: bool = False) -> Self | None:
        """An electrochemical cell that comes without a cell file is given one. With `warms`, its
        plant has a thermal model, if its parameters allow for one."""
        cell, plant = settings.cell, getattr(settings, "pybamm_plant", None)
        if cell and _is_electrochemical(cell):
            if plant:
                raise InputError(
                    f"With a pybamm_plant, cell must be a cell file, but {cell} is an "
                    "electrochemical model too. Remove one of the two keys."
                )
            cell, plant = None, cell
        dfn = read_pybamm_cell(plant) if plant else None
        if cell:
            file = read_cell_file(Path(cell))
        elif dfn:
            from cellwright.lab.fitting.stand_in import cell_file_of

            file = cell_file_of(dfn, settings.ambient_degC)
        else:
            return None
        source, data = str(cell or plant), file.full().data
        if data and not data.covers(settings.ambient_degC):
            _log.warning(
                "%s was fitted from %g to %g °C, so at %g °C its model is a guess.",
                *(source, *data.temp_degC, settings.ambient_degC),
            )
        return cls(source, file, dfn.warming() if dfn and warms else dfn, not cell)

    @cached_property
    def model(self) -> FullCellFile:
        return self.file.full()

    @cached_property
    def thermal(self) -> Thermal:
        if self.dfn and (plants := self.dfn.thermal()):
            self.dfn.cooling_W_m2K()  # which warns if it is assumed
            return (self.model.thermal if self.dfn.guessed() else None) or plants
        if self.model.thermal:
            return self.model.thermal
        one_C = self.file.capacity_Ah
        usual = Thermal(
            heat_capacity_J_K=_USUAL_J_K_AH * one_C, loss_W_K=_USUAL_LOSS_W_K * one_C ** (2 / 3)
        )
        _log.warning(
            "%s has no thermal model, so %.3g J/K and %.3g W/K are assumed from its capacity. "
            "Give yours under [thermal] in a cell file.",
            *(self.source, usual.heat_capacity_J_K, usual.loss_W_K),
        )
        return usual

    @cached_property
    def capacity_Ah(self) -> float:
        """The plant's."""
        return self.dfn.capacity_C() / 3600 if self.dfn else self.file.capacity_Ah

    @property
    def knows_temperature(self) -> bool:
        """A cell file of format 1 is the same at every temperature."""
        return bool(self.dfn) or isinstance(self.file, FullCellFile)

    @property
    def lowest_V(self) -> float:
        return self.file.limits.voltage_min_V or self.model.open_circuit.voltage_V[0]

    @property
    def full_V(self) -> float:
        """At rest, after a charge."""
        return float(self.model.voltage_V(self.model.at_rest(1.0, 25.0, 1.0), 0.0))

    def identity(self) -> dict[str, Any]:
        """All that a tuning rests on, but for the limits."""
        heat = self.dfn and self.dfn.thermal()
        # The first release tuned such a cell on a wrong thermal model.
        corrected = self.dfn and heat and (self.dfn.guessed() or not heat.loss_W_K)
        return {
            **({"heat": 2} if corrected else {}),
            "cell": self.file.model_dump(exclude=_NOT_THE_MODEL, exclude_defaults=True),
            "plant": self.dfn and (digest(self.dfn.bpx) if self.dfn.bpx else self.dfn.name),
        }

    def with_limits(self, settings: S, from_logs: bool = False, discharges: bool = False) -> S:
        """The design's limits win over the cell's, and the built-in cell's never stand in. With
        `from_logs`, what the fitted logs reached does. A design's current_max_A is for charging,
        unless it also `discharges` at that current."""
        stated: Any = settings
        given = self._rated(discharges) | stated_keys(stated.limits)
        given = self._logged(given) | given if from_logs else given
        kind = type(stated.limits)
        if missing := [name for name in _NEEDED if name not in given]:
            where = f" or in the design, as in --set limits.{missing[0]}=VALUE"
            is_settable = kind.model_fields.keys() >= {*missing}
            names = ", ".join(missing).replace("current_max_A", "current_max_A (or charge_max_A)")
            raise InputError(
                f"Your cell needs its own {names}. Put them under [limits] in "
                f"{self.source}{where if is_settable else ''}."
            )
        data, charge_A = self.model.data, given["current_max_A"]
        if self.is_simulated and "current_max_A" not in stated_keys(stated.limits):
            _log.warning(
                "%s states no current limit, so 1C, or %g A, is assumed. Set limits.current_max_A.",
                *(self.source, charge_A),
            )
        if data and not self.is_simulated:
            warn_of_rating(self.source, data, charge_A)
        given = {name: value for name, value in given.items() if name in kind.model_fields}
        return settings.model_copy(update={"limits": validate(kind, given, self.source)})

    def released_limits(self, stated: Any) -> dict[str, float | None]:
        """Without any rating, the second release took the logs' largest current for both."""
        data = self.model.data
        if not data or any(self.file.limits.most_A) or "current_max_A" in stated_keys(stated):
            return {}
        largest_A = max(map(abs, data.current_A))
        return {"current_max_A": largest_A, "discharge_max_A": stated.discharge_max_A}

    def _rated(self, discharges: bool) -> dict[str, float]:
        """The file's limits, under the names that designs have for them."""
        limits = self.file.limits
        charge_A, discharge_A = limits.most_A
        if discharges and charge_A and discharge_A:
            charge_A = min(charge_A, discharge_A)
        apart = limits.charge_max_A or limits.discharge_max_A
        rated = {"current_max_A": charge_A, "discharge_max_A": discharge_A if apart else None}
        return {k: v for k, v in (limits.model_dump() | rated).items() if v is not None}

    def _logged(self, given: Mapping[str, float]) -> dict[str, float]:
        """What the logs reached, for each limit that is not given."""
        if not (data := self.model.data):
            return {}
        unlogged_A = _UNLOGGED_RATE * self.file.capacity_Ah
        sizes_A = (x if x > 0 else unlogged_A for x in (data.current_A[1], -data.current_A[0]))
        seen = dict(zip((*_NEEDED, "discharge_max_A"), (*data.voltage_V, *sizes_A), strict=True))
        if "current_max_A" in given and not self.file.limits.charge_max_A:
            del seen["discharge_max_A"]  # one current was given for both directions
        if lacking := {name: value for name, value in seen.items() if name not in given}:
            taken = ", ".join(f"{name} = {value:g}" for name, value in lacking.items())
            _log.warning("%s lacks limits, so its logs give these: %s.", self.source, taken)
        return lacking

    def circuit(self, ambient_degC: float, largest_A: float) -> CircuitCell:
        """A charge spends most of its time at the voltage limit, well below the largest current."""
        if isinstance(self.file, FullCellFile):
            return one_pair(self.file, ambient_degC, largest_A / 2)
        return self.file.cell()

    def plant(
        self,
        soc: float,
        ambient_degC: float,
        first_degC: float | None = None,
        factors: Factors = lambda _: (1, 1, 1),
        **changes: Any,
    ) -> Plant:
        """`factors` and `changes` make it another cell of the kind, which a DFN cannot be."""
        first_degC = ambient_degC if first_degC is None else first_degC
        if self.dfn:
            return DfnPlant(self.dfn, soc, first_degC, ambient_degC)
        cell = self.model.model_copy(update=changes)
        return FullPlant(cell, soc, ambient_degC, factors, first_degC=first_degC)

    def warming_plant(
        self, soc: float, ambient_degC: float, first_degC: float, **more: Any
    ) -> Plant:
        """It has a core temperature, with the thermal model that the controller is given."""
        return OneTemperature(
            self.plant(soc, ambient_degC, first_degC, thermal=self.thermal, **more)
        )


def untried(own: OwnCell | None, limits: Any, warms: bool = False) -> tuple[str, ...]:
    """What a verdict takes on trust about a user's cell. With `warms`, its heat is judged."""
    if own is None:
        return ()
    found = () if own.is_simulated else own.model.untried(limits.current_max_A)
    if warms and own.dfn and not own.dfn.warms:
        found += (f"The cell's temperature, since {own.dfn.name} has no thermal parameters.",)
    elif warms and not (own.dfn or own.model.thermal):
        found += (f"A stand-in: {own.source} has no thermal model, so a usual one is assumed.",)
    return *found, *stand_ins(own.dfn)


def heat_limits(own: OwnCell | None) -> tuple[Limit, ...]:
    """For a law that knows nothing of heat. The data sheet's limit holds all the same, wherever
    the simulated cell warms."""
    if not own or own.dfn or not own.model.thermal or own.model.limits.temp_max_degC is None:
        return ()
    most_degC = own.model.limits.temp_max_degC
    return (Limit("surface_temp_degC", upper=most_degC, tolerance=TEMPERATURE_TOLERANCE_K),)


def stand_ins(cell: PybammCell | None) -> tuple[str, ...]:
    if not (cell and (completed := cell.completed())):
        return ()
    return tuple(f"A stand-in: {cell.name} {note}." for note in completed.notes)


@cache
def built_in_cell() -> FullCellFile:
    return FullCellFile(**dict(as_full(INR18650_20S)))


def stated_keys(section: Section) -> dict[str, Any]:
    return section.model_dump(exclude_unset=True, exclude_none=True)


def unless_stated(settings: S, table: str, **values: Any) -> S:
    """Other defaults for keys of a table, or of the top level, where the user gave none."""
    section = getattr(settings, table) if table else settings
    new = {name: value for name, value in values.items() if name not in section.model_fields_set}
    changed = section.model_copy(update=new)
    return settings.model_copy(update={table: changed}) if table else changed


def _is_electrochemical(name: str) -> bool:
    is_set = not Path(name).is_file() and name in entry_points(group="pybamm_parameter_sets").names
    return is_set or name.lower().endswith(".json")
