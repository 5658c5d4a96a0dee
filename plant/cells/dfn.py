"""A PyBaMM model, as a rule the DFN, is built once and then stepped by the implicit Euler method.

PyBaMM's own solvers restart whenever the current changes, which here is at every sample. The steps
are at most 2.5 s long, and tests hold the voltage within 3 mV of PyBaMM's solver on the same mesh.
`charge-fast` has a finer plant of its own.

The cell is empty where its OCV equals the lower cut-off, and full where it equals the upper one.
Its capacity is the charge between the two, which differs from the nominal capacity.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from cellwright.common.errors import DataError, PlantError
from cellwright.plant.cells.newton import Bound, Newton
from cellwright.plant.cells.pybamm_casadi import CURRENT, to_function
from cellwright.plant.cells.pybamm_cell import PybammCell, import_pybamm

_MESH = {"x_n": 10, "x_s": 4, "x_p": 10}
OUTPUTS = {
    "voltage_V": "Voltage [V]",
    "core_temp_degC": "Volume-averaged cell temperature [C]",
    # Lithium plates where this is negative, and in a charge it is lowest beside the separator.
    "anode_potential_V": (
        "Negative electrode surface potential difference at separator interface [V]"
    ),
}
_STOICHIOMETRIES = ("Negative particle stoichiometry", "Positive particle stoichiometry")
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
        model, first = to_function(built.built_model, OUTPUTS.values(), conserved)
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


class DfnPlant:
    """The SOC is the position in the stoichiometry window."""

    def __init__(
        self, cell: PybammCell, soc: float, first_degC: float, ambient_degC: float
    ) -> None:
        equations = _equations(cell, soc, first_degC, ambient_degC)
        self._soc, self.capacity_C = soc, equations.capacity_C
        self._signals: dict[str, float] = {}
        self._new = equations.first.copy()
        self._last = equations.first.copy()
        self._drive = np.zeros(2)
        arguments = [self._new, self._last, self._drive]
        self._newton = Newton(equations.residual, equations.jacobian, arguments)
        self._outputs = Bound(equations.outputs, arguments)
        self._small_A = min(1.0, self.capacity_C / 3600 / 5)
        try:
            self.advance({"current_A": 0.0}, 0.0)
        except PlantError as error:
            raise DataError(
                f"{cell.name or 'LCO'} has no solution at rest at SOC {soc:g} and "
                f"{ambient_degC:g} °C. Check that its functions hold there."
            ) from error
        self._newton.forget()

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
        self._last[:] = self._new
        self._newton.forget()
        return False

    def _advance(self, current_A: float, duration_s: float, steps: int) -> None:
        peak_V = -math.inf
        for _ in range(steps):
            if not self._step(current_A, duration_s / steps, _HALVINGS):
                raise PlantError(
                    f"The DFN model has no solution at {current_A:.4g} A and SOC {self._soc:.3f}. "
                    "Lower the current."
                )
            outputs = dict(zip(OUTPUTS, self._outputs().tolist(), strict=True))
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
        if self._newton.solve(self._last):
            return True
        # Shorter steps follow a steep stretch of an electrode's potential.
        self._new[:], self._drive[0] = self._last, last_A
        self._newton.forget()
        halves = (self._step(current_A, duration_s / 2, halvings - 1) for _ in range(2))
        return halvings > 0 and all(halves)
