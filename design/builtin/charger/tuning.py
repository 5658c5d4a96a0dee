"""The method that tunes a law of charge-fast over the population."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.design.artifacts import Artifacts, Workshop
from cellwright.design.builtin.charger.settings import CellTuning
from cellwright.design.builtin.charger.trials import Charge, Setting, Trials
from cellwright.design.combined import Combined
from cellwright.design.method import Method, Sections
from cellwright.design.parts.charger.cell import FastCell
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

Search = Callable[[Trials, FastCell], tuple[Setting, list[Charge]]]


@dataclass(frozen=True)
class PopulationTuning(Method):
    """`changes` are the keys that the search is run with, whatever the design's are."""

    name = "population"

    search: Search
    tuning: CellTuning
    changes: dict[str, Any]

    def shrunk(self) -> Self:
        return replace(self, tuning=self.tuning.shrunk())

    def inputs(self, design: Combined) -> dict[str, Any]:
        return {}

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        design = design.with_settings(**self.changes)
        stated: Any = design.stated
        trials = Trials(design, self.tuning, workshop.executor, folder)
        return Artifacts(trials.concluded(*self.search(trials, stated.cell)))

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        return controller.starting_with(found.record["setting"])

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        record = found.record
        return {"tuning": {"cells": len(record["times_s"]), "failed_cells": record["failed_cells"]}}

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        cells = Series(
            "cells", found.record["times_s"], 1e3 * np.array(found.record["rooms_V"]), "points"
        )
        title = "The least room of each training cell's anode (mV)"
        return {"Tuning": [Chart(title, [cells], {"limit": 0}, x_label="time of its charge (s)")]}


@dataclass(frozen=True)
class RatingTuning(PopulationTuning):
    """The tuning of `cccv`, for another law to fall back to."""

    name = "rating"

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        rival = replace(design.with_settings(law="cccv"), stop=PopulationTuning.name)
        return super().make(rival, workshop, folder)

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        return {}

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        return {}
