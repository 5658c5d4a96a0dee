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
    "A reading outside its valid range gives the fallback. One beyond a safety limit, or one that "
    "protection finds implausible, latches the safe state. No harm may follow."
)
_RESUMES = "Control resumes within two good samples."
_ADDED = Kind("sensor", _SCREENED, _ON_A_SIGNAL, needs=("signal", "size"))
_IMPERFECT = replace(
    _ADDED,
    reaction="The sensor works, so protection must not trip. The guard screens each reading.",
    breaks=False,
)
_ON_THE_LINK = Kind(
    "link",
    "The request is sent again if need be. Each sample is used once, and undamaged.",
    ("duration_s", "rate", "unit", "direction"),
)
KINDS = {
    "noise": _IMPERFECT,
    "bias": _ADDED,
    "drift": _ADDED,
    "rounding": _IMPERFECT,
    "stuck": Kind("sensor", _SCREENED, _ON_A_SIGNAL),
    "dropout": Kind("sensor", _SCREENED, _ON_A_SIGNAL),
    "open_wire": replace(_ADDED, needs=("signal",)),
    "nan": Kind(
        "sensor", f"The fallback drives. {_RESUMES}", ("duration_s", "rate", "signal"), breaks=False
    ),
    "actuator_loss": Kind(
        "actuator",
        "Its commands stay in range. Protection trips if the readings show the loss.",
        _ON_A_SIGNAL,
    ),
    **dict.fromkeys(("flip", "drop", "insert", "duplicate", "late"), _ON_THE_LINK),
    "reset": Kind(
        "target",
        "The host notices, and the plant gets the safe outputs. A trip stays latched. Unless the "
        "controller must be told its first state, it is started again within two samples.",
        (),
    ),
    "silent_host": Kind(
        "target", f"The target goes to its safe state, and says so. {_RESUMES}", ("duration_s",)
    ),
    "solver_failure": Kind("target", f"The fallback drives. {_RESUMES}"),
}


class Fault(Section):
    kind: str
    start_s: float = Field(0.0, ge=0, le=1e7)
    duration_s: float | None = Field(None, gt=0, le=1e7)
    rate: float | None = Field(None, gt=0, le=1)
    signal: str | None = None
    size: float | None = None
    unit: Literal["byte", "frame"] | None = None
    direction: Literal["to_target", "to_host", "both"] | None = None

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
            raise ValueError("the size of noise is its deviation, and must be above zero")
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
        if fault.kind == "solver_failure" and not controller.law.needs_solver:
            raise InputError(f"faults.{index}: {controller.name} has no solver that could fail.")
        if fault.window(sample_s)[0] >= samples_in(duration_s, sample_s):
            raise InputError(
                f"faults.{index}.start_s is {fault.start_s:g}, after the last sample of a run of "
                f"{duration_s:g} s."
            )
