"""What designs of a cell share: the cell that the controller knows, and the one that it meets."""

from abc import abstractmethod
from functools import cache
from typing import Any, ClassVar, TypeVar

from pydantic import Field

from cellwright.codegen.controller import Controller
from cellwright.common.errors import InputError
from cellwright.common.storage import digest
from cellwright.design.base import Design, LogReview
from cellwright.design.builtin.charging import TEMPERATURE_TOLERANCE_K
from cellwright.design.builtin.limits import limited
from cellwright.design.settings import Keys, Settings
from cellwright.hil.experiment import Limit
from cellwright.lab.batteries import circuit_in, is_electrochemical, read_battery
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.battery import Battery
from cellwright.plant.cells.circuit import INR18650_20S
from cellwright.plant.cells.pybamm_cell import PybammCell
from cellwright.plant.cells.reduction import as_full

OwnCell = Battery[FullCellFile]
S = TypeVar("S", bound="CellKeys")


class CellKeys(Settings):
    file_keys: ClassVar[tuple[str, ...]] = ("cell", "plant_cell")

    cell: str | None = Field(
        None,
        description="The cell that the controller knows and is tuned for, given as a cell file "
        "from `cellwright fit`, a BPX file or the name of a PyBaMM parameter set. `charge-fast` "
        "needs a cell file from `fit --physics`. If it is left out, the design's built-in cell is "
        "used.",
    )
    plant_cell: str | None = Field(
        None,
        min_length=1,
        description="The true cell, which is simulated in place of `cell`, in any of the same "
        "forms. The controller is not told, and is never tuned on it.",
    )

    def for_tuning(self, *ignored: str, always: Keys | None = None) -> dict[str, Any]:
        return super().for_tuning(*ignored, "cell", "plant_cell", "pybamm_plant", always=always)


class CellDesign(Design[S]):
    """Its controller carries a circuit. With `warms`, the cell's heat is judged."""

    warms: ClassVar[bool] = False

    def __init__(self, name: str, settings: S) -> None:
        keys: Any = settings
        cell, parameters = keys.cell, getattr(keys, "pybamm_plant", None)
        if cell and parameters and is_electrochemical(cell):
            raise InputError(
                f"With a pybamm_plant, cell must be a cell file, but {cell} is an "
                "electrochemical model too. Remove one of the two keys, or give the plant as "
                "plant_cell."
            )
        given = keys.ambient_degC, self.warms
        self._own = read_battery(cell, *given, parameters) if cell or parameters else None
        self._true = read_battery(keys.plant_cell, *given) if keys.plant_cell else None
        super().__init__(name, settings)

    @abstractmethod
    def _built_in(self) -> Battery: ...

    @property
    def battery(self) -> Battery:
        """What the controller knows, with the limits that are in force."""
        return limited(self._own or self._built_in(), dict(self.settings)["limits"])

    @property
    def simulated(self) -> OwnCell | None:
        """Unless it is the built-in cell. A tuning takes plant_cell out of the keys."""
        return self._true if self.settings.plant_cell else self._own

    def cell_identity(self) -> str:
        return self.battery.identity

    def cell_model(self) -> Any:
        return self.battery.model

    def log_review(self, controller: Controller) -> LogReview:
        return LogReview(self.battery.limits, self.cell_model())

    def untried(self) -> tuple[str, ...]:
        """What a verdict takes on trust about a user's cells."""
        own, true = self._own, self.simulated
        found: tuple[str, ...] = ()
        if own and not own.is_simulated:
            found = own.model.untried(self.battery.limits.current_max_A)
        if self.warms and true and true.dfn and not true.dfn.warms:
            found += (f"The cell's temperature, since {true.dfn.name} has no thermal parameters.",)
        elif self.warms and true and not (true.dfn or true.model.thermal):
            found += (f"A stand-in: {true.name} has no thermal model, so a usual one is assumed.",)
        return *found, *stand_ins(*(each.dfn for each in (own, true) if each))

    def heat_limits(self) -> tuple[Limit, ...]:
        """For a law that knows nothing of heat. The data sheet's limit holds all the same, wherever
        the simulated cell warms."""
        true = self.simulated
        given = (each.limits.temp_max_degC for each in (self._own, true) if each)
        most_degC = next((each for each in given if each is not None), None)
        if not true or true.dfn or not true.model.thermal or most_degC is None:
            return ()
        return (Limit("surface_temp_degC", upper=most_degC, tolerance=TEMPERATURE_TOLERANCE_K),)


def tuned_on(own: OwnCell) -> dict[str, Any]:
    """All of a cell that a tuning rests on, but for the limits."""
    dfn, heat = own.dfn, own.dfn and own.dfn.thermal()
    # The first release tuned such a cell on a wrong thermal model.
    corrected = dfn and heat and (dfn.guessed() or not heat.loss_W_K)
    return {
        **({"heat": 2} if corrected else {}),
        "cell": own.stated or circuit_in(own.model),
        "plant": dfn and (digest(dfn.bpx) if dfn.bpx else dfn.name),
    }


def stand_ins(*cells: PybammCell | None) -> tuple[str, ...]:
    completed = {cell.name: cell.completed() for cell in cells if cell}
    notes = ((name, note) for name, each in completed.items() if each for note in each.notes)
    return tuple(f"A stand-in: {name} {note}." for name, note in notes)


@cache
def built_in_cell() -> OwnCell:
    name, whole = "INR18650-20S", FullCellFile(**dict(as_full(INR18650_20S)))
    return Battery(name, {"built_in": name}, whole, INR18650_20S)


def unless_stated(settings: S, table: str, **values: Any) -> S:
    """Other defaults for keys of a table, or of the top level, where the user gave none."""
    section = getattr(settings, table) if table else settings
    new = {name: value for name, value in values.items() if name not in section.model_fields_set}
    changed = section.model_copy(update=new)
    return settings.model_copy(update={table: changed}) if table else changed
