"""bms takes its margins, and the rating of a cell that has none, from the tuning of charge-fast."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from cellwright.codegen.controller import Controller
from cellwright.design.artifacts import Artifacts, Workshop
from cellwright.design.builtin.charger.design import ChargeFast
from cellwright.design.builtin.charger.tuning import PopulationTuning
from cellwright.design.combined import Combined
from cellwright.design.method import Method


@dataclass(frozen=True)
class OfTheCharger(Method):
    method: PopulationTuning
    charger: ChargeFast

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.method.name

    def shrunk(self) -> Self:
        return replace(self, method=self.method.shrunk())

    def inputs(self, design: Combined) -> dict[str, Any]:
        return {}

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        self.charger._artifacts = dict(design.stated._artifacts)
        own = Combined(self.charger, design.quick, kind="charge-fast")
        return self.method.make(own.before(self.name), workshop, folder)

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        return self.method.controller(controller, found)


def tunings_of(charger: ChargeFast | None) -> list[Method]:
    return [
        OfTheCharger(each, charger, identify=lambda own: own.method.identify(own.method))
        for each in (charger.methods() if charger else ())
        if charger and isinstance(each, PopulationTuning)
    ]
