"""A design whose MPC can learn a residual, or be told the truth as a yardstick."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.residual import Residual
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Artifacts, Workshop, fingerprint
from cellwright.design.base import Design
from cellwright.design.methods.residual.learner import Learner, Model, SafeLearner
from cellwright.design.methods.residual.settings import AdaptiveSettings, Recipe
from cellwright.design.methods.residual.system import System
from cellwright.hil.companion import Companion, Sample, Update
from cellwright.hil.experiment import Experiment
from cellwright.hil.loop import simulate
from cellwright.hil.report.charts import Chart, Series

_METHOD = 1  # raise it when offline training changes, so that earlier artifacts count as stale

S = TypeVar("S", bound=AdaptiveSettings)


class Oracle:
    """Tells the controller the truth when a learner would first have had a batch."""

    def __init__(self, parameters: Mapping[str, float], after_samples: int) -> None:
        self._parameters, self._left = parameters, float(after_samples)

    def observe(self, sample: Sample) -> None:
        self._left -= 1

    def work(self) -> Callable[[], Update] | None:
        if self._left > 0:
            return None
        self._left = math.inf
        return lambda: Update(parameters=self._parameters)


class Recorder:
    def __init__(self, system: System) -> None:
        self.rows: list[Any] = []
        self._row_of = system.row_of

    def observe(self, sample: Sample) -> None:
        self.rows.append(self._row_of(sample))

    def work(self) -> None:
        return None


class AdaptiveDesign(Design[S]):
    matched_scenario: str

    @abstractmethod
    def system(self) -> System: ...

    @abstractmethod
    def preset(self) -> Recipe:
        """For these settings' loss and preset."""

    @property
    def recipe(self) -> Recipe:
        return replace(self.preset(), **self.settings.residual.changes())

    @property
    def _has_network(self) -> bool:
        return self.settings.learning in ("derivative", "trajectory")

    def _residual(self, signals: ca.SX) -> tuple[Residual | None, ca.SX]:
        """The network, if any, and the rates that it adds. `signals` are the features unscaled."""
        system, choice = self.system(), self.settings.residual
        if not self._has_network:
            return None, ca.SX(system.states, 1)
        widths = system.widths(self.recipe.width)
        if choice.module:
            if not Path(choice.module).is_file():
                raise InputError(f"residual.module: there is no file {choice.module}.")
            network = Residual(signals, widths, "libtorch", module=Path(choice.module))
            return network, network.output
        features = (signals - ca.DM(system.centre)) / ca.DM(system.scale)
        if choice.export == "online":
            network = Residual(features, widths, envelope_size=2 + 2 * system.states)
            envelope = network.envelope
        else:
            model = Model(**self.artifacts.record["model"])
            network = Residual(features, widths, choice.export, weights=model.weights)
            envelope = ca.SX(model.envelope)
        return network, system.envelope(envelope, signals[: system.states], network.output)

    def _companion(self, truth: Mapping[str, float]) -> Companion | None:
        if self.settings.learning == "oracle":
            return Oracle(truth, self.recipe.batch)
        if self._has_network and self.settings.residual.export == "online":
            return self._learner(self.artifacts.record["model"]["weights"], self.settings.seed)
        return None

    def _learner(self, weights: list[float], seed: int) -> Learner:
        return (SafeLearner if self.recipe.safe else Learner)(
            self.system(), self.recipe, weights, seed
        )

    def _run_probe(self) -> list[float]:
        """Stands for what the run takes from files."""
        return []

    def _offline_run(self) -> Self:
        """Pre-training uses the design's matched run; a fixed network, the user's own run."""
        settings = self.settings
        if settings.residual.export == "online":
            settings = settings.model_validate({"scenario": self.matched_scenario})
        update = {"learning": "off", "residual": type(settings.residual)(), "faults": []}
        return type(self)(self.name, settings.model_copy(update=update))

    def tuning_inputs(self) -> dict[str, Any] | None:
        if not self._has_network or self.settings.residual.module:
            return None
        system = self.system()
        probe = system.nominal(
            np.resize(np.add(system.centre, system.scale), system.nominal.numel_in())
        )
        return {
            "method": f"{type(self).__name__} residual {_METHOD}",
            "model": fingerprint([*probe.full().ravel(), *self._offline_run()._run_probe()]),
            "online": self.settings.residual.export == "online",
            "recipe": asdict(self.recipe),
            "run": self._offline_run().settings.for_tuning(),
        }

    def tune(self, workshop: Workshop) -> Artifacts:
        from cellwright.design.methods.residual.training import first_weights

        offline, system, recipe = self._offline_run(), self.system(), self.recipe
        # The network must not depend on protection's keys, which are no inputs of its training.
        experiment = offline.experiment(replace(offline.controller(), protection=None))
        recorder = experiment.companion = Recorder(system)
        simulate(experiment, "static")
        rows = np.array(recorder.rows)
        if len(rows) < recipe.batch:
            raise InputError(
                f"duration_s is too short to train on: it needs {recipe.batch} samples."
            )
        learner = self._learner(first_weights(system.widths(recipe.width), 0), 0)
        if self.settings.residual.export == "online":
            learner.pretrain(rows)
        else:
            learner.review_whole(rows)
        return Artifacts({"model": learner.model.as_json()})

    def _learning_metrics(self, experiment: Experiment) -> dict[str, Any]:
        if not isinstance(learner := experiment.companion, Learner):
            return {}
        shown = "updated", "refused", "rolled back"
        counts = {name.replace(" ", "_"): learner.actions[name] for name in shown}
        return {"network": {"on": learner.model.on, **counts}}

    def _learning_charts(self, experiment: Experiment, unit: str) -> dict[str, list[Chart]]:
        history = getattr(experiment.companion, "history", [])
        reviews = [each for each in history if "drift" in each]
        if not reviews:
            return {}

        def series(label: str, key: str, action: str | None = None) -> Series:
            chosen = [each for each in reviews if action in (None, each["action"])]
            x, y = ([each[name] for each in chosen] for name in ("time_s", key))
            return Series(label, x, y, "points" if action else "line")

        lines = [series("nominal model", "nominal_drift"), series("model in use", "drift")]
        lines += [
            series(a, "drift", a) for a in sorted({each["action"] for each in reviews} - {"kept"})
        ]
        marks = {"worth learning": self.recipe.least_drift} if self.recipe.safe else {}
        return {
            "Learning": [Chart(f"Drift of multi-step predictions ({unit})", lines, marks=marks)]
        }
