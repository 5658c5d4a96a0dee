"""A network that is added to an MPC's model, and learns what the model gets wrong."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Range
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Problem
from cellwright.codegen.residual import Residual
from cellwright.codegen.symbolic import Expression, as_kind
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Artifacts, Workshop, fingerprint
from cellwright.design.base import Design
from cellwright.design.combined import Combined
from cellwright.design.method import Method, Sections
from cellwright.design.methods.residual.companions import Recorder
from cellwright.design.methods.residual.derived import system_of
from cellwright.design.methods.residual.learner import Learner, Model, SafeLearner
from cellwright.design.methods.residual.settings import Recipe, ResidualSettings
from cellwright.design.methods.residual.system import System
from cellwright.hil.experiment import Experiment
from cellwright.hil.loop import simulate
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

VERSION = "residual 1"  # raise it when offline training changes, so that artifacts count as stale
_LEAST_DRIFT = 2e-4  # of half a state's range, in each sample
_WINDOWS_A_BATCH = 6


@dataclass(frozen=True)
class LearnedResidual(Method):
    """Adds a network to the MPC's model, which learns a correction to each state's rate of change.

    The network sees the state, the stage's preview and the outputs. Every state must be measured or
    estimated, and the MPC's outputs must be linear in its inputs.

    - `state_ranges` has a rough lowest and highest value for each state.
    - `settings` has the keys of the network. Its preset must stay "safe". Its least drift is in the
      first state's unit per second, and by default is 0.01 % of that state's range in each sample.
    - `window` is the number of samples over which predictions are judged. Learning starts after six
      windows.

    `metrics.network` says whether the network is in use.
    """

    name = "residual"
    needs_an_mpc = True

    state_ranges: Sequence[Range]
    settings: ResidualSettings = field(default_factory=ResidualSettings)
    window: int = 10
    _: KW_ONLY
    # These are derived from the controller, unless a design states them.
    system: System | None = None
    recipe: Recipe | None = None
    # Gives the design to train on. Without it, an online network starts from random weights.
    offline: Callable[[], Design] | None = None

    def __post_init__(self) -> None:
        self._expect(settings=ResidualSettings)
        if self.window < 3:
            raise InputError(
                f"window is {self.window}, but must be at least 3 samples, so that the drift of a "
                "prediction can be measured."
            )
        if self.settings.preset == "thesis" and not self.recipe:
            raise InputError('The preset "thesis" is for the built-in designs. Use "safe".')

    def inputs(self, design: Combined) -> dict[str, Any] | None:
        if self.settings.module or (self.settings.export == "online" and not self.offline):
            return None
        keys = self.settings.model_dump(exclude={"export"}, exclude_defaults=True)
        ranges = fingerprint(np.ravel(self.state_ranges))
        stated = {"residual": keys, "state_ranges": ranges, "window": self.window}
        return {"method": VERSION, "seed": design.settings.seed, **stated}

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        design = Combined(self.offline()) if self.offline else design.with_settings(faults=[])
        # The network must not depend on protection's keys, which are no inputs of its training.
        experiment = design.experiment(replace(design.controller(), protection=None))
        learner = self._learner(experiment, None, 0)
        recorder = experiment.companion = Recorder(learner.system)
        simulate(experiment, "static")
        rows, batch = np.array(recorder.rows), learner.recipe.batch
        if len(rows) < batch:
            raise InputError(
                f"duration_s is too short to train on: the run has {len(rows)} samples, and the "
                f"residual network needs {batch}. Raise duration_s."
            )
        if self.settings.export == "online":
            learner.pretrain(rows)
        else:
            learner.review_whole(rows)
        return Artifacts({"model": learner.model.as_json()})

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        """A problem with `local` symbols has shown by them where the learned rates go."""
        law = self._mpc(controller)
        system, problem = self.system or system_of(controller, self.state_ranges), law.problem
        units = ca.DM(np.broadcast_to(system.units, system.states))
        outputs = as_kind(type(problem.state), law.outputs, "The Mpc's outputs")
        previews = len(system.scale) - system.states - outputs.numel()
        states = problem.state[: system.states] / units
        signals = ca.vertcat(states, problem.preview[:previews], outputs)
        network, rates = self._network(system, signals, found)
        rates = self._added(problem, rates)
        if problem.local.numel():
            later = ca.substitute(problem.next_state, problem.local, units * rates)
        else:
            stated = as_kind(type(problem.state), problem.next_state, "next_state")
            later = stated + controller.sample_time_s * (units * rates)
        problem = replace(problem, next_state=later, local=network.local)
        return replace(controller, law=replace(law, problem=problem, residual=network))

    def _added(self, problem: Problem, rates: Expression) -> Expression:
        """The part of the network's rates that the model takes."""
        return rates

    def _network(
        self, system: System, signals: Expression, found: Artifacts
    ) -> tuple[Residual, Expression]:
        """With the rates that it adds. `signals` are the features unscaled."""
        choice, widths = self.settings, system.widths(self.recipe_for(system).width)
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
            model = Model(**found.record["model"])
            network = Residual(features, widths, choice.export, weights=model.weights)
            envelope = ca.DM(model.envelope)
        return network, system.envelope(envelope, signals[: system.states], network.output)

    def equip(self, experiment: Experiment, found: Artifacts) -> None:
        if isinstance(law := experiment.controller.law, Mpc) and law.weight_bytes:
            weights = found.record["model"]["weights"] if found.record else None
            experiment.companion = self._learner(experiment, weights, experiment.seed)

    def recipe_for(self, system: System) -> Recipe:
        batch, least_drift = _WINDOWS_A_BATCH * self.window, _LEAST_DRIFT * system.scale[0]
        usual = Recipe("trajectory", True, 16, 1e-2, batch, 200, 0.01, self.window)
        usual = replace(usual, least_drift=least_drift / system.sample_s)
        return replace(self.recipe or usual, **self.settings.changes())

    def _learner(self, experiment: Experiment, weights: list[float] | None, seed: int) -> Learner:
        system = self.system or system_of(experiment.controller, self.state_ranges, experiment)
        recipe = self.recipe_for(system)
        if weights is None:
            from cellwright.design.methods.residual.training import first_weights

            weights = first_weights(system.widths(recipe.width), 0)
        return (SafeLearner if recipe.safe else Learner)(system, recipe, weights, seed)

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        if not isinstance(learner := experiment.companion, Learner):
            return {"network": {"on": found.record["model"]["on"]}} if found.record else {}
        shown = "updated", "refused", "rolled back"
        counts = {name.replace(" ", "_"): learner.actions[name] for name in shown}
        return {"network": {"on": learner.model.on, **counts}}

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        if not isinstance(learner := experiment.companion, Learner):
            return {}
        reviews = [each for each in learner.history if "drift" in each]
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
        marks = {"worth learning": learner.recipe.least_drift} if learner.recipe.safe else {}
        return {
            "Learning": [
                Chart(
                    f"Drift of multi-step predictions ({learner.system.drift_unit})",
                    lines,
                    marks=marks,
                )
            ]
        }
