"""The table [plant_fmu] of a design file."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from cellwright.common.sections import Positive, Section


class Connection(Section):
    """The long form of a connection to one of the FMU's variables, for a conversion."""

    variable: str = Field(min_length=1, description="The name of the variable in the FMU.")
    unit: str | None = Field(
        None,
        description="The unit of the FMU's variable, given to have its values converted. If it is "
        "left out, a variable in another unit than the design's signal is refused.",
    )
    negate: bool = Field(
        False,
        description="Whether to reverse the sign, for a variable with the opposite sign "
        "convention.",
    )


class Between(Section):
    """A range from which each seed draws a start value, with uniform probability."""

    low: float = Field(description="The lowest value that can be drawn.")
    high: float = Field(description="The highest value that can be drawn.")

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
    """A co-simulation FMU that takes the place of the design's own simulated plant."""

    file: str = Field(
        min_length=1,
        description="The path of the FMU, relative to the design file. It must be for "
        "co-simulation in FMI 2.0 or 3.0, and have a binary for this machine.",
    )
    step_s: Positive | None = Field(
        None,
        description="The FMU's communication step, which must divide the sample time. If it is "
        "left out, the FMU takes one step in each sample.",
    )
    timeout_s: Positive = Field(
        100.0,
        le=1e6,
        description="The longest wall-clock time that the FMU may take to start, or to simulate "
        "one sample. An FMU that takes longer ends the run.",
    )
    without: list[str] = Field(
        [],
        description="The design's signals that the FMU lacks. An output listed here is left "
        "unconnected, a limit is not judged, and a previewed load is not fed to the "
        "FMU.",
    )
    inputs: Connections = Field(
        {},
        description="Maps each output of the controller, and any load or ambient signal of the "
        "design's scenario, to the FMU's input that receives it. A signal that is "
        "left out is looked for under its own name.",
    )
    signals: Connections = Field(
        {},
        description="Maps each signal that is measured or has a limit to the FMU's variable with "
        "its true value, and any other name to a variable that you want in the trace. "
        "A signal that is left out is looked for under its own name.",
    )
    measurements: Connections = Field(
        {},
        description="Maps a measurement to the FMU's variable that models its sensor. For a "
        "measurement that is left out, the controller reads the true value.",
    )
    previews: Connections = Field(
        {},
        description="Maps a previewed load to the FMU's own forecast of it, which is a scalar or "
        "an array with a value for each stage. If it is left out, a load that is fed "
        "to the FMU keeps the design's preview, and any other is held at its present "
        "value.",
    )
    start: Annotated[Starts, BeforeValidator(_with_dots)] = Field(
        {},
        description="Start values for the FMU's parameters, states and inputs, by its own names "
        "and in its own units; { low = 1, high = 2 } draws a value from the seed. A "
        "variable that is left out keeps the FMU's own start value.",
    )
