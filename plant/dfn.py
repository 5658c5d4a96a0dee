"""PyBaMM's Doyle-Fuller-Newman model as a plant: built once, then stepped by implicit Euler.

PyBaMM's own solvers restart whenever the current changes, which here is at every sample.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg import lapack

from cellwright.plant import lco_cell
from cellwright.plant.errors import PlantError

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


def simulation(
    soc: float, first_degC: float, ambient_degC: float, current_A: Any = "[input]"
) -> Any:
    """In PyBaMM, positive current discharges."""
    os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    values = lco_cell.parameter_values(pybamm, soc, first_degC, ambient_degC)
    values[_CURRENT] = current_A
    model = pybamm.lithium_ion.DFN({"thermal": "lumped", "heat of mixing": "true"})
    return pybamm.Simulation(model, parameter_values=values, var_pts=model.default_var_pts | _MESH)


@dataclass(frozen=True)
class _Equations:
    """Each function takes the new values, the last ones, and the current with the step's length."""

    first: np.ndarray
    residual: ca.Function
    jacobian: ca.Function
    outputs: ca.Function


@lru_cache(maxsize=2)
def _equations(soc: float, first_degC: float, ambient_degC: float) -> _Equations:
    built = simulation(soc, first_degC, ambient_degC)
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
    return _Equations(first / size, *functions)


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

    def __init__(self, soc: float, first_degC: float, ambient_degC: float) -> None:
        equations = _equations(soc, first_degC, ambient_degC)
        self._soc = soc
        self._factors: Any = None
        self._new, self._last, self._drive = (
            equations.first.copy(),
            equations.first.copy(),
            np.zeros(2),
        )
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
        steady = duration_s == self._drive[1] and abs(inputs["current_A"] - self._drive[0]) < 1
        trend = (self._new - self._last) * steady
        self._last[:] = self._new
        self._new += trend
        self._drive[:] = inputs["current_A"], duration_s
        self._solve()
        self._soc += inputs["current_A"] * duration_s / lco_cell.CAPACITY_C
        self._signals = {
            "soc": self._soc,
            **dict(zip(_OUTPUTS, self._outputs().tolist(), strict=True)),
        }

    def _solve(self) -> None:
        """Newton's method, which keeps its factors for as long as they converge quickly."""
        for iteration in range(_ITERATIONS):
            if self._factors is None or iteration >= _STALE_AFTER:
                matrix = self._jacobian().reshape(len(self._new), -1, order="F")
                self._factors = lapack.dgetrf(matrix)[:2]
            change, _ = lapack.dgetrs(*self._factors, self._residual())
            self._new -= change
            if np.abs(change).max() < _TOLERANCE:
                return
        raise PlantError(
            f"The DFN model has no solution at {self._drive[0]:.4g} A and SOC {self._soc:.3f}. "
            "Lower the current."
        )
