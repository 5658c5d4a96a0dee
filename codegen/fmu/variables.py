"""A controller's signals as an FMU's variables, in the order of firmware/links/fmi/instance.h."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

from cellwright.codegen.controller import Controller, Range, Signal, Status
from cellwright.codegen.protection import findings
from cellwright.codegen.protection.findings import DIAGNOSIS, TIER, Diagnosis, Tier
from cellwright.codegen.units import Unit, unit_called, unit_of

_ANY = (-math.inf, math.inf)
_VARIABILITY = {"parameter": "tunable", "output": "discrete"}
_NOT_XML = re.compile("[^ -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_CODES: dict[str, tuple[str, type[IntEnum]]] = {
    "status": ("How the last sample went", Status),
    TIER: ("How far protection went", Tier),
    DIAGNOSIS: ("Why it did", Diagnosis),
}


@dataclass(frozen=True)
class Variable:
    name: str
    causality: str
    description: str
    unit: Unit | None = None
    range: Range = _ANY
    start: float = 0.0
    is_code: bool = False

    @property
    def variability(self) -> str:
        return _VARIABILITY.get(self.causality, "continuous")


def plain(text: str) -> str:
    """On one line, and without the characters that XML cannot hold even when escaped."""
    return _NOT_XML.sub("?", " ".join(text.split()))


def variables_of(controller: Controller, readings: Mapping[str, float]) -> list[Variable]:
    """The measurements start at `readings`. A name that is taken gets its kind in front."""
    taken = {"time", *_CODES}

    def variable(
        signal: Signal, kind: str, causality: str, limits: Range, start: float
    ) -> Variable:
        name, unit = signal.name, unit_of(signal)
        while name in taken:
            name = f"{'measured' if kind == 'measurement' else kind}_{name}"
        taken.add(name)
        notes = [f"The {kind} {signal.name}", "" if unit else signal.unit, signal.sign]
        lower, upper = map(float, limits)
        return Variable(
            name,
            causality,
            plain("; ".join(filter(None, notes))),
            unit and replace(unit, name=plain(unit.name)),
            (lower, upper),
            min(max(float(start) if math.isfinite(start) else 0.0, lower), upper),
        )

    outputs = [variable(x, "output", "output", x.range, x.safe) for x in controller.outputs]
    measurements = [
        variable(x, "measurement", "input", x.valid, float(f"{readings.get(x.name, 0):.4g}"))
        for x in controller.measurements
    ]
    previews = [variable(x, "preview", "input", x.valid, 0) for x in controller.previews]
    parameters = [
        variable(x, "parameter", "parameter", x.range, x.initial) for x in controller.parameters
    ]
    diagnostics = [
        variable(Signal(name), "diagnostic", "output", _ANY, 0) for name in _reals(controller)
    ]
    return [
        Variable("time", "independent", "Time", unit_called("s")),
        *measurements,
        *_stages(previews, controller.law.preview_stages),
        *parameters,
        *outputs,
        *diagnostics,
        *(_code(name, *meaning) for name, meaning in _CODES.items()),
    ]


def _reals(controller: Controller) -> list[str]:
    """The diagnostics, but for protection's two codes, which every FMU has as integers."""
    codes = (findings.TIER, findings.DIAGNOSIS) * controller.protected
    return [name for name in controller.diagnostics if name not in codes]


def _stages(previews: list[Variable], count: int) -> Iterable[Variable]:
    """Scalars, since FMI 2.0 has no arrays, and FMPy cannot feed one from a table."""
    for stage in range(1, count + 1):
        for each in previews:
            yield replace(each, name=f"{each.name}[{stage}]")


def _code(name: str, meaning: str, values: type[IntEnum]) -> Variable:
    names = ", ".join(f"{each.value} {each.name}" for each in values if each >= 0)
    limits = 0, max(values).value
    return Variable(name, "output", f"{meaning}: {names}", range=limits, is_code=True)
