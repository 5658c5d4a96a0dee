"""Episodes in which the expert says what it would do at every state."""

import numpy as np

from cellwright.codegen.controller import Controller, Status
from cellwright.codegen.loader import LoadedController
from cellwright.design.builtin.stochastic.common import StochasticDesign
from cellwright.design.builtin.stochastic.settings import SAMPLE_S, TARGET_SOC
from cellwright.design.episodes import Portable
from cellwright.hil.experiment import Experiment
from cellwright.hil.loop import play
from cellwright.plant.cells.particle_cell import ParticlePlant
from cellwright.plant.cells.particle_model import STATES


def lesson(
    expert: Portable, pupil: Portable | None, steps: int | None, seed: tuple[int, ...]
) -> np.ndarray:
    """A row for each step: the network's inputs, the expert's current, and the driver's before
    any filter. Without `steps` the episode is the design's own whole run, with the last seed.
    """
    design, teacher = expert.open()
    assert isinstance(design, StochasticDesign)
    with teacher:
        driver = pupil.open()[1] if pupil else teacher
        if steps:
            experiment = _random_experiment(design, driver.controller, steps, seed)
        else:
            experiment = design.reseeded(seed[-1]).experiment(driver.controller)
        trace = play(experiment, driver)
        measurements = np.column_stack([trace[name] for name in (*STATES, "voltage_V")])
        driven_A = labels_A = np.where(trace["status"] == Status.ok, trace["current_A"], np.nan)
        if pupil:
            driver.close()
            teacher.set_parameters(experiment.parameters)
            labels_A = np.array([_label_A(teacher, row) for row in measurements])
            # Where the policy handed over, the plant got the fallback's current.
            proposed_A = trace["network_current_A"]
            driven_A = np.where(np.isnan(proposed_A), trace["current_A"], proposed_A)
    target = np.full(len(trace), experiment.parameters["target_soc"])
    rows = np.column_stack([measurements[:, :-1], target, labels_A, driven_A])
    return rows[~np.isnan(labels_A)]


def _label_A(teacher: LoadedController, measurements: np.ndarray) -> float:
    status, outputs = teacher.step([*measurements, 0])  # it has no use for the current
    return outputs[0] if status == Status.ok else np.nan


def _random_experiment(
    design: StochasticDesign, controller: Controller, steps: int, seed: tuple[int, ...]
) -> Experiment:
    """An episode is shorter than a charge, so half begin as if in the middle of one."""
    rng, settings = np.random.default_rng([*seed, 1]), design.settings
    ambient_degC, soc = settings.ambient_degC, rng.uniform(0, 0.95) ** 1.3
    state = np.array([soc, 0, 0, ambient_degC, ambient_degC])
    if rng.random() < 0.5:
        state[1:3] = min(soc, 1 - soc) * rng.uniform(0, 0.2, 2)
        rise_K = rng.uniform(-4, settings.limits.temp_max_degC - ambient_degC)
        state[3:] += rise_K * np.array([1, rng.uniform(0.55, 1 if rise_K < 0 else 0.7)])
    target = TARGET_SOC[1] if rng.random() < 0.5 else rng.uniform(*TARGET_SOC)
    plant = ParticlePlant(design.population.draw(rng), state, ambient_degC)
    return Experiment(
        controller, plant, steps * SAMPLE_S, SAMPLE_S, parameters={"target_soc": target}
    )
