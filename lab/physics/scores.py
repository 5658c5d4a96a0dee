"""A set's error on a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from cellwright.lab.fitting.scores import SCORED_ABOVE_SOC, Score
from cellwright.lab.physics.predictor import signals_of
from cellwright.lab.physics.steps import Steps, steps_of
from cellwright.plant.aged.fitted import FittedModel

_EMPTY_SOC, _FURTHEST_SOC, _ROUGH_STEPS = 0.1, 0.05, 600
_MOST_STEPS, _RESTED_S, _REST_RATE, _ERROR_V, _SOC_ERROR = 8000, 300.0, 0.002, 0.005, 0.01


@dataclass(frozen=True)
class SetScore:
    name: str
    steps: Steps
    voltage_V: np.ndarray  # a row for each model

    @property
    def time_s(self) -> np.ndarray:
        return np.cumsum(self.steps.duration_s) - self.steps.duration_s[0]

    def rmse_mV(self, above_soc: float = SCORED_ABOVE_SOC) -> np.ndarray:
        """Of each model, under load and over time. It is empty if there is nothing to judge."""
        steps = self.steps
        judged = (steps.soc > above_soc) & np.isfinite(steps.voltage_V)
        judged &= np.abs(steps.mean_A) > 0.01 * np.abs(steps.mean_A).max()
        if not judged.any():
            return np.empty(0)
        squares = (self.voltage_V - steps.voltage_V)[:, judged] ** 2
        return 1e3 * np.sqrt(np.average(squares, axis=1, weights=steps.duration_s[judged]))


def set_score(
    models: Sequence[FittedModel], one_C: float, score: Score, moves_soc: Sequence[float] = ()
) -> SetScore:
    """Each model moves the log's first SOC. If no fit has said how far, the log's rests do."""
    steps = steps_of([score], one_C, _MOST_STEPS)
    if not moves_soc:
        rough = steps_of([score], one_C, _ROUGH_STEPS)
        moves_soc = [_move_soc(each, one_C, rough) for each in models]
    found = (
        signals_of(x, one_C, steps, move)[0] for x, move in zip(models, moves_soc, strict=True)
    )
    moved = replace(steps, soc=steps.soc + moves_soc[0])
    return SetScore(score.log.name, moved, np.array([*found]))


def _move_soc(model: FittedModel, one_C: float, steps: Steps) -> float:
    time_s, is_loaded = np.cumsum(steps.duration_s), np.abs(steps.mean_A) > _REST_RATE * one_C
    loaded_s = np.maximum.accumulate(np.where(is_loaded, time_s, -np.inf))
    rests = (time_s - loaded_s > _RESTED_S) & np.isfinite(steps.voltage_V)
    # Near empty the voltage goes on rising for hours, and says little.
    doubt_V = _ERROR_V * np.where(steps.soc > _EMPTY_SOC, 1, 20) * np.sqrt(max(rests.sum(), 1) / 4)

    def cost(move: float) -> float:
        errors = (signals_of(model, one_C, steps, move)[0] - steps.voltage_V) / doubt_V
        return float(np.sum(errors[rests] ** 2) + (move / _SOC_ERROR) ** 2)

    bounds = -_FURTHEST_SOC, _FURTHEST_SOC
    return float(minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 2e-4}).x)
