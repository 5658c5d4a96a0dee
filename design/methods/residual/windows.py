"""Logged samples, cut into windows over which a model predicts from the first sample alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellwright.design.methods.residual.system import System

_SMOOTHING_ORDER = 2


@dataclass(frozen=True)
class Windows:
    """Arrays are indexed by window, then sample. The nominal model is linearised along the
    measurements, so that a rollout's errors follow from its rates by one product.
    """

    rows: np.ndarray
    response: np.ndarray  # from the rates' errors to the states' errors, both flattened
    rate_errors: np.ndarray  # of the nominal model, over each single step
    smooth_rate_errors: np.ndarray  # the same against the Savitzky-Golay derivative
    sample_s: float

    @classmethod
    def cut(
        cls,
        system: System,
        rows: np.ndarray,
        length: int,
        smoothing: int | None,
        alike: bool = False,
    ) -> Self:
        """The last window ends at the last row. Windows that hold a NaN are left out.

        The thesis filters the measured rates alone, so a network learns to cancel the model's
        response to each peak of current. `alike` filters the model's rates too.
        """
        count, states, sample_s = len(rows) // length, system.states, system.sample_s
        rows = rows[len(rows) - count * length :]
        later, slopes = (each.full().T for each in system.linearised(rows.T))
        measured = rows[:, :states]
        rates = (later - measured) / sample_s
        stepped = np.diff(measured, axis=0, append=measured[-1:]) / sample_s
        smoothed = smooth(measured, smoothing, derivative=1) / sample_s if smoothing else stepped
        if smoothing and alike:
            smoothed = rates - smooth(
                np.vstack([(rates - stepped)[:-1], (rates - stepped)[-2]]), smoothing
            )
        slopes = slopes.reshape(count, length, states, states)
        response = np.zeros((count, length, states, length, states))
        for k in range(1, length):
            response[:, k] = np.einsum("wij,wjkl->wikl", slopes[:, k - 1], response[:, k - 1])
            response[:, k, :, k - 1] = sample_s * np.eye(states)
        errors = [(rates - each).reshape(count, length, states) for each in (stepped, smoothed)]
        for each in errors:
            each[:, -1] = 0  # that step leaves the window
        flat = response.reshape(count, length * states, length * states)
        whole = cls(rows.reshape(count, length, -1), flat, errors[0], errors[1], sample_s)
        return whole[np.isfinite(whole.rows.sum((1, 2)) + errors[1].sum((1, 2)))]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: np.ndarray | slice) -> Self:
        parts = self.rows, self.response, self.rate_errors, self.smooth_rate_errors
        rows, response, stepped, smoothed = (part[chosen] for part in parts)
        return type(self)(rows, response, stepped, smoothed, self.sample_s)

    def errors(self, residuals: np.ndarray | float = 0.0) -> np.ndarray:
        """Prediction less measurement, for a model that adds `residuals` to its rates."""
        rates = (self.rate_errors + residuals).reshape(len(self), -1, 1)
        return (self.response @ rates).reshape(self.rate_errors.shape)

    def drifts(self, residuals: np.ndarray | float = 0.0) -> np.ndarray:
        """How fast each window's prediction leaves the measurements. As a least-squares slope, it
        is blind to the first sample's noise and nearly so to the rest.
        """
        times_s = self.sample_s * np.arange(self.rows.shape[1])
        times_s -= times_s.mean()
        return np.einsum("k,wki->wi", times_s / (times_s @ times_s), self.errors(residuals))


def smooth(values: np.ndarray, window: int, derivative: int = 0) -> np.ndarray:
    from scipy.signal import savgol_filter

    known = np.isfinite(values)
    found = savgol_filter(np.where(known, values, 0), window, _SMOOTHING_ORDER, derivative, axis=0)
    near_a_gap = np.convolve(~known.all(axis=1), np.ones(2 * window - 1), "same") > 0
    found[near_a_gap] = np.nan
    return found
