"""A PyBaMM model, as a rule the DFN, as a plant: built once, then stepped by implicit Euler.

PyBaMM's own solvers restart whenever the current changes, which here is at every sample.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg import lapack

from cellwright.common.errors import DataError, PlantError
from cellwright.plant.cells.pybamm_casadi import CURRENT, to_function
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm

_MESH = {"x_n": 10, "x_s": 4, "x_p": 10}
_OUTPUTS = {
    "voltage_V": "Voltage [V]",
    "core_temp_degC": "Volume-averaged cell temperature [C]",
    # Lithium plates where this is negative, and in a charge it is lowest beside the separator.
    "anode_potential_V": (
        "Negative electrode surface potential difference at separator interface [V]"
    ),
}
_STOICHIOMETRIES = ("Negative particle stoichiometry", "Positive particle stoichiometry")
_TOLERANCE, _DIVERGED = 1e-6, 1e6
_ITERATIONS = 30
_STALE_AFTER = 3
_DAMPINGS = 0.5 ** np.arange(12)
_HALVINGS = 6
_LONGEST_STEP_S = 2.5


def simulation(
    cell: PybammCell, soc: float, first_degC: float, ambient_degC: float, current_A: Any = "[input]"
) -> tuple[Any, float]:
    """With the capacity in coulombs. In PyBaMM, positive current discharges."""
    model, values, capacity_C = cell.model(soc, first_degC, ambient_degC)
    values[CURRENT] = current_A
    mesh = model.default_var_pts | _MESH
    return import_pybamm().Simulation(model, parameter_values=values, var_pts=mesh), capacity_C


@dataclass(frozen=True)
class _Equations:
    """Each function takes the new values, the last ones, and the current with the step's length."""

    capacity_C: float
    first: np.ndarray
    residual: ca.Function
    jacobian: ca.Function
    outputs: ca.Function


@lru_cache(maxsize=2)
def _equations(cell: PybammCell, soc: float, first_degC: float, ambient_degC: float) -> _Equations:
    built, capacity_C = simulation(cell, soc, first_degC, ambient_degC)
    with cell.blamed():
        built.build()
        msmr = built.model.options["particle"] == "MSMR"
        conserved = _STOICHIOMETRIES if msmr else ()
        model, first = to_function(built.built_model, _OUTPUTS.values(), conserved)
    size = np.maximum(np.abs(first), 1)
    new, last = ca.SX.sym("new", len(first)), ca.SX.sym("last", len(first))
    current_A, step_s = ca.vertsplit(drive := ca.SX.sym("drive", 2))
    rates, algebraic, outputs, held = model(new * ca.DM(size), -current_A)
    states = rates.numel()
    gains = step_s * rates / ca.DM(size[:states])
    residual = ca.vertcat((new - last)[:states] - gains, algebraic)
    if msmr:
        # Its states are potentials, and a step in those would create or lose lithium.
        slopes = ca.jacobian(held, new)[:, :states]
        rows = slopes.sparsity().get_triplet()[1]
        residual[rows] = held - ca.substitute(held, new, last) - slopes @ gains
    expressions = residual, ca.jacobian(residual, new), outputs
    functions = (
        ca.Function("dfn", [new, last, drive], [ca.densify(each)], {"cse": True})
        for each in expressions
    )
    return _Equations(capacity_C, first / size, *functions)


class _Bound:
    """A function on arrays that stay in place, which saves converting them at every call."""

    def __init__(self, function: ca.Function, arguments: list[np.ndarray]) -> None:
        self._buffer, self._evaluate = function.buffer()
        self._result = np.empty(function.numel_out())
        for index, argument in enumerate(arguments):
            self._buffer.set_arg(index, memoryview(argument.data))
        self._buffer.set_res(0, memoryview(self._result.data))

    def __call__(self) -> np.ndarray:
        self._evaluate()
        return self._result


class DfnPlant:
    """The SOC is the position in the stoichiometry window."""

    def __init__(
        self, cell: PybammCell, soc: float, first_degC: float, ambient_degC: float
    ) -> None:
        equations = _equations(cell, soc, first_degC, ambient_degC)
        self._soc, self.capacity_C = soc, equations.capacity_C
        self._factors: Any = None
        self._signals: dict[str, float] = {}
        self._new = equations.first.copy()
        self._last = equations.first.copy()
        self._drive = np.zeros(2)
        self._residual, self._jacobian, self._outputs = (
            _Bound(each, [self._new, self._last, self._drive])
            for each in (equations.residual, equations.jacobian, equations.outputs)
        )
        self._small_A = min(1.0, self.capacity_C / 3600 / 5)
        try:
            self.advance({"current_A": 0.0}, 0.0)
        except PlantError as error:
            raise DataError(
                f"{cell.name or 'LCO'} has no solution at rest at SOC {soc:g} and "
                f"{ambient_degC:g} °C. Check that its functions hold there."
            ) from error
        self._factors = None

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        return self._signals | {"current_A": self._drive[0]}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        steps = max(math.ceil(duration_s / _LONGEST_STEP_S), 1)
        self._advance(inputs["current_A"], duration_s, steps)

    def step_within(self, current_A: float, duration_s: float, limit_V: float) -> bool:
        """One step, however long, unless its current would drive the voltage beyond the limit."""
        before = self._new.copy(), self._drive[0], self._soc, self._signals
        with suppress(PlantError):
            self._advance(current_A, duration_s, 1)
            if current_A * (self._signals["voltage_V"] - limit_V) <= 0:
                return True
        self._new[:], self._drive[0], self._soc, self._signals = before
        self._last[:], self._factors = self._new, None
        return False

    def _advance(self, current_A: float, duration_s: float, steps: int) -> None:
        peak_V = -math.inf
        for _ in range(steps):
            if not self._step(current_A, duration_s / steps, _HALVINGS):
                raise PlantError(
                    f"The DFN model has no solution at {current_A:.4g} A and SOC {self._soc:.3f}. "
                    "Lower the current."
                )
            outputs = dict(zip(_OUTPUTS, self._outputs().tolist(), strict=True))
            peak_V = max(peak_V, outputs["voltage_V"])
        self._soc += current_A * duration_s / self.capacity_C
        self._signals = {"soc": self._soc, **outputs, "peak_voltage_V": peak_V}

    def _step(self, current_A: float, duration_s: float, halvings: int) -> bool:
        last_A = self._drive[0]
        change_A = current_A - last_A
        steady = duration_s == self._drive[1] and abs(change_A) < self._small_A
        trend = (self._new - self._last) * steady
        self._last[:] = self._new
        self._new += trend
        self._drive[:] = current_A, duration_s
        if self._solve() or self._solve_damped():
            return True
        # Shorter steps follow a steep stretch of an electrode's potential.
        self._new[:], self._drive[0], self._factors = self._last, last_A, None
        halves = (self._step(current_A, duration_s / 2, halvings - 1) for _ in range(2))
        return halvings > 0 and all(halves)

    def _solve(self) -> bool:
        """Newton's method, which keeps its factors for as long as they converge quickly."""
        for iteration in range(_ITERATIONS):
            change = self._change(fresh=self._factors is None or iteration >= _STALE_AFTER)
            self._new -= change
            if not _TOLERANCE <= np.abs(change).max() < _DIVERGED:
                break
        return bool(np.abs(change).max() < _TOLERANCE)

    def _solve_damped(self) -> bool:
        """Newton's method overshoots on a large change of current. Here each move is cut down
        until the next one would be smaller.
        """
        self._new[:] = self._last
        for _ in range(_ITERATIONS):
            start, change = self._new.copy(), self._change(fresh=True)
            largest = np.abs(change).max()
            for share in _DAMPINGS:
                self._new[:] = start - share * change
                if largest < _TOLERANCE:
                    return True
                if np.abs(self._change(fresh=False)).max() < largest:
                    break
            else:
                return False
        return False

    def _change(self, fresh: bool) -> np.ndarray:
        if fresh:
            matrix = self._jacobian().reshape(len(self._new), -1, order="F")
            self._factors = lapack.dgetrf(matrix)[:2]
        change: np.ndarray = lapack.dgetrs(*self._factors, self._residual())[0]
        return change
