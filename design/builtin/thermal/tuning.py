"""The rivals are tuned by the Bayesian tuner: one setting for every scenario, on random drives."""

import math
from collections.abc import Callable
from typing import Any

from cellwright.design.artifacts import Identity
from cellwright.design.builtin.thermal.rivals import Tunable
from cellwright.design.builtin.thermal.settings import PlantSettings, ThermalSettings
from cellwright.design.methods.bayes.study import BayesianTuning
from cellwright.hil.experiment import Experiment
from cellwright.hil.trace import Trace

# Put a new label first when a rival or its tuning changes.
_VERSIONS = {"pi": ("thermal pi 2", "thermal rivals 1"), "thermostat": ("thermal rivals 1",)}
_WEAKER = (
    "This PI was tuned by an earlier release, with a pump of one speed and without counting the "
    "first 1000 s, so it is a weaker rival. For today's tuning, use another --out."
)
_SEED = 1_900_000  # far from those that a campaign counts through
_NOISE_K = 0.05
_THE_MPCS_OWN = "damping", "arrival_s", "steady_window_s", "foresight", "margin_K"
_SCORE_OFFSET = 10.0  # keeps a logarithm positive


def tuning_run(settings: ThermalSettings) -> dict[str, Any]:
    """What tuning runs, whatever this design's own run is."""
    usual = type(settings)()
    unseen = "duration_s", "horizon", "learning", "residual", "formulation", "planner", "protection"
    return {name: getattr(usual, name) for name in unseen} | {
        "seed": _SEED,
        "scenario": "any",
        "drive_cycle": "random",
        "preview": "none",
        "plant": PlantSettings(noise_K=_NOISE_K),
    }


def rival_tuning(
    settings: ThermalSettings,
    parameters: Tunable,
    metric: Callable[[Experiment, Trace], float],
) -> BayesianTuning:
    """The mean of the metric's logarithm ranks settings as their geometric mean does."""

    def score(experiment: Experiment, trace: Trace) -> tuple[float, list[float]]:
        return _SCORE_OFFSET + math.log(max(metric(experiment, trace), 1e-3)), []

    def identify(method: BayesianTuning) -> Identity:
        keys = settings.for_tuning(*tuning_run(settings), "tuning", always={})
        for key in _THE_MPCS_OWN:
            keys.get("control", {}).pop(key, None)
        keys = {name: value for name, value in keys.items() if value != {}}
        keys["tuning"] = method.tuning.as_inputs()
        inputs, *former = ({"method": each, **keys} for each in _VERSIONS[settings.law])
        return Identity(inputs, tuple(former), settings.law, _WEAKER)

    bounds = {each.name: searched for each, searched in parameters.items()}
    run = tuning_run(settings)
    return BayesianTuning(bounds, score, settings.tuning, changes=run, identify=identify)
