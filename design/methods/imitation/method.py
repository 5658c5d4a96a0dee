"""A network that is taught by an MPC, and then takes its place."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Range
from cellwright.codegen.policy import Policy
from cellwright.codegen.symbolic import call_on_heads
from cellwright.design.artifacts import Artifacts, Workshop
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable
from cellwright.design.method import Method, Sections
from cellwright.design.methods.imitation.lessons import lesson
from cellwright.design.methods.imitation.settings import Scaling, Training
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

VERSION = "dagger 1"  # raise it when training changes, so that earlier artifacts count as stale
_FILE = "policy.onnx"


class _Unprotected(Method):
    """The labels must be the expert's own, and the pupil must meet its own mistakes."""

    name = "unprotected"

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        return replace(controller, protection=None)


@dataclass(frozen=True)
class Imitation(Method):
    """Trains a network to give the MPC's outputs, and runs it in the MPC's place, with no solver.

    `training` sets the episodes, the rounds of DAgger and the network's size. Its defaults make
    1500 episodes, so begin with fewer. Each episode is your experiment with another seed, and
    without faults or protection.

    The network sees the first state, the shared values, the preview and, if the problem has
    previous inputs, the last outputs. The fallback takes over when one of those is 10 % beyond its
    range in training, as when you change a parameter that never varied.

    A network does not keep constraints by itself. `beyond` is a safety filter: a `casadi.Function`
    of (measurements, parameters, outputs) that returns how far those outputs would take the plant
    beyond each limit. Scale its results so that 1 is the accuracy that you need. The firmware moves
    the outputs toward their safe values until no result is positive.

    `metrics.imitation_error` compares the network with the MPC on new episodes, in the unit of the
    first output. The network does not learn in the firmware, even if its MPC had a residual.
    """

    name = "imitation"
    replaces_the_mpc = True

    training: Training = field(default_factory=Training)
    beyond: ca.Function | None = None
    _: KW_ONLY
    # By default the features are all that the problem is posed from, and an episode is a run.
    features: ca.Function | None = None
    scaling: Scaling | None = None
    episode: Callable[[Controller, tuple[int, ...]], Experiment] | None = None
    # A network that was trained elsewhere, as Policy takes it.
    model: bytes | None = None
    source: str = _FILE
    untold_ranges: tuple[Range, ...] = ()

    def __post_init__(self) -> None:
        self._expect(training=Training)

    def shrunk(self) -> Self:
        return replace(self, training=self.training.shrunk())

    def inputs(self, design: Combined) -> dict[str, Any] | None:
        keys = self.training.model_dump(exclude_defaults=True)
        return {"method": VERSION, "training": keys} if self.model is None else None

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        from cellwright.design.methods.imitation.dagger import train

        controller = design.controller()
        self._mpc(controller)
        # A filter that does not fit is refused now, and not after the training.
        replace(self, model=b"").controller(controller, Artifacts({}))
        ranges, teacher = [each.range for each in controller.outputs], partial(self.teacher, design)
        return train(teacher, ranges, self.scaling, self.training, folder, workshop.executor)

    def teacher(self, design: Combined, model: bytes | None) -> Callable[[Any], np.ndarray]:
        """The task of one seeded episode, which the network `model` drives, or else the expert."""
        expert = design.with_settings(faults=[]).then(_Unprotected())
        alone = Imitation(features=self.features, model=model)
        return partial(lesson, Portable(expert), Portable(expert.then(alone)) if model else None)

    def features_for(self, controller: Controller) -> ca.Function:
        if self.features:
            return self.features
        law = self._mpc(controller)
        sizes = [
            sum(law.known(controller).values()),
            law.preview_stages * len(controller.previews),
            len(controller.outputs),
            len(controller.parameters),
        ]
        known, preview, last, parameters = given = [ca.SX.sym("given", size) for size in sizes]
        state, shared, _ = call_on_heads(law.prepare, known, preview, parameters)
        posed = [state, shared, preview, *[last] * bool(law.problem.previous_inputs.numel())]
        return ca.Function("features", given, [ca.densify(ca.vertcat(*map(ca.vec, posed)))])

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        expert = self._mpc(controller)
        law = Policy(
            found.files[_FILE] if self.model is None else self.model,
            self.source,
            self.features_for(controller),
            self.untold_ranges,
            tuple(f"network_{each.name}" for each in controller.outputs),
            self.beyond,
            expert.preview_stages,
            observer=expert.observer,
        )
        return replace(controller, law=law)

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        return {"imitation_error": found.record["rounds"][-1]["error"]} if found.record else {}

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        if not found.record:
            return {}
        rounds, output = found.record["rounds"], experiment.controller.outputs[0].name
        errors = [
            Series(name, range(len(rounds)), [each["error"][name] for each in rounds])
            for name in ("deviation", "worst")
        ]
        title = f"Error of {output} against the expert on new episodes; round 0 is cloning"
        return {"Training": [Chart(title, errors, x_label="DAgger round", log_y=True)]}
