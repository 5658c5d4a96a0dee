"""PyBaMM's Doyle-Fuller-Newman model as a plant: built once, then stepped by implicit Euler.

PyBaMM's own solvers restart whenever the current changes, which here is at every sample.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg import lapack

from cellwright.common.errors import PlantError
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm

_CURRENT = "Current function [A]"
_MESH = {"x_n": 10, "x_s": 4, "x_p": 10}
_OUTPUTS = {
    "voltage_V": "Voltage [V]",
    "core_temp_degC": "Volume-averaged cell temperature [C]",
    # Lithium plates where this is negative, and in a charge it is lowest beside the separator.
    "anode_potential_V": (
        "Negative electrode surface potential difference at separator interface [V]"
    ),
}
_TOLERANCE = 1e-6
_ITERATIONS = 30
_STALE_AFTER = 3
_PARTS = 11
_LONGEST_STEP_S = 2.5


def simulation(
    cell: PybammCell, soc: float, first_degC: float, ambient_degC: float, current_A: Any = "[input]"
) -> tuple[Any, float]:
    """With the capacity in coulombs. In PyBaMM, positive current discharges."""
    model, values, capacity_C = cell.model(soc, first_degC, ambient_degC)
    values[_CURRENT] = current_A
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
    built.build()
    parts = built.built_model.export_casadi_objects(list(_OUTPUTS.values()), [_CURRENT])
    values, given = ca.vertcat(parts["x"], parts["z"]), [parts["t"], parts["inputs"]]
    found = [parts["rhs"], parts["algebraic"], ca.vertcat(*parts["variables"].values())]
    model = ca.Function("model", [values, *given], found).expand()
    first = (
        ca.Function("first", given[1:], [ca.vertcat(parts["x0"], parts["z0"])])(0).full().ravel()
    )
    size = np.maximum(np.abs(first), 1)
    new, last = ca.SX.sym("new", len(first)), ca.SX.sym("last", len(first))
    current_A, step_s = ca.vertsplit(drive := ca.SX.sym("drive", 2))
    rates, algebraic, outputs = model(new * ca.DM(size), 0, -current_A)
    states = rates.numel()
    residual = ca.vertcat((new - last)[:states] - step_s * rates / ca.DM(size[:states]), algebraic)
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
        self._new = equations.first.copy()
        self._last = equations.first.copy()
        self._drive = np.zeros(2)
        self._residual, self._jacobian, self._outputs = (
            _Bound(each, [self._new, self._last, self._drive])
            for each in (equations.residual, equations.jacobian, equations.outputs)
        )
        self.advance({"current_A": 0.0}, 0.0)
        self._factors = None

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        return self._signals | {"current_A": self._drive[0]}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        steps, peak_V = max(math.ceil(duration_s / _LONGEST_STEP_S), 1), -math.inf
        for _ in range(steps):
            self._step(inputs["current_A"], duration_s / steps)
            outputs = dict(zip(_OUTPUTS, self._outputs().tolist(), strict=True))
            peak_V = max(peak_V, outputs["voltage_V"])
        self._soc += inputs["current_A"] * duration_s / self.capacity_C
        self._signals = {"soc": self._soc, **outputs, "peak_voltage_V": peak_V}

    def _step(self, current_A: float, duration_s: float) -> None:
        change_A = current_A - self._drive[0]
        trend = (self._new - self._last) * (duration_s == self._drive[1] and abs(change_A) < 1)
        self._last[:] = self._new
        self._new += trend
        self._drive[:] = current_A, duration_s
        if self._solve():
            return
        # Newton's method can overshoot on a large change of current, which is then made in parts.
        self._new[:], self._factors = self._last, None
        for share in np.linspace(1, 0, _PARTS):
            self._drive[0] = current_A - share * change_A
            if not self._solve():
                raise PlantError(
                    f"The DFN model has no solution at {current_A:.4g} A and SOC {self._soc:.3f}. "
                    "Lower the current."
                )

    def _solve(self) -> bool:
        """Newton's method, which keeps its factors for as long as they converge quickly."""
        for iteration in range(_ITERATIONS):
            if self._factors is None or iteration >= _STALE_AFTER:
                matrix = self._jacobian().reshape(len(self._new), -1, order="F")
                self._factors = lapack.dgetrf(matrix)[:2]
            change, _ = lapack.dgetrs(*self._factors, self._residual())
            self._new -= change
            if np.abs(change).max() < _TOLERANCE:
                return True
        return False
