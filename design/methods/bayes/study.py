"""Bayesian tuning: run-time parameters are tried on the compiled controller."""

import inspect
import logging
import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from cellwright.codegen.controller import Controller, Range
from cellwright.common.errors import InputError
from cellwright.common.progress import progress
from cellwright.design.artifacts import Artifacts, Identity, Workshop
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable
from cellwright.design.method import Method, Sections
from cellwright.design.methods.bayes import report, unprotected
from cellwright.design.methods.bayes.settings import Tuning
from cellwright.design.methods.bayes.tuner import Setting, Tuner
from cellwright.design.settings import Keys, Settings
from cellwright.hil import verdict
from cellwright.hil.device import Device, InProcessDevice
from cellwright.hil.experiment import Experiment
from cellwright.hil.interventions import overruled
from cellwright.hil.runner import play_case
from cellwright.hil.trace import Trace

Outcome = tuple[float | None, Sequence[float], Any]  # as Tuner.tell takes them

_VERSION = "bayes 2"  # raise it when tuning changes, so that earlier artifacts count as stale
_PLANT_SEEDS_APART = 1_000_003  # so that a campaign, which counts up, checks on other plants
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BayesianTuning(Method):
    """Runs the experiment with different run-time parameters, and keeps the best safe values.

    - `bounds` maps the name of each `Parameter` to tune to its lowest and highest value.
    - `score` is a function of (experiment, trace). It returns an objective, which must be positive
      and is minimised, and a list of violations. One above zero marks the run as unsafe.
    - `tuning` has the keys of the study.
    - `first` lists settings to try first. By default the parameters' initial values open the study.

    The tuned values become the parameters' initial values. In the result, `metrics.tuning` has them
    under `chosen`. It also counts the `trials`, those that `failed` and those that were `unsafe`,
    and gives the `least_margin` of any trial to each limit.
    """

    name = "bayes"

    bounds: Mapping[str, Range]
    score: Callable[[Experiment, Trace], tuple[float, Sequence[float]]]
    tuning: Tuning = field(default_factory=Tuning)
    first: Sequence[Setting] | None = None
    wishes: int = field(default=0, kw_only=True)  # as Tuner takes them
    changes: Mapping[str, Any] = field(default_factory=dict, kw_only=True)  # to the trials' keys

    def __post_init__(self) -> None:
        self._expect(bounds=Mapping, score=Callable, tuning=Tuning)
        if isinstance(self.first, Mapping):
            raise InputError("first must be a list of settings. Put this one in brackets.")
        try:
            inspect.signature(self.score).bind(None, None)
        except TypeError as error:
            raise InputError("score must take an experiment and a trace.") from error

    def shrunk(self) -> Self:
        return replace(self, tuning=self.tuning.shrunk())

    def inputs(self, design: Combined) -> dict[str, Any]:
        return {
            "method": _VERSION,
            "bounds": {name: [*map(float, ends)] for name, ends in self.bounds.items()},
            "seed": design.settings.seed,
            "tuning": self.tuning.as_inputs(),
            **unprotected.inputs(design.settings),
        }

    def labelled_inputs(
        self, label: str, model: Any, settings: Settings, always: Keys | None = None
    ) -> dict[str, Any]:
        """For a design that names itself, and whose `model` stands for all that its keys do not."""
        return {
            "method": f"{label} {_VERSION}",
            "model": model,
            **settings.for_tuning(*settings.file_keys, always=always),
            "tuning": self.tuning.as_inputs(),
            **unprotected.inputs(settings),
        }

    def recover(self, identity: Identity, workshop: Workshop) -> None:
        for inputs in (identity.inputs, *identity.former):
            unprotected.adopt(inputs, workshop)

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        base = design.with_settings(**self.changes, faults=[])
        tuning, seed = self.tuning, base.settings.seed
        first = [self._initial(base.controller())] if self.first is None else self.first
        tuner = Tuner(self.bounds, tuning, seed, folder / unprotected.JOURNAL, first, self.wishes)
        left = tuning.trials - len(tuner.trials)
        with ExitStack() as stack, progress(f"Trials of {design.name}", left) as advance:
            linked = workshop.connect(stack, base) if workshop.connect and left > 0 else None
            while settings := tuner.ask():
                outcomes: Iterator[Outcome] = (
                    map(partial(trial, base, *linked), settings)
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

    def _initial(self, controller: Controller) -> Setting:
        for ends in zip(*self.bounds.values(), strict=True):  # refuses what cannot be set
            controller.parameter_values(dict(zip(self.bounds, ends, strict=True)))
        initial = {each.name: each.initial for each in controller.parameters}
        return {name: float(np.clip(initial[name], *ends)) for name, ends in self.bounds.items()}

    def effect(self, found: Artifacts) -> Setting:
        return found.record["setting"]

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        return controller.starting_with(self.effect(found))

    def equip(self, experiment: Experiment, found: Artifacts) -> None:
        experiment.parameters = {**experiment.parameters, **self.effect(found)}

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        summary = report.metrics(found.record["trials"], self.wishes)
        if not self.identify:  # a built-in design has too many to print, and draws them instead
            summary["tuning"]["chosen"] = self.effect(found)
        return summary

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        return {"Tuning": report.charts(experiment, found.record, self.wishes)}


def trial(design: Combined, controller: Controller, device: Device, setting: Setting) -> Outcome:
    """The mean objective and the worst violations over the plants. A plant that fails costs its
    trial. A link that fails ends the study, which resumes.
    """
    note: dict[str, Any] = {unprotected.MARK: True} if controller.protected else {}
    objectives, violations, margins = [], [], []
    for index in range(design.given()[BayesianTuning.name].tuning.plants):
        seed = design.settings.seed + index * _PLANT_SEEDS_APART
        drawn, experiment, trace, error = play_case(design, controller, device, setting, seed=seed)
        if error:
            _log.warning("A trial failed: %s", error)
            return None, (), note | {"error": str(error)}
        method = drawn.given()[BayesianTuning.name]
        objective, broken = _scored(method, experiment, trace)
        objectives.append(objective)
        violations.append(_with_interventions(broken, controller, trace, method.wishes))
        margins.append(verdict.margins(experiment, trace))
        note = note if index else note | report.sketch(experiment, trace)
    note[report.MARGINS] = report.least(margins)
    return float(np.mean(objectives)), np.max(violations, axis=0).tolist(), note


def _scored(
    method: BayesianTuning, experiment: Experiment, trace: Trace
) -> tuple[float, list[float]]:
    found = method.score(experiment, trace)
    try:
        objective, violations = found
        return float(np.mean(objective)), [float(each) for each in violations]
    except (TypeError, ValueError) as error:
        raise InputError(
            "score must return an objective and a list of violations, each one number, "
            f"as in `return time_s, [peak_degC - 45]`. It returned {reprlib.repr(found)}."
        ) from error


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


def _trial_in_process(portable: Portable, setting: Setting) -> Outcome:
    design, loaded = portable.open()
    with loaded:
        return trial(design, loaded.controller, InProcessDevice(loaded), setting)
