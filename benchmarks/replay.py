"""Samples recorded in closed loop, to be replayed through any solver."""

import time

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.loader import load
from cellwright.design.base import Design
from cellwright.hil.device import InProcessDevice, Reply
from cellwright.hil.loop import Loop

Samples = list[tuple[np.ndarray, np.ndarray]]
_REPEATS = 3


def record(design: Design, solver: str | None) -> Samples:
    samples: Samples = []

    class Recorder(InProcessDevice):
        def step(self, measurements: np.ndarray, preview: np.ndarray) -> Reply:
            samples.append((measurements, preview.astype(float)))
            return super().step(measurements, preview)

    controller = design.controller()
    with load(controller, solver) as loaded:
        Loop(design.experiment(controller)).run(Recorder(loaded), timed=False)
    return samples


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
