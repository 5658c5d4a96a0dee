"""Measurements that no working sensor gives, and what the guard must make of them."""

from collections import Counter

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.hil.device import InProcessDevice
from cellwright.hil.loop import Loop

NONSENSE = [np.nan, np.inf, -np.inf, 1e308, -1e308, 5e-324, 0.0, -0.0, 1e9]


def good_samples(design, loaded):
    samples = []

    class Recorder(InProcessDevice):
        def step(self, measurements, preview):
            samples.append((measurements, preview.ravel().astype(float)))
            return super().step(measurements, preview)

    experiment = design.experiment(loaded.controller)
    experiment.companion, experiment.duration_s = None, min(experiment.duration_s, 3000)
    Loop(experiment).run(Recorder(loaded), timed=False)
    return samples


def spoil(values, valid, safe, rng):
    """Most values pass the guard, since those are the ones that reach the solver."""
    lower, upper = np.transpose(safe)
    kinds = [
        rng.uniform(lower, upper),
        np.where(rng.random(len(values)) < 0.5, lower, upper),
        values,
        rng.choice(NONSENSE, len(values)),
        rng.uniform(*np.transpose(valid)),
    ]
    return np.choose(rng.choice(5, len(values), p=[0.5, 0.15, 0.3, 0.045, 0.005]), kinds)


def attack(design, solver, steps, seed):
    """Bursts of hostile samples, each followed by two good ones. Counts the hostile samples'
    statuses, and any "bad output" or "did not resume".
    """
    controller, rng, counts = design.controller(), np.random.default_rng(seed), Counter()
    valid = np.array([each.valid for each in controller.measurements])
    safe = np.array([np.clip(each.trip, *each.valid) for each in controller.measurements])
    ahead = [each.valid for each in controller.previews] * controller.law.preview_stages
    lowest, highest = np.transpose([each.range for each in controller.outputs])
    with load(controller, solver) as loaded:
        samples = good_samples(design, loaded)

        def step(measurements, preview):
            status, outputs = loaded.step(measurements, preview)
            counts["bad output"] += not np.all((outputs >= lowest) & (outputs <= highest))
            return status

        while steps > 0:
            at, burst = rng.integers(len(samples) - 1), min(rng.integers(1, 30), steps)
            measurements, preview = samples[at]
            for _ in range(burst):
                wild = ahead and rng.random() < 0.2
                given = rng.uniform(*np.transpose(ahead)) if wild else preview.copy()
                if ahead and rng.random() < 0.03:
                    given[rng.integers(len(given))] = rng.choice(NONSENSE)
                counts[step(spoil(measurements, valid, safe, rng), given).name] += 1
            steps -= burst
            statuses = [step(*sample) for sample in samples[at : at + 2]]
            if statuses[-1] == Status.safety_trip:
                loaded.reset()
            else:
                counts["did not resume"] += statuses[-1] != Status.ok
    return +counts
