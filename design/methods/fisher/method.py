"""An experiment that is designed for a Model, as a table of inputs and as a preview to follow."""

import io
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.common.errors import InputError, choices
from cellwright.common.information import cramer_rao
from cellwright.design.artifacts import Artifacts, Workshop, fingerprint
from cellwright.design.combined import Combined
from cellwright.design.method import Method, Sections
from cellwright.design.methods.fisher import information
from cellwright.design.methods.fisher.search import Search
from cellwright.design.methods.fisher.settings import FisherSearch
from cellwright.design.model import Model
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

VERSION = "fisher 2"  # raise it when the search changes, so that earlier artifacts count as stale
_TABLE = "profile.csv"
_DESIGNED = "designed_"
_FEWEST_STEPS = 3


@dataclass(frozen=True)
class FisherDesign(Method):
    """Designs the experiment that best reveals the unknowns of a `model`.

    It chooses each output's value in each step, to maximise the determinant of the Fisher
    information about the unknowns' logarithms. The result is `artifacts/fisher/profile.csv`.

    - `duration_s` is a whole number of steps, and at least three. `step_s` is a whole number of
      samples.
    - `limits` are `Limit`s on states or sensors, which the nominal model keeps.
    - `means` maps an output's name to the mean that it must have, as when a charge must fill a
      cell.
    - `search` has the keys of the search.

    To follow the experiment in closed loop, give the controller a `Preview` named `designed_NAME`,
    for an output, a state or a sensor. The method supplies its values.
    `metrics.cramer_rao_designed` is the least standard deviation that an unbiased estimate of each
    unknown can have after the designed inputs, and `metrics.cramer_rao` is the same for the inputs
    that were really applied.
    """

    name = "fisher"
    runs_the_design = False
    impossible = (
        "No experiment was found that keeps the limits. Widen them, or search for longer by "
        "raising starts or generations in FisherSearch."
    )

    model: Model
    duration_s: float
    step_s: float
    limits: Sequence[Limit] = ()
    means: Mapping[str, float] = field(default_factory=dict)
    search: FisherSearch = field(default_factory=FisherSearch)

    def __post_init__(self) -> None:
        self._expect(model=Model, limits=Sequence, means=Mapping, search=FisherSearch)

    def shrunk(self) -> Self:
        return replace(self, search=self.search.shrunk())

    def inputs(self, design: Combined) -> dict[str, Any]:
        model, limits = self.model, self.limits
        named = self.means, model.state, model.sensors, model.unknowns
        return {
            "method": VERSION,
            "search": self.search.model_dump(exclude_defaults=True),
            "times_s": fingerprint([self.duration_s, self.step_s]),
            "limits": [[e.signal, *fingerprint([e.lower, e.upper, e.tolerance])] for e in limits],
            "values": [[*each, *fingerprint(each.values())] for each in named],
        }

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        controller = design.stated.controller()
        self._check(controller)
        search = Search(self, controller.outputs, controller.sample_time_s)
        by = search.by_ipopt if self.search.method == "ipopt" else search.by_genetics
        steps = by(folder=folder)
        return as_artifacts([each.name for each in controller.outputs], steps, self.step_s)

    def _check(self, controller: Controller) -> None:
        if not self.model.unknowns:
            raise InputError("An experiment needs a Model with unknowns to reveal.")
        if not (
            _is_multiple(self.step_s, controller.sample_time_s, 1)
            and _is_multiple(self.duration_s, self.step_s, _FEWEST_STEPS)
        ):
            raise InputError(
                f"step_s must be a whole number of samples of {controller.sample_time_s:g} s, and "
                f"duration_s a whole number of steps, at least {_FEWEST_STEPS}."
            )
        signals = {**self.model.state, **self.model.sensors}
        for name in (each.signal for each in self.limits):
            if name not in signals:
                raise InputError(f"The Model has no {name!r} to limit. {choices(name, signals)}")
        ranges = {each.name: each.range for each in controller.outputs}
        for name, mean in self.means.items():
            if name not in ranges or not ranges[name][0] < mean < ranges[name][1]:
                raise InputError(
                    f"means asks for a mean of {mean:g} for {name}, but the controller has no "
                    "output of that name with that value inside its range."
                )

    def equip(self, experiment: Experiment, found: Artifacts) -> None:
        """Supplies each preview that is named designed_X. The design's own gives the rest."""
        controller, own, samples = experiment.controller, experiment.preview, itertools.count()
        names = [each.name for each in controller.previews]
        followed = [name for name in names if name.startswith(_DESIGNED)]
        if not followed:
            return
        inputs = held(found, controller.sample_time_s)
        states, _, readings, _ = information.simulate(self.model, inputs, controller.sample_time_s)
        rows = dict(
            zip([*self.model.sensors, *self.model.state], [*readings, *states], strict=True)
        )
        for output, row in zip(controller.outputs, inputs, strict=True):
            rows[output.name] = np.append(row, output.safe)
        designed = {_DESIGNED + name: row for name, row in rows.items()}
        for name in followed:
            if name not in designed:
                raise InputError(
                    f"The designed experiment cannot supply the preview {name!r}. "
                    f"{choices(name, designed)}"
                )

        def preview(stages: int, stage_s: float) -> np.ndarray:
            ahead = next(samples) + np.arange(stages)
            others = iter(np.reshape(own(stages, stage_s), (stages, -1)).T if own else ())
            return np.column_stack(
                [
                    designed[n].take(ahead, mode="clip") if n in designed else next(others)
                    for n in names
                ]
            )

        experiment.preview = preview

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        """None stands for an unknown that the inputs do not reveal."""
        controller = experiment.controller

        def bounds(inputs: np.ndarray) -> dict[str, float | None]:
            slopes = np.nan_to_num(
                information.simulate(self.model, inputs, controller.sample_time_s)[-1]
            )
            shares, lost = cramer_rao(slopes), information.hidden(slopes)
            return {
                name: None if lost[i] else float(shares[i] * abs(value))
                for i, (name, value) in enumerate(self.model.unknowns.items())
            }

        return {
            "cramer_rao": bounds(np.array([trace[each.name] for each in controller.outputs])),
            "cramer_rao_designed": bounds(held(found, controller.sample_time_s)),
        }

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        controller, charts = experiment.controller, []
        for output, row in zip(
            controller.outputs, held(found, controller.sample_time_s), strict=True
        ):
            designed = Series(
                "designed", controller.sample_time_s * np.arange(len(row)), row, "steps"
            )
            applied = Series("applied", trace["time_s"], trace[output.name], "steps")
            charts.append(Chart(output.name, [designed, applied]))
        return {"Experiment": charts}


def as_artifacts(names: Sequence[str], steps: np.ndarray, step_s: float) -> Artifacts:
    lines = [",".join(["start_s", "duration_s", *names])]
    for k, values in enumerate(steps.T):
        lines.append(",".join([f"{k * step_s:.10g}", f"{step_s:g}", *(f"{v:.6f}" for v in values)]))
    return Artifacts({"step_s": step_s}, {_TABLE: ("\n".join(lines) + "\n").encode()})


def held(found: Artifacts, sample_s: float) -> np.ndarray:
    """A row for each input, and a column for each sample."""
    table = np.loadtxt(io.BytesIO(found.files[_TABLE]), delimiter=",", skiprows=1)
    return table[:, 2:].T.repeat(round(found.record["step_s"] / sample_s), axis=1)


def _is_multiple(whole: float, part: float, least: int) -> bool:
    return (
        part > 0
        and round(whole / part) >= least
        and math.isclose(whole / part, round(whole / part))
    )
