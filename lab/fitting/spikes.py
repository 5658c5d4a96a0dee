"""Readings that no cell could give: one or two rows that leap away and come back."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

_WINDOW = 5
_LEAST_V = 0.02


def largest_A(current_A: np.ndarray) -> float:
    """Of the currents that last for more than a spike, if any does."""
    return float(np.abs(_usual(current_A)).max() or np.abs(current_A).max())


def edges(current_A: np.ndarray) -> np.ndarray:
    """The first row after each large step of the current."""
    return np.flatnonzero(np.abs(np.diff(current_A)) > 0.1 * largest_A(current_A)) + 1


def step_resistance_ohm(current_A: np.ndarray, voltage_V: np.ndarray) -> float:
    """Over one row or two, since the voltage may be logged a row late."""
    rows = edges(current_A)
    if not len(rows):
        return 0.0
    steps_A, later = current_A[rows] - current_A[rows - 1], np.minimum(rows + 1, len(current_A) - 1)
    ratios = [(voltage_V[each] - voltage_V[rows - 1]) / steps_A for each in (rows, later)]
    return max(0.0, *(float(np.median(each)) for each in ratios))


def without_spikes(current_A: np.ndarray, voltage_V: np.ndarray) -> tuple[np.ndarray, ...]:
    """The current and the voltage with their neighbours' values in each spike, and which rows
    those are. A leap of one signal is a spike if the other does not explain it.
    """
    resistance_ohm = step_resistance_ohm(current_A, voltage_V)
    leap_V, leap_A = voltage_V - _usual(voltage_V), current_A - _usual(current_A)
    least_V = _LEAST_V + 8 * np.median(np.abs(np.diff(voltage_V)))
    steps_A = np.abs(np.diff(current_A, prepend=current_A[0]))
    explained_V = resistance_ohm * (4 * _near(leap_A) + _near(steps_A) / 2)
    # The last row of a discharge is a peak too, but one that the rows before it lead up to.
    steps_V = np.abs(np.diff(voltage_V, prepend=voltage_V[0]))
    calm_V = np.minimum(np.roll(steps_V, 1), np.roll(steps_V, 2))
    in_voltage = np.abs(leap_V) > least_V + explained_V + 4 * calm_V
    in_voltage &= np.abs(leap_V) > 0.6 * _near(leap_V)  # a spike moves its neighbours' median too
    expected_V = resistance_ohm * np.abs(leap_A)
    in_current = (expected_V > 2 * least_V) & (_near(steps_V) < 0.1 * expected_V)
    return (
        current_A - leap_A * in_current,
        voltage_V - leap_V * in_voltage,
        in_voltage | in_current,
    )


def _usual(values: np.ndarray) -> np.ndarray:
    return median_filter(values, _WINDOW, mode="nearest")


def _near(values: np.ndarray) -> np.ndarray:
    return maximum_filter1d(np.abs(values), _WINDOW)
