"""A user's cell file, of either format, as a circuit design's limits and model."""

import logging
from typing import TypeVar

from cellwright.common.errors import InputError
from cellwright.common.sections import validate
from cellwright.design.builtin.circuit.settings import CircuitSettings, Limits
from cellwright.lab.cell_file import CellFile, FullCellFile, OwnLimits
from cellwright.plant.cells.circuit import INR18650_20S, CircuitCell
from cellwright.plant.cells.reduction import one_pair

S = TypeVar("S", bound=CircuitSettings)
_log = logging.getLogger(__name__)


def with_own_limits(settings: S, own: CellFile | FullCellFile) -> S:
    """The design's limits win over the cell file's. The built-in cell's never stand in."""
    given = own.limits.model_dump(exclude_none=True) | settings.limits.model_dump(
        exclude_unset=True
    )
    if missing := [name for name in OwnLimits.model_fields if name not in given]:
        raise InputError(
            f"Your cell needs its own {', '.join(missing)}. Put them under [limits] in "
            f"{settings.cell} or in the design, as in --set limits.{missing[0]}=VALUE."
        )
    return settings.model_copy(update={"limits": validate(Limits, given, str(settings.cell))})


def controllers_model(
    settings: CircuitSettings, own: CellFile | FullCellFile | None
) -> CircuitCell:
    ambient_degC = settings.ambient_degC
    if not isinstance(own, FullCellFile):
        if ambient_degC != CircuitSettings().ambient_degC and not settings.pybamm_plant:
            raise InputError(
                "ambient_degC needs a cell that knows its temperature: a cell file of format 2, "
                "or a pybamm_plant."
            )
        return own.cell() if own else INR18650_20S
    if own.data and not own.data.covers(ambient_degC):
        _log.warning(
            "%s was fitted from %g to %g °C, so at %g °C its model is a guess.",
            *(settings.cell, *own.data.temp_degC, ambient_degC),
        )
    # A charge spends most of its time at the voltage limit, well below the largest current.
    return one_pair(own, ambient_degC, settings.limits.current_max_A / 2)
