"""The keys under [limits], and how they combine with the limits and ratings of a cell."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, model_validator

from cellwright.common.errors import InputError
from cellwright.common.sections import Positive, Section, validate
from cellwright.design.settings import Settings
from cellwright.lab.cell_file import FullCellFile, warn_of_rating
from cellwright.plant.battery import Battery, CellLimits

S = TypeVar("S", bound=Settings)
NEEDED = "voltage_min_V", "voltage_max_V", "current_max_A"
_UNLOGGED_RATE = 0.5  # for a direction in which no log shows a current
_log = logging.getLogger(__name__)


def _key(meaning: str, **bounds: Any) -> Any:
    own = "With your own cell, it comes from the cell's limits unless you set it."
    return Field(description=f"{meaning} {own}", **bounds)


Lowest_V = Annotated[float, _key("The lowest terminal voltage of a cell.", ge=1, le=5)]
Highest_V = Annotated[float, _key("The highest terminal voltage of a cell.", ge=1, le=5)]
Charge_A = Annotated[Positive, _key("The largest charging current.")]
EitherWay_A = Annotated[Positive, _key("The largest current, for charge and for discharge.")]
Hottest_degC = Annotated[float, _key("The highest temperature within a cell.", gt=0, le=80)]


class VoltageLimits(Section):
    voltage_min_V: Lowest_V = 2.5
    voltage_max_V: Highest_V = 4.2

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.voltage_min_V >= self.voltage_max_V:
            raise ValueError("voltage_min_V must be below voltage_max_V")
        return self


def stated_keys(section: Section) -> dict[str, Any]:
    return section.model_dump(exclude_unset=True, exclude_none=True)


def with_limits(
    settings: S, own: Battery[FullCellFile], from_logs: bool = False, discharges: bool = False
) -> S:
    """The design's limits win over the cell's, and the built-in cell's never stand in. With
    `from_logs`, what the fitted logs reached does. A design's current_max_A is for charging,
    unless it also `discharges` at that current."""
    keys: Section = dict(settings)["limits"]
    given, kind = _rated(own.limits, discharges) | stated_keys(keys), type(keys)
    given = _logged(own, given) | given if from_logs else given
    if missing := [name for name in NEEDED if name not in given]:
        where = f" or in the design, as in --set limits.{missing[0]}=VALUE"
        is_settable = kind.model_fields.keys() >= {*missing}
        names = ", ".join(missing).replace("current_max_A", "current_max_A (or charge_max_A)")
        raise InputError(
            f"Your cell needs its own {names}. Put them under [limits] in "
            f"{own.name}{where if is_settable else ''}."
        )
    if own.is_simulated and "current_max_A" not in stated_keys(keys):
        _log.warning(
            "%s states no current limit, so 1C, or %g A, is assumed. Set limits.current_max_A.",
            *(own.name, given["current_max_A"]),
        )
    if own.model.data and not own.is_simulated:
        warn_of_rating(own.name, own.model.data, given["current_max_A"])
    given = {name: value for name, value in given.items() if name in kind.model_fields}
    return settings.model_copy(update={"limits": validate(kind, given, own.name)})


def limited(battery: Battery, keys: Section, **usual: float) -> Battery:
    """With the limits that are in force: the design's, else the cell's, else the `usual` ones."""
    own = keys.model_dump(include={*CellLimits.model_fields}, exclude_none=True)
    return replace(battery, limits=CellLimits(**usual | _rated(battery.limits) | own))


def _rated(limits: CellLimits, discharges: bool = False) -> dict[str, float]:
    """A cell's limits, under the names that designs have for them."""
    charge_A, discharge_A = limits.most_A
    if discharges and charge_A and discharge_A:
        charge_A = min(charge_A, discharge_A)
    apart = limits.charge_max_A or limits.discharge_max_A
    rated = {"current_max_A": charge_A, "discharge_max_A": discharge_A if apart else None}
    found = limits.model_dump(exclude={"charge_max_A"}) | rated
    return {name: value for name, value in found.items() if value is not None}


def _logged(own: Battery[FullCellFile], given: Mapping[str, float]) -> dict[str, float]:
    """What the logs reached, for each limit that is not given."""
    if not (data := own.model.data):
        return {}
    unlogged_A = _UNLOGGED_RATE * own.model.capacity_Ah
    sizes_A = (x if x > 0 else unlogged_A for x in (data.current_A[1], -data.current_A[0]))
    seen = dict(zip((*NEEDED, "discharge_max_A"), (*data.voltage_V, *sizes_A), strict=True))
    if "current_max_A" in given and not own.limits.charge_max_A:
        del seen["discharge_max_A"]  # one current was given for both directions
    if lacking := {name: value for name, value in seen.items() if name not in given}:
        taken = ", ".join(f"{name} = {value:g}" for name, value in lacking.items())
        _log.warning("%s lacks limits, so its logs give these: %s.", own.name, taken)
    return lacking
