"""A bounded extended Kalman filter for any circuit cell, as an MPC's observer."""

from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

from cellwright.plant.circuit import CircuitCell

PARAMETERS = ("r0_ohm", "r1_ohm", "c1_F", "capacity_Ah")
ESTIMATES = tuple(
    f"{kind}_{name}" for kind in ("estimated", "deviation") for name in ("soc", *PARAMETERS)
)
_SIZE = 6
# Readings that are wrong but believed must not take the estimate where the model means nothing.
_LOWEST = (-0.1, -2.0, 0.4, 0.4, 0.4, 0.4)
_HIGHEST = (1.1, 2.0, 2.5, 2.5, 2.5, 2.5)
# Early corrections are linearised about a poor estimate. Doubting each in proportion to the
# square of the remaining uncertainty keeps that error out of the reported bands.
_CURVATURE = 0.5


def or_else(reading: ca.SX, stand_in: ca.SX) -> ca.SX:
    """The guard turns a bad reading into NaN."""
    return ca.if_else(_is_good(reading), reading, stand_in)


def _is_good(reading: ca.SX) -> ca.SX:
    return ca.fabs(reading) < np.inf


@dataclass(frozen=True)
class Estimator:
    """It estimates the SOC, the RC pair's voltage, and four factors on the nominal `cell`: of R₀,
    1/(R₁C₁), 1/C₁ and 1/capacity, in which the model is nearly linear.

    `memory` is the observer's: the estimate, its covariance's lower triangle, and a started flag.
    """

    cell: CircuitCell
    sample_s: float
    voltage_noise_V: float
    current_noise_A: float
    prior_deviation: float = 0.15
    capacity_deviation: float = 0.15
    first_soc_deviation: float = 0.0

    @cached_property
    def memory(self) -> ca.SX:
        return ca.SX.sym("memory", _SIZE + _SIZE * (_SIZE + 1) // 2 + 1)

    @property
    def state(self) -> ca.SX:
        return self.memory[:2]

    @property
    def belief(self) -> ca.SX:
        """What a problem shares between stages: the factors and the covariance."""
        return self.memory[2:-1]

    @property
    def model(self) -> CircuitCell:
        return self._model(self.memory[2:_SIZE])

    def deviation(self, value: ca.SX, state: ca.SX, rounding: float) -> ca.SX:
        """Of an expression of `model` and of `state`, if that is as uncertain as the estimate."""
        slopes = ca.jacobian(value, ca.vertcat(state, self.memory[2:_SIZE]))
        return ca.sqrt(ca.fmax(slopes @ self._covariance @ slopes.T, 0) + rounding**2)

    def update(self, voltage_V: ca.SX, current_A: ca.SX, first_soc: ca.SX) -> list[ca.SX]:
        """The next memory, and the ESTIMATES. The current is the one of the sample just ended.
        Without a good voltage the estimate is only moved on.
        """
        started = self.memory[-1]
        factors = [*[self.prior_deviation] * 3, self.capacity_deviation]
        prior = np.diag([self.first_soc_deviation, 0, *factors]) ** 2
        estimate = ca.if_else(started, self.memory[:_SIZE], ca.vertcat(first_soc, 0, 1, 1, 1, 1))
        covariance = started * self._covariance + (1 - started) * ca.DM(prior)
        later, moves, pushed, expected_V, slopes, direct = self._linearised(estimate, current_A)
        covariance = moves @ covariance @ moves.T + self.current_noise_A**2 * pushed @ pushed.T
        doubt_V = _CURVATURE * later[1] * ca.trace(covariance[3:5, 3:5])
        doubt_V2 = doubt_V**2 + (_CURVATURE * 10 * covariance[0, 0]) ** 2
        noise_V2 = self.voltage_noise_V**2 + (direct * self.current_noise_A) ** 2 + doubt_V2
        spread = _is_good(voltage_V) * covariance @ slopes.T
        variance_V2 = slopes @ spread + noise_V2
        estimate = later + spread * or_else(voltage_V - expected_V, 0) / variance_V2
        estimate = ca.fmin(ca.fmax(estimate, ca.DM(_LOWEST)), ca.DM(_HIGHEST))
        covariance -= spread @ spread.T / variance_V2
        lower = ca.vertcat(
            *(covariance[i, j] for i, j in zip(*np.tril_indices(_SIZE), strict=True))
        )
        values, value_slopes = self._reported(estimate)
        variances = ca.sum2((value_slopes @ covariance) * value_slopes)
        return [ca.vertcat(estimate, lower, 1), ca.vertcat(values, ca.sqrt(ca.fmax(variances, 0)))]

    @property
    def _covariance(self) -> ca.SX:
        matrix = ca.SX.zeros(_SIZE, _SIZE)
        for value, i, j in zip(
            ca.vertsplit(self.memory[_SIZE:-1]), *np.tril_indices(_SIZE), strict=True
        ):
            matrix[i, j] = matrix[j, i] = value
        return matrix

    def _model(self, factors: ca.SX) -> CircuitCell:
        cell, (series, rate, elastance, filling) = self.cell, ca.vertsplit(factors)
        return replace(
            cell,
            r0_ohm=lambda soc: series * cell.r0_ohm(soc),
            r1_ohm=lambda soc: elastance / rate * cell.r1_ohm(soc),
            c1_F=lambda soc: cell.c1_F(soc) / elastance,
            capacity_Ah=cell.capacity_Ah / filling,
        )

    def _linearised(self, estimate: ca.SX, current_A: ca.SX) -> list[ca.SX]:
        at, flowing_A = ca.SX.sym("at", _SIZE), ca.SX.sym("flowing_A")
        model, given = self._model(at[2:]), [at, flowing_A]
        later = ca.vertcat(model.advance(at[:2], flowing_A, self.sample_s), at[2:])
        moved = ca.Function("moved", given, [later, *(ca.jacobian(later, each) for each in given)])
        voltage_V = model.voltage_V(at[:2], flowing_A)
        seen = ca.Function(
            "seen", given, [voltage_V, *(ca.jacobian(voltage_V, each) for each in given)]
        )
        prediction = moved(estimate, current_A)
        return [*prediction, *seen(prediction[0], current_A)]

    def _reported(self, estimate: ca.SX) -> tuple[ca.SX, ca.SX]:
        at = ca.SX.sym("at", _SIZE)
        model = self._model(at[2:])
        curves = (getattr(model, name)(at[0]) for name in PARAMETERS[:3])
        values = ca.vertcat(at[0], *curves, model.capacity_Ah)
        return ca.Function("reported", [at], [values, ca.jacobian(values, at)])(estimate)
