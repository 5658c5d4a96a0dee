"""A set's error on a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from cellwright.lab.fitting.scores import SCORED_ABOVE_SOC, Score
from cellwright.lab.physics.predictor import signals_of
from cellwright.lab.physics.steps import Steps, steps_of
from cellwright.plant.aged.fitted import FittedModel
from cellwright.plant.cells.full_circuit import FullCell

_EMPTY_SOC = 0.1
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


def set_score(models: Sequence[FittedModel], cell: FullCell, score: Score) -> SetScore:
    """The log's first SOC is found from its rests alone, by the first model."""
    one_C = cell.capacity_Ah
    steps = steps_of([score], one_C, _MOST_STEPS)
    time_s, is_loaded = np.cumsum(steps.duration_s), np.abs(steps.mean_A) > _REST_RATE * one_C
    loaded_s = np.maximum.accumulate(np.where(is_loaded, time_s, -np.inf))
    rests = (time_s - loaded_s > _RESTED_S) & np.isfinite(steps.voltage_V) & ~steps.is_first
    # Near empty the voltage goes on rising for hours, and says little.
    doubt_V = _ERROR_V * np.where(steps.soc > _EMPTY_SOC, 1, 20)

    def errors(move: np.ndarray) -> np.ndarray:
        model_V = signals_of(models[0], one_C, steps, _SOC_ERROR * (move[0] - 1))[0]
        found = ((model_V - steps.voltage_V) / doubt_V)[rests] / np.sqrt(max(rests.sum(), 1) / 4)
        return np.r_[found, move[0] - 1]

    move_soc = _SOC_ERROR * (least_squares(errors, [1.0], diff_step=0.02, max_nfev=10).x[0] - 1)
    voltage_V = np.array([signals_of(each, one_C, steps, move_soc)[0] for each in models])
    return SetScore(score.log.name, replace(steps, soc=steps.soc + move_soc), voltage_V)
