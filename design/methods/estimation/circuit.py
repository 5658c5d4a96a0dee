"""A bounded extended Kalman filter for any circuit cell, as an MPC's observer."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.memory import Memory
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
_CIRCUIT = 6  # of the states
# Readings that are wrong but believed must not take the estimate where the model means nothing.
_LOWEST = (-0.1, -2.0, 0.4, 0.4, 0.4, 0.4, -0.3, -1e3)
_HIGHEST = (1.1, 2.0, 2.5, 2.5, 2.5, 2.5, 0.3, 1e3)
# Early corrections are linearised about a poor estimate. Doubting each in proportion to the
# square of the remaining uncertainty keeps that error out of the reported bands.
_CURVATURE = 0.5
# A cell that is not the model. Its circuit changes by this share while a whole charge passes. Its
# error follows the current as diffusion does, in this time, and is known to this share.
_WANDER, _SLOW_S, _SLOW_SHARE = 0.3, 600.0, 1.0
_MISPLACED_SOC = 0.01  # of its curve, which no reading shows
_QUICK_SHARE = 0.1  # of the load's voltage, in each reading


@dataclass(frozen=True)
class Errors:
    """Deviations of what a real cell and its sensors add. `model_V` is zero if the plant is the
    model. A cell with hysteresis starts `half_gap_V` below the curve, which is a charge's."""

    gain: float
    model_V: float
    offset_V: float
    offset_A: float
    half_gap_V: float = 0.0
    slow_ohm: float = 0.0  # what a long charge adds, beyond the reach of the one pair


@dataclass(frozen=True)
class Estimator:
    """It estimates the SOC, the RC pair's voltage, and four factors on the nominal `cell`: of R₀,
    1/(R₁C₁), 1/C₁ and 1/capacity, in which the model is nearly linear. With `errors`, it also
    estimates the voltage's error and the current's offset.
    """

    cell: CircuitCell
    sample_s: float
    voltage_noise_V: float
    current_noise_A: float
    prior_deviation: float = 0.15
    capacity_deviation: float = 0.15
    first_soc_deviation: float = 0.0
    errors: Errors | None = None

    @property
    def _size(self) -> int:
        return _CIRCUIT + (2 if self.errors else 0)

    @property
    def error_V(self) -> Any:
        """By how much the reading lies above the model's voltage."""
        return self.memory["error_V"] if self.errors else 0

    @cached_property
    def memory(self) -> Memory:
        """`lost` is what rounding has taken from the SOC."""
        errors = dict.fromkeys(("error_V", "offset_A"), int(bool(self.errors)))
        root = self._size * (self._size + 1) // 2
        return Memory(soc=1, pair_V=1, factors=4, **errors, root=root, lost=1, started=1)

    @property
    def state(self) -> ca.SX:
        return ca.vertcat(self.memory["soc"], self.memory["pair_V"])

    @property
    def _constants(self) -> ca.SX:
        return ca.vertcat(*(self.memory[name] for name in ("factors", "error_V", "offset_A")))

    @property
    def belief(self) -> ca.SX:
        """What a problem shares between stages."""
        return ca.vertcat(self._constants, self.memory["root"])

    @property
    def model(self) -> CircuitCell:
        return self._model(self.memory["factors"])

    def deviation(self, value: ca.SX, state: ca.SX, rounding: float) -> ca.SX:
        """Of an expression of `model` and of `state`, if that is as uncertain as the estimate."""
        slopes = ca.jacobian(value, ca.vertcat(state, self._constants))
        return ca.sqrt(ca.sumsqr(slopes @ self._root) + rounding**2)

    def update(self, voltage_V: ca.SX, current_A: ca.SX, first_soc: ca.SX) -> list[ca.SX]:
        """The next memory, and the ESTIMATES. The current is the one of the sample just ended.
        Without a good voltage the estimate is only moved on.
        """
        lost, started = self.memory["lost"], self.memory["started"]
        errors, size = self.errors, self._size
        factors = [*[self.prior_deviation] * 3, self.capacity_deviation]
        more = [np.hypot(errors.offset_V, errors.model_V), errors.offset_A] if errors else []
        half_gap_V = errors.half_gap_V if errors else 0  # it fades at the start, as the pair does
        prior = ca.diag(ca.DM([self.first_soc_deviation, half_gap_V, *factors, *more]))
        first = ca.vertcat(first_soc, -half_gap_V, 1, 1, 1, 1, *[0] * len(more))
        before = ca.if_else(started, ca.vertcat(self.state, self._constants), first)
        root = started * self._root + (1 - started) * prior
        later, moves, pushed, expected_V, slopes, direct = self._linearised(before, current_A)
        strayed, quick_V = self._straying(before, current_A)
        root = triangular(ca.horzcat(moves @ root, self.current_noise_A * pushed, strayed))
        doubt_V = _CURVATURE * later[1] * ca.sumsqr(root[3:5, :])
        doubt_V2 = doubt_V**2 + (_CURVATURE * 10 * ca.sumsqr(root[0, :])) ** 2 + quick_V**2
        noise_V2 = self.voltage_noise_V**2 + (direct * self.current_noise_A) ** 2 + doubt_V2
        correction, root = corrected(root, slopes, ca.sqrt(noise_V2), voltage_V - expected_V)
        estimate = ca.fmin(
            ca.fmax(later + correction, ca.DM(_LOWEST[:size])), ca.DM(_HIGHEST[:size])
        )
        passed = self._model(before[2:]).soc_change(
            self._flowed_A(before, current_A), self.sample_s
        )
        estimate[0], lost = counted(before[0], lost, passed + correction[0])
        values, value_slopes = self._reported(estimate)
        variances = ca.sum2((value_slopes @ root) ** 2)
        if errors:  # the gain scales the whole circuit, and no reading shows it
            variances[1:] += (errors.gain * values[1:]) ** 2
        if errors and errors.model_V:
            variances[0] += _MISPLACED_SOC**2
            variances[-1] += (_MISPLACED_SOC * values[-1]) ** 2
        return [ca.vertcat(estimate, packed(root), lost, 1), ca.vertcat(values, ca.sqrt(variances))]

    def _flowed_A(self, estimate: ca.SX, current_A: ca.SX) -> ca.SX:
        return current_A - estimate[-1] if self.errors else current_A

    def _straying(self, estimate: ca.SX, current_A: ca.SX) -> tuple[ca.SX, Any]:
        """The noise on the states, and on the reading, of a cell that is not the model."""
        if not (self.errors and self.errors.model_V):
            return ca.SX(self._size, 0), 0
        cell, soc = self.cell, estimate[0]
        root_passed = ca.sqrt(ca.fabs(cell.soc_change(current_A, self.sample_s)))
        slow_V = self.errors.model_V + _SLOW_SHARE * self.errors.slow_ohm * ca.fabs(current_A)
        renewed_V = slow_V * np.sqrt(2 * self.sample_s / _SLOW_S)
        wander = ca.vertcat(0, 0, *[_WANDER * root_passed] * 3, 0, renewed_V, 0)
        load_V = ca.fabs(cell.r0_ohm(soc) * current_A) + ca.fabs(estimate[1])
        return ca.diag(ca.sparsify(wander)), _QUICK_SHARE * load_V

    @property
    def _root(self) -> ca.SX:
        return unpacked(self.memory["root"], self._size)

    def _model(self, factors: ca.SX) -> CircuitCell:
        cell, (series, rate, elastance, filling) = self.cell, ca.vertsplit(factors[:4])
        return replace(
            cell,
            r0_ohm=lambda soc: series * cell.r0_ohm(soc),
            r1_ohm=lambda soc: elastance / rate * cell.r1_ohm(soc),
            c1_F=lambda soc: cell.c1_F(soc) / elastance,
            capacity_Ah=cell.capacity_Ah / filling,
        )

    def _linearised(self, estimate: ca.SX, current_A: ca.SX) -> list[ca.SX]:
        at, flowing_A = ca.SX.sym("at", self._size), ca.SX.sym("flowing_A")
        model, given = self._model(at[2:]), [at, flowing_A]
        flowed_A = self._flowed_A(at, flowing_A)
        later = ca.vertcat(model.advance(at[:2], flowed_A, self.sample_s), at[2:])
        if self.errors and self.errors.model_V:
            settled_V = self.errors.slow_ohm * flowed_A
            later[_CIRCUIT] += (settled_V - at[_CIRCUIT]) * self.sample_s / _SLOW_S
        moved = ca.Function("moved", given, [later, *(ca.jacobian(later, each) for each in given)])
        voltage_V = model.voltage_V(at[:2], flowed_A) + (at[_CIRCUIT] if self.errors else 0)
        seen = ca.Function(
            "seen", given, [voltage_V, *(ca.jacobian(voltage_V, each) for each in given)]
        )
        prediction = moved(estimate, current_A)
        return [*prediction, *seen(prediction[0], current_A)]

    def _reported(self, estimate: ca.SX) -> tuple[ca.SX, ca.SX]:
        at = ca.SX.sym("at", self._size)
        model = self._model(at[2:])
        curves = (getattr(model, name)(at[0]) for name in PARAMETERS[:3])
        values = ca.vertcat(at[0], *curves, model.capacity_Ah)
        return ca.Function("reported", [at], [values, ca.jacobian(values, at)])(estimate)
