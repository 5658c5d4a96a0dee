"""One model that explains the logs, by SciPy's trust-region least squares.

PyBOP's least squares are SciPy's too, but it simulates through PyBaMM, which is far too slow for
the thousands of runs that a set needs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from cellwright.lab.physics.predictor import Predictor
from cellwright.lab.physics.unknowns import CATHODE_SOC, CURVES, Family, in_deviations, places
from cellwright.plant.aged.chemistry import TABLE_STOICHIOMETRY
from cellwright.plant.cells.full_circuit import OpenCircuit

# A model's errors last, so a log's many rows are worth only so many independent readings.
WORTH = 150
_SOC_ERROR, _FAR = 0.002, 2.0
_CHARGE_WEIGHT, _EMPTY_SOC, _EMPTY_WEIGHT = 1.5, (0.03, 0.12), 0.15
_AT_REST_SOC, _AT_REST_V = np.linspace(0, 1, 201), 0.002


def _steadiness(curve: OpenCircuit, soc: np.ndarray, error_V: float) -> np.ndarray:
    """Where the curve is steep, an error of the count makes a large one of the voltage."""
    moved_V = (curve.at(soc + 0.01) - curve.at(soc - 0.01)) / 0.02 * _SOC_ERROR
    return 1 / np.hypot(error_V, moved_V)


def at_rest(
    family: Family, curve: OpenCircuit, middle: np.ndarray, known: list[float] | None = None
) -> np.ndarray:
    """A first guess, whose two curves make up the circuit's. A `known` guess lends its cathode."""
    free, soc = places("anode_full", "anode_empty", *CURVES), _AT_REST_SOC
    weights = _steadiness(curve, soc, _AT_REST_V) * (50 / len(soc)) ** 0.5
    wanted_V = curve.at(soc)

    def whole(values: np.ndarray) -> np.ndarray:
        guess = middle.copy()
        guess[free] = values
        return guess

    def errors(values: np.ndarray) -> np.ndarray:
        model = family.model(guess := whole(values))
        anode_V, cathode_V = (
            np.interp(x.stoichiometry(soc), TABLE_STOICHIOMETRY, x.potential_V)
            for x in (model.anode, model.cathode)
        )
        return np.r_[
            weights * (cathode_V - anode_V - wanted_V), family.oddness(guess), values - middle[free]
        ]

    first = middle.copy()
    first[places("cathode_V")] = in_deviations("cathode_V", wanted_V[len(soc) // 2] + 0.12)
    slope_V = np.interp(CATHODE_SOC.clip(0.3), soc, np.gradient(wanted_V, soc)).clip(0.03)
    first[places("cathode_slope")] = in_deviations("cathode_slope", np.log(slope_V))
    if known:
        cathode = places("cathode_V", "cathode_slope")
        first[cathode] = np.array(known)[cathode]
    return whole(least_squares(errors, first[free], max_nfev=30, ftol=1e-3).x)


@dataclass(frozen=True)
class Search:
    """`error_V` is what the best model is expected to leave."""

    predictor: Predictor
    curve: OpenCircuit
    error_V: float

    @cached_property
    def worth(self) -> np.ndarray:
        """Of a reading at each step. A charge counts most, and the end of a discharge least."""
        steps = self.predictor.steps
        found = _steadiness(self.curve, steps.soc, self.error_V)
        found *= np.interp(steps.soc, _EMPTY_SOC, (_EMPTY_WEIGHT, 1))
        return found * np.where(steps.current_A > 0, _CHARGE_WEIGHT, 1)

    @cached_property
    def weights(self) -> np.ndarray:
        """Of the voltage and of the anode's potential, where they were logged."""
        return self.worth * np.isfinite(self._logged_V)

    @cached_property
    def scale(self) -> float:
        return float(np.sqrt(WORTH / np.count_nonzero(self.weights[0])))

    @cached_property
    def _logged_V(self) -> np.ndarray:
        return np.array([self.predictor.steps.voltage_V, self.predictor.steps.anode_V])

    def misfit_V(self, guess: np.ndarray) -> float:
        """The RMSE as the fit weighs it."""
        softened = _softened(self._errors(self.predictor.signals(guess)))[0]
        return float(np.sqrt(np.sum(softened**2) / np.sum(self.weights**2)))

    def told(self, guess: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The slopes of the logs' errors and of the priors, each in units of its own doubt."""
        softening = _softened(self._errors(self.predictor.signals(guess)))[1]
        of_logs = ((self.scale * self.weights * softening)[..., None] * slopes)[self.weights > 0]
        of_curves = approx_fprime(guess, self.predictor.family.oddness, 1e-4)
        return np.vstack([of_logs, of_curves, np.eye(len(guess))])

    def solved(self, first: np.ndarray, runs: int, pull: np.ndarray | None = None) -> np.ndarray:
        """For each volt that the anode falls at a step, the cost falls by that step's `pull`."""
        predictor, used = self.predictor, self.weights > 0
        pull = np.zeros(used.shape[1]) if pull is None else pull
        # A square whose root starts this far from zero falls almost in a straight line.
        far, before = 8.0, pull @ predictor.signals(first)[1]

        def residuals(guess: np.ndarray) -> np.ndarray:
            signals = predictor.signals(guess)
            errors = self.scale * _softened(self._errors(signals))[0][used]
            pulled = far + (pull @ signals[1] - before) / far
            return np.r_[errors, predictor.family.oddness(guess), guess, pulled]

        def jacobian(guess: np.ndarray) -> np.ndarray:
            slopes = predictor.slopes(guess)
            return np.vstack([self.told(guess, slopes), pull @ slopes[1] / far])

        # Its first step is as long as its first guess, so that is made 1.
        ones = np.ones(len(first)) / np.sqrt(len(first))
        found = least_squares(
            lambda x: residuals(first + x - ones),
            ones,
            lambda x: jacobian(first + x - ones),
            max_nfev=runs,
            ftol=2e-3,
            xtol=3e-3,
        )
        return np.asarray(first + found.x - ones)

    def _errors(self, signals: np.ndarray) -> np.ndarray:
        return self.weights * np.nan_to_num(signals - self._logged_V)


def _softened(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The square of a large error grows only in proportion to it. With the slope of that."""
    share = (errors / _FAR) ** 2
    return errors / (1 + share) ** 0.25, (1 + share / 2) / (1 + share) ** 1.25
