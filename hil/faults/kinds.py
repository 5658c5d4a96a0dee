"""The faults of a design file, each with the reaction that the verdict holds the firmware to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.controller import Controller
from cellwright.common.errors import InputError, choices
from cellwright.common.sections import Section

_USUAL_LINK_RATE = 0.01


@dataclass(frozen=True)
class Kind:
    part: Literal["sensor", "actuator", "link", "target"]
    reaction: str
    takes: tuple[str, ...] = ("duration_s", "rate")
    needs: tuple[str, ...] = ()
    breaks: bool = True  # its sensor or actuator, so that protection may trip


_ON_A_SIGNAL = ("duration_s", "rate", "signal", "size")
_SCREENED = (
    "If the reading is outside its valid range, the fallback takes over. If it is beyond a safety "
    "limit, or protection finds it implausible, the safe state latches. No harm may follow."
)
_RESUMES = "Control resumes within two good samples."
_FALLS_BACK = f"The fallback takes over from the control law. {_RESUMES}"
_ADDED = Kind("sensor", _SCREENED, _ON_A_SIGNAL, needs=("signal", "size"))
_IMPERFECT = replace(
    _ADDED,
    reaction="The sensor still works, so protection must not trip. Readings are checked as usual.",
    breaks=False,
)
_ON_THE_LINK = Kind(
    "link",
    "The host repeats its request if need be. The target uses each sample once, and undamaged.",
    ("duration_s", "rate", "unit", "direction"),
)
RUNAWAYS = "runaway_load", "runaway_charger"
_RUNS_AWAY = Kind(
    "actuator",
    "The current moves to its size by 0.1C a second, whatever the limits. The contactors open "
    "before any harm follows.",
    ("duration_s", "size"),
    ("size",),
)
KINDS = {
    "noise": _IMPERFECT,
    "bias": _ADDED,
    "drift": _ADDED,
    "rounding": _IMPERFECT,
    "stuck": Kind("sensor", _SCREENED, _ON_A_SIGNAL),
    "dropout": Kind("sensor", _SCREENED, _ON_A_SIGNAL),
    "open_wire": replace(_ADDED, needs=("signal",)),
    "nan": Kind("sensor", _FALLS_BACK, ("duration_s", "rate", "signal"), breaks=False),
    "actuator_loss": Kind(
        "actuator",
        "The commands stay in range. Protection trips if the readings show the loss.",
        _ON_A_SIGNAL,
    ),
    **dict.fromkeys(RUNAWAYS, _RUNS_AWAY),
    **dict.fromkeys(("flip", "drop", "insert", "duplicate", "late"), _ON_THE_LINK),
    "reset": Kind(
        "target",
        "The host notices, and the plant gets the safe outputs. A trip stays latched. The host "
        "restarts the controller within two samples, unless it must be told its initial state.",
        (),
    ),
    "silent_host": Kind(
        "target", f"The target goes to its safe state, and says so. {_RESUMES}", ("duration_s",)
    ),
    "solver_failure": Kind("target", _FALLS_BACK),
}


class Fault(Section):
    """One fault to inject into a sensor, an actuator, the serial link or the target."""

    kind: str = Field(description=f"The kind of fault, which is one of {', '.join(KINDS)}.")
    start_s: float = Field(
        0.0,
        ge=0,
        le=1e7,
        description="The time at which the fault begins, counted from the start of the run.",
    )
    duration_s: float | None = Field(
        None,
        gt=0,
        le=1e7,
        description="How long the fault lasts, which is always at least one sample. If it is left "
        "out, the fault lasts to the end of the run.",
    )
    rate: float | None = Field(
        None,
        gt=0,
        le=1,
        description="The probability that the fault strikes each sample, or each frame on the "
        "link, while it lasts; the first is always struck. If it is left out, it is "
        "0.01 for a fault on the link and 1 for any other.",
    )
    signal: str | None = Field(
        None,
        description="The measurement that the fault affects, or for actuator_loss the output. The "
        "kinds noise, rounding, bias, drift and open_wire need it, and the others "
        "affect every signal if it is left out.",
    )
    size: float | None = Field(
        None,
        description="In the signal's unit, the standard deviation of noise, the step of rounding, "
        "the offset of bias or open_wire, the change per hour of drift, or the value "
        "that stuck, dropout or actuator_loss holds, or a runaway's current. If it is left "
        "out, stuck holds "
        "the first reading that it strikes, and dropout, open_wire and actuator_loss "
        "give 0.",
    )
    unit: Literal["byte", "frame"] | None = Field(
        None,
        description="Whether a fault on the link damages one byte of a frame or the whole frame. "
        "If it is left out, it damages one byte.",
    )
    direction: Literal["to_target", "to_host", "both"] | None = Field(
        None,
        description="The direction in which a fault on the link damages frames. If it is left "
        "out, it damages frames in both directions.",
    )

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind not in KINDS:
            raise ValueError(f"kind cannot be {self.kind!r}. {choices(self.kind, KINDS)[:-1]}")
        kind, given = KINDS[self.kind], self.model_dump(exclude_none=True)
        if extra := [key for key in given if key not in ("kind", "start_s", *kind.takes)]:
            raise ValueError(f"a {self.kind} fault takes no {' or '.join(extra)}")
        if missing := [key for key in kind.needs if key not in given]:
            raise ValueError(f"a {self.kind} fault needs {' and '.join(missing)}")
        if self.kind == "noise" and given["size"] <= 0:
            raise ValueError("the size of noise is its standard deviation, and must be above zero")
        if self.kind in RUNAWAYS and given["size"] <= 0:
            raise ValueError("the size of a runaway is its current, and must be above zero")
        if self.kind == "rounding" and given["size"] <= 0:
            raise ValueError("the size of rounding is its step, and must be above zero")
        return self

    @property
    def part(self) -> str:
        return KINDS[self.kind].part

    @property
    def breaks_hardware(self) -> bool:
        return self.part in ("sensor", "actuator") and KINDS[self.kind].breaks

    @property
    def chance(self) -> float:
        """That it strikes a sample, or a frame, within its window."""
        return self.rate or (_USUAL_LINK_RATE if self.part == "link" else 1.0)

    @property
    def label(self) -> str:
        if self.part == "link":
            return f"{self.kind} {self.unit or 'byte'}"
        return f"{self.kind} on {self.signal}" if self.signal else self.kind

    def window(self, sample_s: float) -> tuple[int, float]:
        """Its first sample, and the one after its last."""
        first = samples_in(self.start_s, sample_s)
        if self.duration_s is None:
            return first, math.inf
        return first, max(samples_in(self.start_s + self.duration_s, sample_s), first + 1)


def samples_in(duration_s: float, sample_s: float) -> int:
    return math.ceil(round(duration_s / sample_s, 9))


def wires_of(controller: Controller) -> dict[str, str]:
    """For each sense wire between two cells, the voltage below it and the one above."""
    return dict(pairwise(controller.series.voltages if controller.series else ()))


def check_faults(faults: Sequence[Fault], controller: Controller, duration_s: float) -> None:
    """Refuses a fault that could not strike this controller."""
    signals = {
        "sensor": [each.name for each in controller.measurements],
        "actuator": [each.name for each in controller.outputs],
    }
    sample_s = controller.sample_time_s
    for index, fault in enumerate(faults):
        names = signals.get(fault.part, [])
        if fault.signal is not None and fault.signal not in names:
            raise InputError(
                f"faults.{index}.signal cannot be {fault.signal!r}. {choices(fault.signal, names)}"
            )
        if fault.kind == "open_wire" and fault.signal not in wires_of(controller):
            raise InputError(
                f"faults.{index}: an open wire lies between two cells of a pack, so its signal "
                f"is the voltage of a cell that has another above it, and not {fault.signal!r}."
            )
        if fault.kind in RUNAWAYS and not controller.disconnects:
            raise InputError(
                f"faults.{index}: {controller.name} has no contactors that could stop a "
                f"{fault.kind}. Use bms, or remove this fault."
            )
        if fault.kind == "solver_failure" and not controller.law.needs_solver:
            raise InputError(
                f"faults.{index}: {controller.name} has no solver that could fail. "
                "Remove this fault."
            )
        if fault.window(sample_s)[0] >= samples_in(duration_s, sample_s):
            raise InputError(
                f"faults.{index}.start_s is {fault.start_s:g}, after the last sample of a run of "
                f"{duration_s:g} s. Start the fault earlier, or raise the design's duration_s."
            )
