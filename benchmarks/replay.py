"""Samples recorded in closed loop, to be replayed through any solver."""

import time

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.loader import load
from cellwright.design.base import Design
from tests import support

Samples = list[tuple[np.ndarray, np.ndarray]]
_REPEATS = 3


def record(design: Design, solver: str | None) -> Samples:
    with load(design.controller(), solver) as loaded:
        return support.record(design.experiment(loaded.controller), loaded)


def replay(
    controller: Controller, solver: str | None, samples: Samples
) -> tuple[np.ndarray, np.ndarray]:
    """Each step's time, the best of three passes so that this machine's stalls drop out, and its
    outputs. The call from Python is included.
    """
    times_s = np.empty((_REPEATS, len(samples)))
    outputs = np.empty((len(samples), len(controller.outputs)))
    with load(controller, solver) as loaded:
        for row in times_s:
            loaded.reset()
            for k, sample in enumerate(samples):
                started = time.perf_counter()
                status, outputs[k] = loaded.step(*sample)
                row[k] = time.perf_counter() - started
                if status:
                    raise RuntimeError(f"{solver} gave {status.name} at sample {k}.")
    return times_s.min(axis=0), outputs
