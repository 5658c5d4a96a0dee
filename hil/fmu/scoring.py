"""A design's metrics and charts, without those that need what the plant's FMU does not show."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar, cast

import numpy as np

from cellwright.hil.experiment import Experiment
from cellwright.hil.fmu.plant import FmuPlant
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace

Sections = dict[str, list[Chart]]
Found = TypeVar("Found")
Work = Callable[[Experiment, Trace], Found]

_STAND_INS = (None, -1e6, 1e6, math.nan)  # None is a likely value for each


class _Unknown(float):
    """Stands for the design's own plant, and for any number inside it."""

    def __getattr__(self, name: str) -> Self:
        if name.startswith("__"):
            raise AttributeError(name)
        return self


class _Filled(Trace):
    """Where the FMU has no peak between samples, the samples stand for it."""

    def __init__(self, trace: Trace, plant: FmuPlant, stand_in: float | None) -> None:
        vars(self).update(vars(trace))
        self._columns, self.final = dict(self._columns), dict(trace.final)
        for name in (each for each in plant.lacking if each not in trace):
            sampled = plant.peaks.get(name)
            value = plant.lacking[name] if stand_in is None else stand_in
            self._columns[name] = trace[sampled] if sampled else np.full(len(trace), value)
            self.final[name] = trace.with_final(sampled)[-1] if sampled else value


def metrics_of(experiment: Experiment, trace: Trace, score: Work[dict[str, Any]]) -> dict[str, Any]:
    """A metric counts if it is the same whatever the unknowns are taken to be."""
    plant = cast(FmuPlant, experiment.plant)
    found = [_attempt(score, plant, experiment, trace, each) for each in _STAND_INS]
    scored = [each for each in found if each is not None]
    return (_agreed(scored) if len(scored) > 1 else {}) | {"plant_fmu": plant.facts}


def charts_of(experiment: Experiment, trace: Trace, draw: Work[Sections]) -> Sections:
    """Each output and each of the FMU's signals gets a chart, if the design draws none of it."""
    plant = cast(FmuPlant, experiment.plant)
    drawn = _attempt(draw, plant, experiment, trace, math.nan) or {}
    sections = {title: list(filter(None, map(_known, each))) for title, each in drawn.items()}
    lines = [series.y for each in sections.values() for chart in each for series in chart.series]
    more = [
        signal_chart(experiment, trace, name, name)
        for name in {**experiment.judged, **plant.wiring.signals}
        if not any(np.array_equal(trace[name], each) for each in lines)
    ]
    sections["Signals"] = [*sections.get("Signals", ()), *more]
    return {title: charts for title, charts in sections.items() if charts}


def _attempt(
    work: Work[Found], plant: FmuPlant, experiment: Experiment, trace: Trace, stand_in: float | None
) -> Found | None:
    """None if the design's code cannot work with the stand-in."""
    unknown: Any = _Unknown(1 if stand_in is None else stand_in)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return work(replace(experiment, plant=unknown), _Filled(trace, plant, stand_in))
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return None


def _agreed(results: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    kept = {}
    for name, value in results[0].items():
        values = [each.get(name) for each in results]
        if all(isinstance(each, Mapping) for each in values):
            if inner := _agreed([each[name] for each in results]):
                kept[name] = inner
        elif all(repr(each) == repr(value) for each in values):
            kept[name] = value
    return kept


def _known(chart: Chart) -> Chart | None:
    series = [each for each in chart.series if not np.isnan(np.asarray(each.y, float)).all()]
    return replace(chart, series=series) if series else None
