"""A bounded extended Kalman filter for any circuit cell, as an MPC's observer."""

from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca

from cellwright.design.methods.estimation.kalman import (
    corrected,
    counted,
    packed,
    triangular,
    unpacked,
)
from cellwright.plant.cells.circuit import CircuitCell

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


@dataclass(frozen=True)
class Estimator:
    """It estimates the SOC, the RC pair's voltage, and four factors on the nominal `cell`: of R₀,
    1/(R₁C₁), 1/C₁ and 1/capacity, in which the model is nearly linear.

    `memory` is the observer's: the estimate, the covariance's root, what rounding has taken from
    the SOC, and a started flag.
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
        return ca.SX.sym("memory", _SIZE + _SIZE * (_SIZE + 1) // 2 + 2)

    @property
    def state(self) -> ca.SX:
        return self.memory[:2]

    @property
    def belief(self) -> ca.SX:
        """What a problem shares between stages: the factors and the covariance's root."""
        return self.memory[2:-2]

    @property
    def model(self) -> CircuitCell:
        return self._model(self.memory[2:_SIZE])

    def deviation(self, value: ca.SX, state: ca.SX, rounding: float) -> ca.SX:
        """Of an expression of `model` and of `state`, if that is as uncertain as the estimate."""
        slopes = ca.jacobian(value, ca.vertcat(state, self.memory[2:_SIZE]))
        return ca.sqrt(ca.sumsqr(slopes @ self._root) + rounding**2)

    def update(self, voltage_V: ca.SX, current_A: ca.SX, first_soc: ca.SX) -> list[ca.SX]:
        """The next memory, and the ESTIMATES. The current is the one of the sample just ended.
        Without a good voltage the estimate is only moved on.
        """
        lost, started = self.memory[-2], self.memory[-1]
        factors = [*[self.prior_deviation] * 3, self.capacity_deviation]
        prior = ca.diag(ca.DM([self.first_soc_deviation, 0, *factors]))
        before = ca.if_else(started, self.memory[:_SIZE], ca.vertcat(first_soc, 0, 1, 1, 1, 1))
        root = started * self._root + (1 - started) * prior
        later, moves, pushed, expected_V, slopes, direct = self._linearised(before, current_A)
        root = triangular(ca.horzcat(moves @ root, self.current_noise_A * pushed))
        doubt_V = _CURVATURE * later[1] * ca.sumsqr(root[3:5, :])
        doubt_V2 = doubt_V**2 + (_CURVATURE * 10 * ca.sumsqr(root[0, :])) ** 2
        noise_V2 = self.voltage_noise_V**2 + (direct * self.current_noise_A) ** 2 + doubt_V2
        correction, root = corrected(root, slopes, ca.sqrt(noise_V2), voltage_V - expected_V)
        estimate = ca.fmin(ca.fmax(later + correction, ca.DM(_LOWEST)), ca.DM(_HIGHEST))
        passed = self._model(before[2:]).soc_change(current_A, self.sample_s)
        estimate[0], lost = counted(before[0], lost, passed + correction[0])
        values, value_slopes = self._reported(estimate)
        deviations = ca.sqrt(ca.sum2((value_slopes @ root) ** 2))
        return [ca.vertcat(estimate, packed(root), lost, 1), ca.vertcat(values, deviations)]

    @property
    def _root(self) -> ca.SX:
        return unpacked(self.memory[_SIZE:-2], _SIZE)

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
