"""What the designs with `series` share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cellwright.codegen.controller import Controller
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Artifacts
from cellwright.design.method import Method
from cellwright.hil.experiment import Experiment, Plant
from cellwright.hil.report.charts import Chart, Series, limit_lines
from cellwright.hil.trace import Trace
from cellwright.plant.pack import MOST_CELLS
from cellwright.plant.sensors import OF_A_CELL, with_errors

_ENDS = "highest", "lowest"

CellCount = Annotated[
    int,
    Field(
        ge=1,
        le=MOST_CELLS,
        description="The number of cells in series. With more than 1, the design works on a pack, "
        "which `[pack]` describes.",
    ),
]
GroupCount = Annotated[
    int,
    Field(
        ge=1,
        le=1000,
        description="The number of cells side by side in each group. The cell's capacity and "
        "ratings are multiplied by it. Every current and capacity in the other keys, the readings "
        "and the outputs is the group's.",
    ),
]


@dataclass(frozen=True)
class InSeries(Method):
    """The last of a pack's methods. Those before it work on one cell, so what they store serves a
    pack of any size."""

    name = "series"

    for_the_pack: Callable[[Controller], Controller]

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        return self.for_the_pack(controller)


def sensed_by(
    controller: Controller, plant: Any, settings: Any, capacity_Ah: float, refresh: int = 1
) -> Plant:
    """A cell or a pack behind the sensors that the seed draws."""
    names = [each.name for each in controller.measurements] if controller.series else OF_A_CELL
    given = settings.sensors, capacity_Ah, settings.ambient_degC, settings.seed
    return replace(with_errors(plant, *given, names=names), refresh=refresh)


def refuse_balancing_in_a_replay(rule: str) -> None:
    if rule != "off":
        raise InputError(
            "A replay cannot balance, since the firmware would count bleed currents that never "
            "flowed in the logged pack. Use --set balancing.rule=off."
        )


def envelope_chart(
    experiment: Experiment,
    trace: Trace,
    name: str,
    title: str,
    marks: Mapping[str, float] | None = None,
) -> Chart:
    ends = [Series(f"{end} cell", trace["time_s"], trace[f"{end}_{name}"]) for end in _ENDS]
    return Chart(title, ends, limit_lines(experiment.judged.get(name, ())), dict(marks or {}))


def cell_number_chart(trace: Trace, title: str, numbers: Mapping[str, np.ndarray]) -> Chart:
    series = []
    for label, each in numbers.items():
        known = np.isfinite(each)
        series.append(Series(label, trace["time_s"][known], each[known].astype(int), "points"))
    return Chart(title, series)


def most_often(numbers: np.ndarray) -> int | None:
    """Of a column of cells' numbers, which is NaN where the firmware gave none."""
    known = numbers[np.isfinite(numbers)].astype(int)
    return int(np.bincount(known).argmax()) if len(known) else None
