"""What a controller is: its signals, its law and its fallback."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import casadi as ca

from cellwright.codegen.protection import findings
from cellwright.codegen.sources import Sources
from cellwright.codegen.symbolic import call_on_heads, check_signature
from cellwright.codegen.tasks import Wiring
from cellwright.common.errors import InputError, check_several
from cellwright.common.numbering import numbered

Range = tuple[float, float]


class Status(IntEnum):
    """The values of `cw_status` in cellwright.h, and the host's own for a sample without a step."""

    ok = 0
    bad_measurement = 1
    solver_failed = 2
    bad_output = 3
    outside_domain = 4
    safety_trip = 5
    no_reply = -1


@dataclass(frozen=True)
class Signal:
    """`unit` and `sign` are for the tree's page. By default the unit is read from the name."""

    name: str
    unit: str = field(default="", kw_only=True)
    sign: str = field(default="", kw_only=True)


@dataclass(frozen=True)
class Measurement(Signal):
    """A sensor's reading, by its `name`.

    A reading outside the range `valid` is not believed, and the fallback acts. A valid reading
    outside the range `trip` latches the safe state. `unit` and `sign` describe it in words on the
    exported tree's page. By default the unit is read from the end of the name.
    """

    valid: Range
    trip: Range = (-math.inf, math.inf)
    # The parameters, if any, of its calibration. The gain is applied first.
    gain: str = field(default="", kw_only=True)
    offset: str = field(default="", kw_only=True)


@dataclass(frozen=True)
class Preview(Signal):
    """A disturbance, by its `name`, that is known for every stage ahead. A value outside the range
    `valid` makes the fallback act. `unit` and `sign` describe it in words on the exported tree's
    page.
    """

    valid: Range


@dataclass(frozen=True)
class Output(Signal):
    """A command, by its `name`. It never leaves its `range`, and has the value `safe` in the safe
    state. `unit` and `sign` describe it in words on the exported tree's page.
    """

    range: Range
    safe: float
    informs: bool = field(default=False, kw_only=True)  # it commands nothing, so a trip spares it
    guarded: bool = field(default=False, kw_only=True)  # so firmware must survive its actuator


@dataclass(frozen=True)
class Parameter(Signal):
    """A value that can change within its `range` at run time, without a rebuild. Tuning adjusts it
    by its `name`, and `initial` is compiled in. `unit` and `sign` describe it in words on the
    exported tree's page.
    """

    range: Range
    initial: float
    tuned: bool = field(default=False, kw_only=True)  # so no other firmware takes its saved value
    added: bool = field(default=False, kw_only=True)  # as for a State; such parameters come last


@dataclass(frozen=True)
class Series:
    """Cells that share one current. Each has a voltage sensor, and may have a bleed resistor, of
    which `most_bleeding` may be on at once. So many neighbours share a thermometer. The voltages
    are renewed in every `refresh` samples."""

    cells: int
    cells_per_sensor: int
    bleed_ohm: float | None = None
    most_bleeding: float = 0.0
    refresh: int = 1

    @property
    def sensors(self) -> int:
        return math.ceil(self.cells / self.cells_per_sensor)

    @property
    def voltages(self) -> list[str]:
        return numbered("voltage_V", self.cells)

    @property
    def temperatures(self) -> list[str]:
        return numbered("surface_temp_degC", self.sensors)

    @property
    def bleeds(self) -> list[str]:
        return numbered("bleed_duty", self.cells if self.bleed_ohm else 0)


class Former(NamedTuple):
    """A firmware that saved blocks of format 1. What is left out is taken to be as it is today."""

    identity: str  # in hexadecimal
    block_bytes: int | None = None
    parameters: int | None = None  # it had the first so many


class Law(Protocol):
    """A system of parts. An Mpc, a Policy or a Rule is one too, with its observer if it has one."""

    @property
    def preview_stages(self) -> int: ...

    @property
    def needs_solver(self) -> bool: ...

    @property
    def weight_bytes(self) -> int: ...

    def check(self, controller: "Controller") -> None:
        """Refuses functions that do not fit the controller's signals."""

    def wiring(self, controller: "Controller") -> Wiring: ...


class Protection(Protocol):
    """One of the kinds in firmware/protection."""

    @property
    def kind(self) -> str: ...

    @property
    def enabled(self) -> bool: ...

    @property
    def room(self) -> str:
        """The name of the diagnostic that says how far inside its limit a request stays."""

    def sources(self, controller: "Controller") -> Sources: ...


@dataclass(frozen=True)
class Controller:
    """A controller's signals and its law, as `Design.controller` returns them.

    - `name` labels the results and the exported C, and `sample_time_s` is the time between steps.
    - `measurements`, `outputs`, `previews` and `parameters` are tuples of signals, in the order
      that the C and the CasADi functions see them.
    - `law` is an `Mpc` or a `System`.
    - `fallback` is a `casadi.Function` from (measurements, parameters) to the outputs. It acts when
      a reading is bad or the solver fails, and sees a bad reading as NaN.
    - `baud` is the speed of the serial link.
    - `restartable` is false if the controller must be told the plant's state at the start. It is
      then not started again after an injected reset.
    - `protection` is a `ChargerProtection` or a `HeaterProtection`, or a tuple of both. By default
      there is none.
    - `kind` and `cell` are texts that say which design it is, and for which battery. A saved block
      of another kind is refused, and one of another cell gives only its trip. By default the kind
      is the name of your `Design` class, and the cell is that of a `CellEstimation`.
    """

    name: str
    sample_time_s: float
    measurements: tuple[Measurement, ...]
    outputs: tuple[Output, ...]
    law: Law
    fallback: ca.Function
    previews: tuple[Preview, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    baud: int = 115200
    restartable: bool = True
    protection: Protection | tuple[Protection, ...] | None = None
    estimates_only: bool = False  # it commands no current, so its law runs on bad readings too
    series: Series | None = field(default=None, kw_only=True)
    cell: str = field(default="", kw_only=True)
    kind: str = field(default="", kw_only=True)
    formers: tuple[Former, ...] = field(default=(), kw_only=True, repr=False)
    # Diagnostics of the law that come after protection's, which so keep their numbers.
    appended: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for argument in ("measurements", "outputs", "previews", "parameters"):
            check_several(argument, getattr(self, argument))
        for group in (self.measurements, self.outputs, self.previews, self.parameters):
            names = [signal.name for signal in group]
            for name in names:
                if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                    raise InputError(f"The signal name {name!r} must be a C identifier.")
            if len({name.upper() for name in names}) < len(names):
                raise InputError(f"The signal names {names} must differ, whatever their case.")
        for output in self.outputs:
            _check_within(f"The safe value of {output.name}", output.safe, output.range)
        if len({each.room for each in self.protections}) < len(self.protections):
            raise InputError("A controller can have only one protection of each kind.")
        self.parameter_values({})
        check_signature("fallback", self.fallback, self.given, {"outputs": len(self.outputs)})
        self.law.check(self)

    @property
    def given(self) -> dict[str, int]:
        """How many of each a function of the sample can read."""
        return {"measurements": len(self.measurements), "parameters": len(self.parameters)}

    @property
    def cells(self) -> int:
        return self.series.cells if self.series else 1

    @property
    def disconnects(self) -> bool:
        """It has contactors, so its law goes on through bad readings and trips."""
        return any(each.kind == "pack" for each in self.protections)

    @property
    def protections(self) -> list[Protection]:
        """Those that are enabled."""
        given = self.protection if isinstance(self.protection, tuple | list) else [self.protection]
        return [each for each in given if each and each.enabled]

    @property
    def protected(self) -> bool:
        return bool(self.protections)

    @cached_property  # every sample of a run asks for it
    def diagnostics(self) -> tuple[str, ...]:
        own = self.law.wiring(self).diagnostics
        requests = (findings.requested(output.name) for output in self.outputs)
        rooms = (each.room for each in self.protections)
        return (
            *(name for name in own if name not in self.appended),
            *(findings.TIER, findings.DIAGNOSIS, *rooms, *requests) * self.protected,
            *(name for name in self.appended if name in own),
        )

    @cached_property
    def preview_stage_s(self) -> float:
        """The time between the preview's rows, which is an MPC's period."""
        every = (each.every for each in self.law.wiring(self).tasks if each.kind == "mpc")
        return self.sample_time_s * next(every, 1)

    def fall_back(self, measurements: Any, parameters: Any) -> Any:
        """The fallback's outputs. As in C, it may read only the start of each column."""
        return call_on_heads(self.fallback, ca.vertcat(measurements), ca.vertcat(parameters))[0]

    def starting_with(self, values: Mapping[str, float]) -> Self:
        """With these tuned values as the initial values of the parameters that they name."""
        parameters = (
            replace(each, initial=values[each.name], tuned=True) if each.name in values else each
            for each in self.parameters
        )
        return replace(self, parameters=tuple(parameters))

    def parameter_values(self, changes: Mapping[str, float]) -> list[float]:
        """Every parameter in order: the initial values, but for `changes`."""
        unknown = changes.keys() - {parameter.name for parameter in self.parameters}
        if unknown:
            known = ", ".join(each.name for each in self.parameters) or "none"
            raise InputError(
                f"{self.name} has no parameter {', '.join(sorted(unknown))}. It has: {known}."
            )
        values = [changes.get(parameter.name, parameter.initial) for parameter in self.parameters]
        for parameter, value in zip(self.parameters, values, strict=True):
            _check_within(parameter.name, value, parameter.range)
        return values


def _check_within(what: str, value: float, allowed: Range) -> None:
    if not allowed[0] <= value <= allowed[1]:
        raise InputError(f"{what} is {value:g}, but must be from {allowed[0]:g} to {allowed[1]:g}.")
