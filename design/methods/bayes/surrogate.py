"""Gaussian processes and acquisition functions, from BoTorch, on the unit cube."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import torch
from botorch.acquisition import analytic
from botorch.models import SingleTaskGP
from botorch.optim.fit import fit_gpytorch_mll_scipy
from gpytorch.mlls import ExactMarginalLogLikelihood

_BETA = 4.0
_REFIT_EVERY = 4
_FIT_ITERATIONS = 30
_LEAST_VARIANCE = 1e-6


class Surrogate:
    """One independent process for each column of `values`. It depends on the data alone, never
    on what was fitted before, so that a resumed study goes the same way.
    """

    def __init__(
        self, points: np.ndarray, values: np.ndarray, deviation: float, real: int | None = None
    ) -> None:
        """Only the first `real` rows are observations; any others are believed for a batch."""
        torch.set_num_threads(1)
        real = real or len(points)
        count = real - real % _REFIT_EVERY if real > 3 * _REFIT_EVERY else real
        given = points[:count].tobytes(), values[:count].tobytes(), count, deviation
        self._centre, self._scale, fitted = _fit(*given)
        self._model = _model(points, (values - self._centre) / self._scale, deviation / self._scale)
        with torch.no_grad():
            for parameter, value in zip(self._model.parameters(), fitted, strict=True):
                parameter.copy_(value)

    def predict(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the deviation of each column."""
        with torch.no_grad(), warnings.catch_warnings(action="ignore"):
            posterior = self._model.posterior(torch.tensor(points)[:, None])
            mean, variance = posterior.mean[:, 0].numpy(), posterior.variance[:, 0].numpy()
        return self._centre + self._scale * mean, self._scale * np.sqrt(variance)

    def log_utility(self, kind: str, best: float) -> Callable[[np.ndarray], np.ndarray]:
        """For a single column that is to be made small, and is `best` so far."""
        model, best = self._model, ((best - self._centre) / self._scale).item()
        if kind == "lcb":
            acquisition = analytic.UpperConfidenceBound(model, _BETA, maximize=False)
        elif kind == "pi":
            acquisition = analytic.LogProbabilityOfImprovement(model, best, maximize=False)
        else:
            acquisition = analytic.LogExpectedImprovement(model, best, maximize=False)

        def utility(points: np.ndarray) -> np.ndarray:
            with torch.no_grad(), warnings.catch_warnings(action="ignore"):
                found = acquisition(torch.tensor(points)[:, None])
                if kind == "lcb":  # how far the bound beats the best, so that chances can weigh it
                    found = torch.nn.functional.softplus(found + best, 20).clamp_min(1e-300).log()
            return found.numpy()

        return utility


def _model(points: np.ndarray, scaled: np.ndarray, deviation: np.ndarray) -> SingleTaskGP:
    variance = np.broadcast_to(deviation**2 + _LEAST_VARIANCE, scaled.shape)
    with warnings.catch_warnings(action="ignore"):
        return SingleTaskGP(*map(torch.tensor, (points, scaled, variance)), outcome_transform=None)


@lru_cache(maxsize=8)
def _fit(point_bytes: bytes, value_bytes: bytes, count: int, deviation: float) -> tuple:
    points, values = (np.frombuffer(each).reshape(count, -1) for each in (point_bytes, value_bytes))
    centre, scale = values.mean(axis=0), np.maximum(values.std(axis=0), max(deviation, 1e-12))
    model = _model(points, (values - centre) / scale, deviation / scale)
    with warnings.catch_warnings(action="ignore"):
        likelihood = ExactMarginalLogLikelihood(model.likelihood, model)
        fit_gpytorch_mll_scipy(likelihood.train(), options={"maxiter": _FIT_ITERATIONS})
    return centre, scale, [parameter.detach() for parameter in model.parameters()]
