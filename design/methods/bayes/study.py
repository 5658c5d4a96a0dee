"""A design that is tuned by trying run-time parameters on its compiled controller."""

import copy
import logging
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.common.errors import CellwrightError, PlantError
from cellwright.common.progress import progress
from cellwright.design.artifacts import Artifacts, Workshop
from cellwright.design.base import Design
from cellwright.design.episodes import Portable
from cellwright.design.methods.bayes import unprotected
from cellwright.design.methods.bayes.settings import TunedSettings, Tuning
from cellwright.design.methods.bayes.tuner import Setting, Tuner, is_safe
from cellwright.design.settings import Settings
from cellwright.hil import verdict
from cellwright.hil.device import Device, InProcessDevice
from cellwright.hil.experiment import Experiment
from cellwright.hil.interventions import overruled
from cellwright.hil.loop import Loop
from cellwright.hil.report.charts import Chart, Series, limit_lines
from cellwright.hil.trace import Trace

Outcome = tuple[float | None, Sequence[float], Any]  # as Tuner.tell takes them

_METHOD = 2  # raise it when tuning changes, so that earlier artifacts count as stale
_SKETCH_POINTS = 60
_PLANT_SEEDS_APART = 1_000_003  # so that a campaign, which counts up, checks on other plants
_MARGINS = "least_margin"
_log = logging.getLogger(__name__)

S = TypeVar("S", bound=TunedSettings)


class TunedDesign(Design[S]):
    settings_type: ClassVar[type[Settings]] = TunedSettings
    wishes: ClassVar[int] = 0  # as Tuner takes them

    @abstractmethod
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The run-time parameters to tune."""

    @abstractmethod
    def first_settings(self) -> list[Setting]:
        """The untuned values, then any others that are worth trying first."""

    @abstractmethod
    def score(self, experiment: Experiment, trace: Trace) -> tuple[float, Sequence[float]]:
        """The objective, to be made small, and the violations, which are positive if unsafe."""

    def model_probe(self) -> list[str]:
        """A fingerprint of what the settings do not show."""
        return [self.files_digest()]

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        tuning = self._tuning_charts(experiment)
        return super().charts(experiment, trace) | ({"Tuning": tuning} if tuning else {})

    @property
    def setting(self) -> Setting:
        return self.artifacts.record["setting"] if self.settings.tuned else self.first_settings()[0]

    @property
    def _tuning(self) -> Tuning:
        return self.settings.tuning.shrunk() if self.quick else self.settings.tuning

    def untuned(self) -> Self:
        other = copy.copy(self)
        other.settings = self.settings.model_copy(update={"tuned": False, "faults": []})
        return other

    def tuning_inputs(self) -> dict[str, Any] | None:
        if not self.settings.tuned:
            return None
        return {
            "method": f"{type(self).__name__} bayes {_METHOD}",
            "model": self.model_probe(),
            **self.settings.for_tuning(*self.settings.file_keys),
            "tuning": self._tuning.as_inputs(),
            **unprotected.inputs(self.settings),
        }

    def ensure_tuned(self, workshop: Workshop) -> bool:
        unprotected.adopt(self.tuning_inputs(), workshop)
        return super().ensure_tuned(workshop)

    def tune(self, workshop: Workshop) -> Artifacts:
        tuning, seed, base = self._tuning, self.settings.seed, self.untuned()
        journal = workshop.study_folder(self.tuning_inputs() or {}) / unprotected.JOURNAL
        tuner = Tuner(self.bounds(), tuning, seed, journal, self.first_settings(), self.wishes)
        left = tuning.trials - len(tuner.trials)
        with ExitStack() as stack, progress(f"Trials of {self.name}", left) as advance:
            linked = workshop.connect(stack, base) if workshop.connect and left > 0 else None
            while settings := tuner.ask():
                outcomes: Iterator[Outcome] = (
                    map(partial(base.trial, *linked), settings)
                    if linked
                    else workshop.executor.map(partial(_trial_in_process, Portable(base)), settings)
                )
                for setting, (objective, *rest) in zip(settings, outcomes, strict=True):
                    rng = np.random.default_rng([seed, len(tuner.trials), 1])
                    noise = rng.normal(0, tuning.noise)
                    tuner.tell(setting, objective and objective * max(1 + noise, 0.01), *rest)
                    advance()
        best = tuner.recommend()
        return Artifacts(
            {"setting": best["setting"], "best": tuner.trials.index(best), "trials": tuner.trials}
        )

    def trial(self, controller: Any, device: Device, setting: Mapping[str, float]) -> Outcome:
        """The mean objective and the worst violations over the plants. A plant that fails costs
        its trial. A link that fails ends the study, which resumes.
        """
        note: dict[str, Any] = {unprotected.MARK: True} if controller.protected else {}
        objectives, violations, margins = [], [], []
        for index in range(self.settings.tuning.plants):
            design = (
                self.reseeded(self.settings.seed + index * _PLANT_SEEDS_APART) if index else self
            )
            experiment = design.experiment(controller)
            experiment.parameters = {**experiment.parameters, **setting}
            try:
                trace = Loop(experiment).run(device, timed=False)
            except PlantError as error:
                _log.warning("A trial failed: %s", error)
                return None, (), note | {"error": str(error)}
            objective, broken = design.score(experiment, trace)
            objectives.append(objective)
            violations.append(_with_interventions(broken, controller, trace, self.wishes))
            margins.append(verdict.margins(experiment, trace))
            note = note if index else note | _sketch(experiment, trace)
        note[_MARGINS] = _least(margins)
        return float(np.mean(objectives)), np.max(violations, axis=0).tolist(), note

    def _tuning_metrics(self) -> dict[str, Any]:
        if not self.settings.tuned:
            return {}
        trials = self.artifacts.record["trials"]
        ran = [trial for trial in trials if trial["objective"]]
        unsafe = sum(not is_safe(trial, self.wishes) for trial in ran)
        found: dict[str, Any] = {
            "trials": len(trials),
            "unsafe": unsafe,
            "failed": len(trials) - len(ran),
        }
        if all(_MARGINS in trial["note"] for trial in ran):
            found["least_margin"] = _least([trial["note"][_MARGINS] for trial in ran])
        return {"tuning": found}

    def _tuning_charts(self, experiment: Experiment) -> list[Chart]:
        if not self.settings.tuned:
            return []
        record = self.artifacts.record
        ran = {index: trial for index, trial in enumerate(record["trials"]) if trial["objective"]}

        def sketch(index: int, name: str, label: str, style: Any) -> Series:
            x, y = (np.array(ran[index]["note"][key].split(), float) for key in ("time_s", name))
            return Series(label, x, y, style)

        charts = []
        for name, levels in experiment.judged.items():
            series = [sketch(i, name, "_" if n else "trials", "faint") for n, i in enumerate(ran)]
            series += [sketch(0, name, "untuned", "line")] if 0 in ran else []
            series.append(sketch(record["best"], name, "tuned", "line"))
            # A limit that no trial came near would only flatten the picture.
            values = np.concatenate([np.asarray(each.y) for each in series])
            middle, span = (values.max() + values.min()) / 2, 0.7 * np.ptp(values)
            charts.append(
                Chart(
                    f"Trials: {name}",
                    series,
                    limit_lines(x for x in levels if abs(x - middle) <= span),
                )
            )
        groups = {
            "safe": [i for i in ran if is_safe(ran[i], self.wishes)],
            "unsafe": [i for i in ran if not is_safe(ran[i], self.wishes)],
        }
        points = [
            Series(k, v, [ran[i]["objective"] for i in v], "points") for k, v in groups.items()
        ]
        best = record["best"]
        points.append(Series("chosen", [best], [ran[best]["objective"]], "star"))
        return [*charts, Chart("Objective", points, x_label="trial")]


def _with_interventions(
    violations: Sequence[float], controller: Controller, trace: Trace, wishes: int
) -> list[float]:
    """Protection hides a law's mistakes, so a trial that needed it is not safe. That goes into
    the first violation, since a study that began without protection cannot take one more.
    """
    found = list(violations)
    if not controller.protected:
        return found
    if len(found) == wishes:
        found.insert(0, 0.0)
    if (share := overruled(controller, trace)) > 0 and max(found[: len(found) - wishes]) <= 0:
        found[0] = share
    return found


def _sketch(experiment: Experiment, trace: Trace) -> dict[str, str]:
    """As text, so that the artifacts do not spend a line on each number."""
    kept = np.linspace(0, len(trace) - 1, _SKETCH_POINTS).astype(int)
    return {
        name: " ".join(map("{:g}".format, trace[name][kept].round(4)))
        for name in ("time_s", *experiment.judged)
    }


def _least(margins: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {name: min(each[name] for each in margins) for name in margins[0]}


def _trial_in_process(portable: Portable, setting: Setting) -> Outcome:
    design, loaded = portable.open()
    if not isinstance(design, TunedDesign):
        raise CellwrightError(f"{design.name} has no trials.")
    with loaded:
        return design.trial(loaded.controller, InProcessDevice(loaded), setting)
