"""Behavioural cloning, then DAgger. Every episode and fit is saved, so that training resumes."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from cellwright.codegen.controller import Range
from cellwright.common.arrays import Array, once
from cellwright.common.errors import InputError
from cellwright.common.journal import Journal
from cellwright.design.artifacts import Artifacts
from cellwright.design.methods.imitation.network import export, fit, new_network
from cellwright.design.methods.imitation.settings import Scaling, Training
from cellwright.hil.executor import Executor
from cellwright.hil.runner import run_cases

# Given a policy, or None for the expert, it gives the task that drives one seeded episode. That
# returns a row for each step: the inputs, the expert's outputs, and the driver's.
Teacher = Callable[[bytes | None], Callable[[tuple[int, ...]], np.ndarray]]

_log = logging.getLogger(__name__)


class _Episode(BaseModel):
    rows: Array


def _episode(task: Callable[[tuple[int, ...]], np.ndarray], seed: tuple[int, ...]) -> _Episode:
    return _Episode(rows=task(seed))


def train(
    teacher: Teacher,
    ranges: Sequence[Range],
    scaling: Scaling | None,
    training: Training,
    folder: Path,
    executor: Executor,
) -> Artifacts:
    """A round's episodes are new to the policy that drives them, so they also measure it. The
    error is in the unit of the first output, to whose range any others are scaled.
    """

    def collect(stage: int, policy: bytes | None) -> np.ndarray:
        path = folder / f"episodes-{stage}.jsonl"
        if (released := path.with_suffix(".npy")).exists():  # before episodes had a journal
            return np.load(released)
        episodes = training.round_episodes if policy else training.cloning_episodes
        seeds = [(training.seed, stage, episode) for episode in range(episodes)]
        title = f"Episodes {stage + 1} of {training.rounds + 2}"
        task = partial(_episode, teacher(policy))
        found = [x.rows for x in run_cases(title, task, _Episode, seeds, Journal(path), executor)]
        if not any(map(len, found)):
            raise InputError(
                "The MPC did not solve a single step of these episodes, so there is nothing to "
                "imitate. Run the design without Imitation to see why."
            )
        return np.vstack(found)

    def refit(stage: int) -> np.ndarray:
        fit(network, known, training, seed=training.seed + stage)
        return network.weights()

    count, spans, history = len(ranges), np.ptp(ranges, axis=1), []
    known = collect(0, None)[:, :-count]
    network = new_network(scaling or Scaling.of(known[:, :-count]), ranges, training)
    for stage in range(training.rounds + 1):
        network.load_weights(once(folder / f"weights-{stage}.npy", refit, stage))
        policy = export(network, known)
        fresh = collect(stage + 1, policy)
        error = (fresh[:, -count:] - fresh[:, -2 * count : -count]) * (spans[0] / spans)
        spread = {"mean": error.mean(), "deviation": error.std(), "worst": np.abs(error).max()}
        history.append({"round": stage, "samples": len(known), "error": spread})
        _log.info(
            "Round %d of %d: the network differs from the MPC by a standard deviation of %.4f",
            *(stage, training.rounds, error.std()),
        )
        known = np.vstack([known, fresh[:, :-count]])
    return Artifacts({"rounds": history}, {"policy.onnx": policy})
