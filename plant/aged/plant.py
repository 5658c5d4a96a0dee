"""An aged cell's DFN as a plant, stepped accurately enough to judge its anode to a millivolt."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellwright.common.errors import PlantError
from cellwright.plant.aged.chemistry import chemistry_of
from cellwright.plant.aged.equations import SIGNALS, Equations, Surroundings, inputs
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.window import Window
from cellwright.plant.cells.newton import Bound, Newton
from cellwright.plant.cells.pybamm_casadi import CURRENT

# Two implicit Euler stages of this share of a step make Alexander's L-stable method of order two.
STAGE_SHARE = 1 - math.sqrt(0.5)
_LONGEST_STEP_S = 5.0
_JUMP_RATE = 0.1  # in capacities per hour; after a larger change of current, the steps are short
_AFTER_A_JUMP = (0.0, 0.1, 0.3, 0.6)
_HALVINGS = 6
_TOLERANCE = 5e-5
_STEP, _WARMING, _CURRENT = range(3)


class AgedPlant:
    """It starts at rest, at the ambient temperature. The SOC is a share of its own capacity. The
    peak voltage and the least anode potential are over every stage of the last `advance`."""

    def __init__(
        self, equations: Equations, ageing: Ageing, soc: float, around: Surroundings
    ) -> None:
        cell = equations.cell
        given = inputs(cell, ageing, soc, around)
        self.capacity_Ah = Window(chemistry_of(cell), ageing).capacity_Ah
        self._new = equations.first.evaluate(0, inputs={CURRENT: 0.0, **given}).ravel()
        self._new /= equations.size
        self._start, self._rates = self._new.copy(), np.zeros(len(self._new))
        self._drive = np.array([0.0, 0.0, 0.0, *given.values()])
        arguments = [self._new, self._start, self._drive]
        self._newton = Newton(equations.residual, equations.jacobian, arguments, _TOLERANCE)
        self._warming, self._temperature = (
            Bound(equations.warming, arguments),
            equations.temperature,
        )
        self._outputs = Bound(equations.outputs, arguments)
        self._signals = {"soc": soc, "rested_s": 0.0}
        self._passed: list[list[float]] = []
        self.advance({"current_A": 0.0}, 0.0)

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        return self._signals | {"current_A": self._drive[_CURRENT]}

    def saved(self) -> Any:
        return self._new.copy(), self._rates.copy(), self._drive.copy(), self._signals

    def restore(self, saved: Any) -> None:
        self._new[:], self._rates[:], self._drive[:], self._signals = saved

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        current_A, before = inputs["current_A"], self._signals
        count = max(math.ceil(duration_s / _LONGEST_STEP_S), 1)
        steps_s = [duration_s / count] * count
        if abs(current_A - self._drive[_CURRENT]) > _JUMP_RATE * self.capacity_Ah:
            steps_s[:1] = (share * steps_s[0] for share in _AFTER_A_JUMP)
        self._drive[_CURRENT], self._passed = current_A, []
        if not all(self._step(each_s, _HALVINGS) for each_s in steps_s):
            raise PlantError(
                f"The DFN model has no solution at {current_A:.4g} A and SOC {before['soc']:.3f}. "
                "Lower the current."
            )
        passed = dict(zip(SIGNALS, zip(*self._passed, strict=True), strict=True))
        self._signals = {
            "soc": before["soc"] + current_A * duration_s / (3600 * self.capacity_Ah),
            **{name: values[-1] for name, values in passed.items()},
            "peak_voltage_V": max(passed["voltage_V"]),
            "least_anode_potential_V": min(passed["anode_potential_V"]),
            "rested_s": 0.0 if current_A else before["rested_s"] + duration_s,
        }

    def _step(self, duration_s: float, halvings: int) -> bool:
        before, stage_s, known = self._new.copy(), STAGE_SHARE * duration_s, len(self._passed)
        if stage_s != self._drive[_STEP]:
            self._newton.forget()
        self._drive[_STEP] = stage_s
        if self._stage(before, before + stage_s * self._rates):
            if not duration_s:
                self._rates[:] = 0
                return True
            first, index = self._new.copy(), self._temperature
            self._drive[_WARMING] = self._warming()[0]
            first[index] = before[index] + stage_s * self._drive[_WARMING]
            start = before + (first - before) * (1 / STAGE_SHARE - 1)
            # The potentials jump with the current, so the last step's rates are the better guess.
            if self._stage(start, first + (duration_s - stage_s) * self._rates):
                self._rates[:] = (self._new - first) / (duration_s - stage_s)
                return True
        self._new[:], self._rates[:] = before, 0
        del self._passed[known:]
        self._newton.forget()
        return halvings > 0 and all(self._step(duration_s / 2, halvings - 1) for _ in range(2))

    def _stage(self, start: np.ndarray, guess: np.ndarray) -> bool:
        solved = self._new.copy()
        self._start[:], self._new[:] = start, guess
        if found := self._newton.solve(solved):
            self._passed.append(self._outputs().tolist())
        return found
