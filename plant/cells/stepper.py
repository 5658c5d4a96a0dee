"""A PyBaMM model, as a rule the DFN, is built once and then stepped by an implicit method.

PyBaMM's own solvers restart whenever the current changes, which here is at every sample. Plain
steps are implicit Euler steps of at most 2.5 s, and tests hold their voltage within 3 mV of
PyBaMM's solver on the same mesh. `charge-fast` takes fine ones, of order two, which judge an anode
to a millivolt.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import casadi as ca
import numpy as np

from cellwright.common.errors import PlantError
from cellwright.plant.cells.newton import Bound, Newton
from cellwright.plant.cells.pybamm_casadi import CURRENT, to_function

_STOICHIOMETRIES = "Negative particle stoichiometry", "Positive particle stoichiometry"
_TEMPERATURE = "Volume-averaged cell temperature [K]"
# Two implicit Euler stages of this share of a step make Alexander's L-stable method of order two.
STAGE_SHARE = 1 - math.sqrt(0.5)
_JUMP_RATE = 0.1  # in capacities per hour; after a larger change of current, fine steps are short
_AFTER_A_JUMP = (0.0, 0.1, 0.3, 0.6)
_HALVINGS = 6
_STEP, _WARMING, _CURRENT = range(3)


@dataclass(frozen=True)
class Equations:
    """Each function takes the new values, those that an implicit Euler step starts from, and the
    drive: the step's length, the `warming`, the current and any other inputs. The warming is most
    of the work and changes slowly, so fine steps leave it out of Newton's iterations."""

    residual: ca.Function
    jacobian: ca.Function
    warming: ca.Function
    outputs: ca.Function
    signals: tuple[str, ...]  # the names of the outputs
    first: Any  # PyBaMM's expression of the inputs
    size: np.ndarray  # the values are in these units
    temperature: int | None  # its index, for fine steps

    @classmethod
    def of(
        cls, built: Any, outputs: Mapping[str, str], inputs: Mapping[str, float], fine: bool
    ) -> Self:
        """`outputs` gives PyBaMM's name for each signal, and `inputs` a usual value of each."""
        conserved = _STOICHIOMETRIES if built.options["particle"] == "MSMR" else ()
        model, first = to_function(built, outputs.values(), conserved, inputs=inputs)
        size = np.maximum(np.abs(first), 1)
        new, last = ca.SX.sym("new", len(first)), ca.SX.sym("last", len(first))
        drive = ca.SX.sym("drive", 3 + len(inputs))
        given = ca.vertcat(-drive[_CURRENT], drive[3:])  # in PyBaMM, positive current discharges
        rates, algebraic, signals, held = model(new * ca.DM(size), given)
        states, warming, index = rates.numel(), ca.SX(0), None
        gains = drive[_STEP] * rates / ca.DM(size[:states])
        if fine:
            index = next(x[0].start for y, x in built.y_slices.items() if y.name == _TEMPERATURE)
            warming, gains[index] = rates[index] / size[index], drive[_STEP] * drive[_WARMING]
        residual = ca.densify(ca.vertcat((new - last)[:states] - gains, algebraic))
        if conserved:
            # MSMR's states are potentials, and a step in those would create or lose lithium.
            slopes = ca.jacobian(held, new)[:, :states]
            rows = slopes.sparsity().get_triplet()[1]
            residual[rows] = held - ca.substitute(held, new, last) - slopes @ gains
        jacobian = ca.jacobian(residual, new)
        stepping, solving, heating, showing = (
            ca.Function("dfn", [new, last, drive], [each], {"cse": True})
            for each in (residual, jacobian if fine else ca.densify(jacobian), warming, signals)
        )
        first = built.concatenated_initial_conditions
        return cls(stepping, solving, heating, showing, tuple(outputs), first, size, index)


class DfnPlant:
    """It starts at rest. The SOC is a share of its own capacity. The peak voltage and the least
    anode potential are over every stage of the last `advance`."""

    def __init__(
        self, equations: Equations, inputs: Mapping[str, float], soc: float, capacity_C: float
    ) -> None:
        self.capacity_C, self._names = capacity_C, equations.signals
        self._temperature, self._fine = equations.temperature, equations.temperature is not None
        self._longest_s, tolerance = (5.0, 5e-5) if self._fine else (2.5, 1e-6)
        first = equations.first.evaluate(0, inputs={CURRENT: 0.0, **inputs}).ravel()
        self._new = first / equations.size
        # For the next guess: the last plain step's change, or the last fine one's rates.
        self._start, self._trend = self._new.copy(), np.zeros(len(first))
        self._drive = np.array([0.0, 0.0, 0.0, *inputs.values()])
        self._ambient = 3 + [*inputs, "ambient_degC"].index("ambient_degC")
        arguments = [self._new, self._start, self._drive]
        self._newton = Newton(equations.residual, equations.jacobian, arguments, tolerance)
        self._warming = Bound(equations.warming, arguments)
        self._outputs = Bound(equations.outputs, arguments)
        self._signals = {"soc": soc, "rested_s": 0.0}
        self._passed: list[list[float]] = []
        self.advance({"current_A": 0.0}, 0.0)

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        return self._signals | {"current_A": self._drive[_CURRENT]}

    def saved(self) -> Any:
        return self._new.copy(), self._trend.copy(), self._drive.copy(), self._signals

    def restore(self, saved: Any) -> None:
        self._new[:], self._trend[:], self._drive[:], self._signals = saved

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        count = max(math.ceil(duration_s / self._longest_s), 1)
        self._advance(inputs["current_A"], duration_s, count)

    def step_within(self, current_A: float, duration_s: float, limit_V: float) -> bool:
        """One step, however long, unless its current would drive the voltage beyond the limit."""
        before = self.saved()
        with suppress(PlantError):
            self._advance(current_A, duration_s, 1)
            if current_A * (self._signals["voltage_V"] - limit_V) <= 0:
                return True
        self.restore(before)
        self._forget()
        return False

    def live(self, current_A: float, duration_s: float, ambient_degC: float) -> None:
        """One step in a long life, however long. One of a second or less is plain."""
        self._drive[self._ambient] = ambient_degC
        self._fine = duration_s > 1
        try:
            self._advance(current_A, duration_s, 1)
        finally:
            self._fine = True

    def _advance(self, current_A: float, duration_s: float, count: int) -> None:
        before, steps_s, one_C = self._signals, [duration_s / count] * count, self.capacity_C / 3600
        change_A = abs(current_A - self._drive[_CURRENT])
        if self._fine and change_A > _JUMP_RATE * one_C:
            steps_s[:1] = (share * steps_s[0] for share in _AFTER_A_JUMP)
        elif not self._fine and change_A >= min(1.0, one_C / 5):
            self._trend[:] = 0
        self._drive[_CURRENT], self._passed = current_A, []
        if not all(self._step(each_s, _HALVINGS) for each_s in steps_s):
            raise PlantError(
                f"The DFN model has no solution at {current_A:.4g} A and SOC {before['soc']:.3f}. "
                "Lower the current."
            )
        passed = dict(zip(self._names, zip(*self._passed, strict=True), strict=True))
        self._signals = {
            "soc": before["soc"] + current_A * duration_s / self.capacity_C,
            **{name: values[-1] for name, values in passed.items()},
            "peak_voltage_V": max(passed["voltage_V"]),
        }
        if self._temperature is not None:
            self._signals["least_anode_potential_V"] = min(passed["anode_potential_V"])
            self._signals["rested_s"] = 0.0 if current_A else before["rested_s"] + duration_s

    def _step(self, duration_s: float, halvings: int) -> bool:
        before, known = self._new.copy(), len(self._passed)
        if (self._fine_step if self._fine else self._plain_step)(before, duration_s):
            return True
        # Shorter steps follow a steep stretch of an electrode's potential.
        self._new[:] = before
        del self._passed[known:]
        self._forget()
        return halvings > 0 and all(self._step(duration_s / 2, halvings - 1) for _ in range(2))

    def _plain_step(self, before: np.ndarray, duration_s: float) -> bool:
        goes_on = duration_s == self._drive[_STEP] and self._temperature is None
        guess = before + self._trend * goes_on
        if self._temperature is not None and duration_s != self._drive[_STEP]:
            self._newton.forget()
        self._drive[_STEP] = duration_s
        found = self._stage(before, guess)
        self._trend[:] = self._new - before
        if found and (index := self._temperature) is not None:
            self._drive[_WARMING], self._trend[:] = self._warming()[0], 0
            self._new[index] = before[index] + duration_s * self._drive[_WARMING]
        if not duration_s:
            self._forget()
        return found

    def _fine_step(self, before: np.ndarray, duration_s: float) -> bool:
        stage_s, index = STAGE_SHARE * duration_s, self._temperature
        if stage_s != self._drive[_STEP]:
            self._newton.forget()
        self._drive[_STEP] = stage_s
        if not self._stage(before, before + stage_s * self._trend):
            return False
        if not duration_s:
            self._trend[:] = 0
            return True
        first, self._drive[_WARMING] = self._new.copy(), self._warming()[0]
        first[index] = before[index] + stage_s * self._drive[_WARMING]
        start = before + (first - before) * (1 / STAGE_SHARE - 1)
        # The potentials jump with the current, so the last step's rates are the better guess.
        found = self._stage(start, first + (duration_s - stage_s) * self._trend)
        self._trend[:] = (self._new - first) / (duration_s - stage_s)
        return found

    def _stage(self, start: np.ndarray, guess: np.ndarray) -> bool:
        solved = self._new.copy()
        self._start[:], self._new[:] = start, guess
        if found := self._newton.solve(solved):
            self._passed.append(self._outputs().tolist())
        return found

    def _forget(self) -> None:
        self._trend[:] = 0
        self._newton.forget()
