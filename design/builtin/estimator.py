"""A bounded extended Kalman filter for any circuit cell, as an MPC's observer."""

from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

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
_NEGLIGIBLE = 1e-15  # its square is still a normal number in single precision


def or_else(reading: ca.SX, stand_in: ca.SX) -> ca.SX:
    """The guard turns a bad reading into NaN."""
    return ca.if_else(_is_good(reading), reading, stand_in)


def counted(soc: ca.SX, lost: ca.SX, change: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The SOC after a change, and what rounding took from it, to add to the next (Kahan). The
    bounds also keep CasADi from simplifying that to zero."""
    owed = change + lost
    later = ca.fmin(ca.fmax(soc + owed, _LOWEST[0]), _HIGHEST[0])
    return later, ca.if_else(later == soc + owed, owed - (later - soc), 0)


def triangular(root: ca.SX) -> ca.SX:
    """A lower triangle L with L L' = root root', by Givens rotations of the columns."""
    rows, columns = root.size1(), ca.horzsplit(root)
    for i in range(rows):
        for j in reversed(range(i + 1, len(columns))):
            kept, moved = columns[i], columns[j]
            if moved[i].is_zero():
                continue
            length = ca.sqrt(kept[i] ** 2 + moved[i] ** 2)
            cosine = ca.if_else(length > _NEGLIGIBLE, kept[i] / length, 1)
            sine = ca.if_else(length > _NEGLIGIBLE, moved[i] / length, 0)
            columns[i], columns[j] = cosine * kept + sine * moved, cosine * moved - sine * kept
            columns[j][i] = 0
    return ca.horzcat(*columns[:rows])


def _is_good(reading: ca.SX) -> ca.SX:
    return ca.fabs(reading) < np.inf


@dataclass(frozen=True)
class Estimator:
    """It estimates the SOC, the RC pair's voltage, and four factors on the nominal `cell`: of R₀,
    1/(R₁C₁), 1/C₁ and 1/capacity, in which the model is nearly linear.

    It keeps a triangular root of the covariance, which rounding therefore cannot make negative.
    `memory` is the observer's: the estimate, that root, what rounding has taken from the SOC, and a
    started flag.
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
        # Its first column then holds the root of the error's variance, over the gain times that.
        seen = _is_good(voltage_V) * slopes @ root
        joint = triangular(ca.blockcat(ca.sqrt(noise_V2), seen, ca.SX(_SIZE, 1), root))
        correction = joint[1:, 0] / joint[0, 0] * or_else(voltage_V - expected_V, 0)
        root = joint[1:, 1:]
        estimate = ca.fmin(ca.fmax(later + correction, ca.DM(_LOWEST)), ca.DM(_HIGHEST))
        passed = self._model(before[2:]).soc_change(current_A, self.sample_s)
        estimate[0], lost = counted(before[0], lost, passed + correction[0])
        lower = ca.vertcat(*(root[i, j] for i, j in zip(*np.tril_indices(_SIZE), strict=True)))
        values, value_slopes = self._reported(estimate)
        deviations = ca.sqrt(ca.sum2((value_slopes @ root) ** 2))
        return [ca.vertcat(estimate, lower, lost, 1), ca.vertcat(values, deviations)]

    @property
    def _root(self) -> ca.SX:
        matrix = ca.SX(_SIZE, _SIZE)
        for value, i, j in zip(
            ca.vertsplit(self.memory[_SIZE:-2]), *np.tril_indices(_SIZE), strict=True
        ):
            matrix[i, j] = value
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
