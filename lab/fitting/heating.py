"""The cell's heat capacity and its loss to the air, where the logs show it warming itself."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from cellwright.lab.fitting.model import rounded
from cellwright.lab.fitting.samples import lagged
from cellwright.lab.fitting.scores import Score
from cellwright.plant.cells.full_circuit import FullCell, Thermal

_TIME_CONSTANTS_S = (10.0, 20_000.0)
_LEAST_RISE_K = 1.0
_LEAST_EXPLAINED = 0.7  # of the variance that the chamber and the first temperature leave


def fit_heating(cell: FullCell, scores: Sequence[Score]) -> tuple[Thermal, float] | None:
    """With its RMSE in kelvin. Each log's air is taken to be steady, and is found with the rest,
    because a chamber's own column often holds a set point, or nothing.
    """
    runs = []
    for score in scores:
        samples = score.samples
        # The mean of the power, not the product of the means, which misses the ripple's heat.
        heat_W = samples.power_W - samples.current_A * cell.open_circuit.at(score.soc)
        if score.log.temperature == "measured" and np.ptp(samples.temp_degC) >= _LEAST_RISE_K:
            runs.append((samples.time_s - samples.time_s[0], heat_W, samples.temp_degC))
    if not runs:
        return None

    def solved(log_s: float) -> tuple[float, np.ndarray, np.ndarray]:
        warmed_W, rise_K = np.hstack([_beyond_the_air(*run, np.exp(log_s)) for run in runs])
        resistance_K_W = warmed_W @ rise_K / (warmed_W @ warmed_W or 1)
        return resistance_K_W, rise_K, rise_K - resistance_K_W * warmed_W

    log_s = minimize_scalar(
        lambda x: np.mean(solved(x)[2] ** 2), bounds=np.log(_TIME_CONSTANTS_S), method="bounded"
    ).x
    resistance_K_W, rise_K, errors_K = solved(log_s)
    if resistance_K_W <= 0 or errors_K.var() > (1 - _LEAST_EXPLAINED) * rise_K.var():
        return None
    thermal = Thermal(
        heat_capacity_J_K=rounded(np.exp(log_s) / resistance_K_W),
        loss_W_K=rounded(1 / resistance_K_W),
    )
    return thermal, float(errors_K.std())


def _beyond_the_air(
    time_s: np.ndarray, heat_W: np.ndarray, temp_degC: np.ndarray, time_constant_s: float
) -> np.ndarray:
    """The lagged heat and the temperature, less what any steady air and first temperature give."""
    warmed_W = lagged(np.diff(time_s, prepend=0) / time_constant_s, heat_W)
    air = np.c_[np.ones(len(time_s)), np.exp(-time_s / time_constant_s)]
    both = np.c_[warmed_W, temp_degC]
    return (both - air @ np.linalg.lstsq(air, both)[0]).T
