"""Episodes in which the expert says what it would do at every sample."""

from contextlib import ExitStack
from dataclasses import replace

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import LoadedController
from cellwright.codegen.symbolic import call_on_heads
from cellwright.design.episodes import Portable
from cellwright.design.witness import Witness
from cellwright.hil.device import InProcessDevice, Reply
from cellwright.hil.experiment import Experiment
from cellwright.hil.loop import Loop


class _Lesson(InProcessDevice):
    """The expert sees every sample and every update, but the pupil, if there is one, drives."""

    def __init__(
        self,
        expert: LoadedController,
        pupil: LoadedController | None,
        experiment: Experiment,
        features: ca.Function,
    ) -> None:
        super().__init__(expert)
        self._pupil, self._witness, self._features = pupil, Witness(experiment), features
        self.rows = [np.empty((0, features.numel_out() + 2 * len(expert.controller.outputs)))]
        if pupil:
            pupil.set_parameters(experiment.parameters)

    def step(self, measurements: np.ndarray, preview: np.ndarray) -> Reply:
        label = super().step(measurements, preview)
        driven = self._pupil.step(measurements, preview)[1] if self._pupil else label.outputs
        self._loaded.assume_outputs(driven)
        seen = self._witness.see(measurements, preview, driven)
        if label.status == Status.ok:
            inputs = call_on_heads(self._features, *seen)[0].full().ravel()
            self.rows.append(np.r_[inputs, label.outputs, driven])
        return replace(label, outputs=driven)


def lesson(expert: Portable, pupil: Portable | None, seed: tuple[int, ...]) -> np.ndarray:
    """A row for each step: the network's inputs, the expert's outputs, and the driver's."""
    design, teacher = expert.open()
    with teacher, ExitStack() as stack:
        method, controller = design.given()["imitation"], teacher.controller
        if method.episode:
            experiment = method.episode(controller, seed)
        else:  # far from the seeds that a campaign counts through
            drawn = int(np.random.default_rng(seed).integers(2**20, 2**31))
            experiment = design.reseeded(drawn).experiment(controller)
        driver = stack.enter_context(pupil.open()[1]) if pupil else None
        device = _Lesson(teacher, driver, experiment, method.features_for(controller))
        Loop(experiment).run(device, timed=False)
    return np.vstack(device.rows)
