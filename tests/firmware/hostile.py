"""Measurements that no working sensor gives, and what the guard must make of them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from tests.support import record

NONSENSE = [np.nan, np.inf, -np.inf, 1e308, -1e308, 5e-324, 0.0, -0.0, 1e9]


def spoil(values, valid, safe, rng):
    """Most values pass the guard, since those are the ones that reach the solver."""
    lower, upper = np.transpose(safe)
    kinds = [
        rng.uniform(lower, upper),
        np.where(rng.random(len(values)) < 0.5, lower, upper),
        (values + 0.002 * (upper - lower) * rng.normal(size=len(values))).clip(lower, upper),
        rng.choice(NONSENSE, len(values)),
        rng.uniform(*np.transpose(valid)),
    ]
    shares = [0.5, 0.15, 0.3, 0.045, 0.005] if rng.random() < 0.6 else [0.1, 0, 0.9, 0, 0]
    return np.choose(rng.choice(5, len(values), p=shares), kinds)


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
        experiment = design.experiment(controller)
        duration_s = min(experiment.duration_s, 400 * controller.sample_time_s)
        samples = record(replace(experiment, companion=None, duration_s=duration_s), loaded)

        def step(measurements, preview):
            status, outputs = loaded.step(measurements, preview)
            counts["bad output"] += not np.all((outputs >= lowest) & (outputs <= highest))
            return status

        while steps > 0:
            at, burst = rng.integers(len(samples) - 1), min(rng.integers(1, 30), steps)
            measurements, preview = samples[at]
            for _ in range(burst):
                wild = ahead and rng.random() < 0.2
                given = rng.uniform(*np.transpose(ahead)) if wild else preview.flatten()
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
