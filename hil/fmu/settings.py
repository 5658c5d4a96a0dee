"""The table [plant_fmu] of a design file."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from cellwright.common.sections import Positive, Section


class Connection(Section):
    variable: str = Field(min_length=1)
    unit: str | None = Field(None, description="The variable's; naming it asks for the conversion")
    negate: bool = False


class Between(Section):
    """The seed draws a value evenly from this range."""

    low: float
    high: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError("low must not be above high")
        return self


Start = bool | int | float | str | Between


def _connection(given: Any) -> Any:
    if not isinstance(given, str | dict | Connection):
        raise ValueError(f"give the name of the FMU's variable in quotes, not {given!r}")
    return {"variable": given} if isinstance(given, str) else given


def _start(given: Any) -> Start:
    if isinstance(given, dict) and given.keys() == {"low", "high"}:
        return Between(**given)
    if not isinstance(given, Start) or (isinstance(given, float) and not math.isfinite(given)):
        raise ValueError(f"give one finite value, or {{ low = 1, high = 2 }}, not {given!r}")
    return given


def _with_dots(table: Any) -> Any:
    """TOML reads the name pack.mass, without quotes, as a table within a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict) and value and not value.keys() <= {"low", "high"}:
            flat |= {f"{name}.{rest}": each for rest, each in _with_dots(value).items()}
        else:
            flat[name] = value
    return flat


Connections = dict[str, Annotated[Connection, BeforeValidator(_connection)]]
Starts = dict[str, Annotated[Any, PlainValidator(_start)]]


class PlantFmuSettings(Section):
    """The connections go from our names to the FMU's, and are needed only where those differ."""

    file: str = Field(min_length=1)
    step_s: Positive | None = Field(None, description="Default: the sample time")
    timeout_s: Positive = Field(100.0, le=1e6, description="For its start, and for each sample")
    without: list[str] = Field([], description="Outputs, limits and loads that the FMU lacks")
    inputs: Connections = Field({}, description="For our outputs, and for the design's loads")
    signals: Connections = Field({}, description="True values, which are traced and judged")
    measurements: Connections = Field({}, description="Readings, where they are not true values")
    previews: Connections = Field({}, description="Of loads that the FMU has of its own")
    start: Annotated[Starts, BeforeValidator(_with_dots)] = Field({}, description="By its names")
