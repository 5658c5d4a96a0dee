"""Charges at the edge: at each moment, the largest current that keeps every model from plating.

They are at steady temperatures, of new cells, and have no margin. They show where the models
differ, and a real charger is slower.
"""

from collections.abc import Sequence

import numpy as np

from cellwright.lab.physics.predictor import signals_of
from cellwright.lab.physics.steps import Steps
from cellwright.plant.aged.fitted import SPREAD_DEGC, SPREAD_SOC, FittedModel

_STEP_SOC, _LAST_SOC, _STARTS = 0.0125, 0.95, (0.05, 0.35, 0.6)
_KNOWN_SOC = 0.1, _LAST_SOC
_ROUNDS, _LEAST_RATE, _FIRST_RATE = 40, 0.02, 0.2
_DOUBLING_V, _MOST_CHANGE = 0.1, 0.25


def steady(temp_degC: float, socs: np.ndarray, currents_A: np.ndarray, one_C: float) -> Steps:
    """From rest at the first SOC. Each current flows up to its SOC."""
    currents_A, unknown = np.r_[0, currents_A[1:]], np.full(len(socs), np.nan)
    duration_s = np.r_[1, 3600 * one_C * np.diff(socs) / currents_A[1:]]
    temps_degC = np.full(len(socs), float(temp_degC))
    log = np.zeros(len(socs), int)
    return Steps(log, duration_s, currents_A, currents_A, temps_degC, socs, unknown, unknown)


def edge_charge(
    models: Sequence[FittedModel],
    one_C: float,
    temp_degC: float,
    most: tuple[float, float],
    first_soc: float = _STARTS[0],
) -> tuple[Steps, np.ndarray]:
    """With each model's anode. `most` are the largest current and the highest voltage."""
    socs = np.arange(first_soc, _LAST_SOC + _STEP_SOC / 2, _STEP_SOC)
    currents_A = np.full(len(socs), min(_FIRST_RATE * one_C, most[0]))
    for count in range(_ROUNDS):
        steps = steady(temp_degC, socs, currents_A, one_C)
        voltage_V, anode_V = np.swapaxes([signals_of(x, one_C, steps) for x in models], 0, 1)
        room_V = np.minimum(anode_V.min(axis=0), (most[1] - voltage_V[0]) / 2)
        pace = min(1, 2 * (1 - count / _ROUNDS))  # it settles, even where a surface fills
        change = np.clip(room_V / _DOUBLING_V, -_MOST_CHANGE, _MOST_CHANGE) * pace
        currents_A = np.clip(
            currents_A * np.exp(change), min(_LEAST_RATE * one_C, most[0]), most[0]
        )
    return steps, anode_V


def below_the_first_V(
    models: Sequence[FittedModel], one_C: float, largest_A: Sequence[float], highest_V: float
) -> np.ndarray:
    """How far the lowest anode lies below the first model's, at each SPREAD_DEGC and SPREAD_SOC. A
    late start has larger currents at the same SOC, so several starts are tried."""
    found, reach = np.zeros((len(SPREAD_DEGC), len(SPREAD_SOC))), np.diff(SPREAD_SOC)[0] / 2
    for row, temp_degC, most_A in zip(found, SPREAD_DEGC, largest_A, strict=True):
        for first_soc in _STARTS:
            steps, anode_V = edge_charge(models, one_C, temp_degC, (most_A, highest_V), first_soc)
            near = np.abs(steps.soc - SPREAD_SOC.clip(*_KNOWN_SOC)[:, None]) <= reach + 1e-9
            # Where another limit leaves every anode room, part of that room covers the difference.
            below_V = anode_V[0] - (lowest_V := anode_V.min(axis=0)) - lowest_V.clip(0) / 2
            row[:] = np.maximum(row, (near * below_V).max(axis=1))
    return found
