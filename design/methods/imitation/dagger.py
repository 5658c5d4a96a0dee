"""Behavioural cloning, then DAgger. Every stage is saved, so that training resumes."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from cellwright.codegen.controller import Range
from cellwright.common.arrays import once
from cellwright.common.errors import InputError
from cellwright.common.progress import progress
from cellwright.design.artifacts import Artifacts
from cellwright.design.methods.imitation.network import export, fit, new_network
from cellwright.design.methods.imitation.settings import Scaling, Training
from cellwright.hil.executor import Executor

# Given a policy, or None for the expert, it gives the task that drives one seeded episode. That
# returns a row for each step: the inputs, the expert's outputs, and the driver's.
Teacher = Callable[[bytes | None], Callable[[tuple[int, ...]], np.ndarray]]

_log = logging.getLogger(__name__)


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
        episodes = training.round_episodes if policy else training.cloning_episodes
        seeds, found = [(training.seed, stage, episode) for episode in range(episodes)], []
        with progress(f"Episodes {stage + 1} of {training.rounds + 2}", episodes) as advance:
            for rows in executor.map(teacher(policy), seeds):
                found.append(rows)
                advance()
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
    known = once(folder / "episodes-0.npy", collect, 0, None)[:, :-count]
    network = new_network(scaling or Scaling.of(known[:, :-count]), ranges, training)
    for stage in range(training.rounds + 1):
        network.load_weights(once(folder / f"weights-{stage}.npy", refit, stage))
        policy = export(network, known)
        fresh = once(folder / f"episodes-{stage + 1}.npy", collect, stage + 1, policy)
        error = (fresh[:, -count:] - fresh[:, -2 * count : -count]) * (spans[0] / spans)
        spread = {"mean": error.mean(), "deviation": error.std(), "worst": np.abs(error).max()}
        history.append({"round": stage, "samples": len(known), "error": spread})
        _log.info(
            "Round %d of %d: the network differs from the MPC by a standard deviation of %.4f",
            *(stage, training.rounds, error.std()),
        )
        known = np.vstack([known, fresh[:, :-count]])
    return Artifacts({"rounds": history}, {"policy.onnx": policy})
