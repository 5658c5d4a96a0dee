"""The simulated pack and coolant loop. Unlike the thesis's model it conserves energy, stores heat
in the coolant, delays its actuators and sees the current at every second."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellwright.plant.thermal.model import HeaterCurve, PackModel, delivered_heat_W

_MISMATCHED_LOSS_W_K = 110.0
_SAMPLE_S = 5
_PLATE = PackModel()


@dataclass(frozen=True)
class Scenario:
    cold: bool
    heater: HeaterCurve
    loss_W_K: float


SCENARIOS = {
    "heating": Scenario(True, "ideal", PackModel.loss_W_K),
    "heating-pe": Scenario(True, "product-exponential", _MISMATCHED_LOSS_W_K),
    "cooling": Scenario(False, "ideal", PackModel.loss_W_K),
    "cooling-pe": Scenario(False, "product-exponential", _MISMATCHED_LOSS_W_K),
    "cooling-ns": Scenario(False, "saturating", _MISMATCHED_LOSS_W_K),
}


@dataclass(frozen=True)
class Pack:
    """The true system. Pack and coolant together have the control model's heat capacity."""

    heater: HeaterCurve
    loss_W_K: float
    battery_J_K: float = 229_400.0
    coolant_J_K: float = 21_000.0
    resistance_ohm: float = PackModel.resistance_ohm
    actuator_delay_s: int = 1

    @classmethod
    def draw(cls, scenario: Scenario, spread: float, rng: np.random.Generator) -> "Pack":
        """One unit off the production line: each value within `spread` of its nominal one."""
        nominal = [scenario.loss_W_K, cls.battery_J_K, cls.coolant_J_K, cls.resistance_ohm]
        loss, battery, coolant, resistance = nominal * rng.uniform(1 - spread, 1 + spread, 4)
        return cls(scenario.heater, loss, battery, coolant, resistance)

    def second_later(
        self,
        battery_degC: Any,
        coolant_degC: Any,
        plate_W_K: Any,
        heat_W: Any,
        joule_W: Any,
        ambient_degC: Any,
    ) -> tuple[Any, Any]:
        """Both temperatures, for numbers or CasADi expressions."""

        def rates_K_s(battery_degC: Any, coolant_degC: Any) -> tuple[Any, Any]:
            plate_W = plate_W_K * (coolant_degC - battery_degC)
            loss_W = self.loss_W_K * (battery_degC - ambient_degC)
            battery_W = joule_W + plate_W - loss_W
            return battery_W / self.battery_J_K, (heat_W - plate_W) / self.coolant_J_K

        # The midpoint rule is enough: the fastest time constant is over 6 s.
        battery, coolant = rates_K_s(battery_degC, coolant_degC)
        battery, coolant = rates_K_s(battery_degC + battery / 2, coolant_degC + coolant / 2)
        return battery_degC + battery, coolant_degC + coolant


@dataclass(frozen=True)
class AmbientChange:
    """A step of the ambient temperature, as on leaving a garage."""

    size_K: float = 0.0
    at_s: float = 0.0


class ThermalPlant:
    """Steps by whole seconds through a current profile that repeats."""

    def __init__(
        self,
        pack: Pack,
        current_A: np.ndarray,
        ambient_degC: float,
        noise_K: float,
        rng: np.random.Generator,
        change: AmbientChange | None = None,
        current_noise_A: float = 0.0,
    ) -> None:
        self.pack = pack
        self._current_A = current_A
        self._first_degC = self._battery_degC = self._coolant_degC = ambient_degC
        self._change = change or AmbientChange()
        self._noise_K, self._current_noise_A = noise_K, current_noise_A
        self._rng, self._current_rng = rng, rng.spawn(1)[0]
        self._past_rms_A = 0.0
        self.second = 0
        self._rms_from_each_second_A: dict[int, np.ndarray] = {}  # by the length of a stage
        self._commands = deque([(0.0, 0.0)] * pack.actuator_delay_s)

    def ambient_degC(self, second: int) -> float:
        return self._first_degC + self._change.size_K * (second >= self._change.at_s)

    def joule_W(self, second: int) -> float:
        return self.pack.resistance_ohm * self._current_A.item(second % len(self._current_A)) ** 2

    def signals(self) -> dict[str, float]:
        return {
            "battery_temp_degC": self._battery_degC,
            "coolant_temp_degC": self._coolant_degC,
            "current_A": self._current_A[self.second % len(self._current_A)],
            "rms_current_A": self.preview(1, _SAMPLE_S).item(),
        }

    def measure(self) -> dict[str, float]:
        """The current is the RMS over the last `advance`."""
        return {
            "battery_temp_degC": self._battery_degC + self._rng.normal(0, self._noise_K),
            "ambient_temp_degC": self.ambient_degC(self.second),
            "current_A": self._past_rms_A + self._current_rng.normal(0, self._current_noise_A),
        }

    def preview(self, stages: int, stage_s: float) -> np.ndarray:
        """The RMS current of each stage ahead, which heats as the true current does."""
        return self.rms_A(self.second + round(stage_s) * np.arange(stages), stage_s)

    def rms_A(self, starts: np.ndarray, stage_s: float) -> np.ndarray:
        """A row for each stage that starts at one of these seconds."""
        length_s, cycle_s = round(stage_s), len(self._current_A)
        if length_s not in self._rms_from_each_second_A:
            seconds = np.arange(cycle_s)[:, None] + np.arange(length_s)
            squares = self._current_A[seconds % cycle_s] ** 2
            self._rms_from_each_second_A[length_s] = np.sqrt(squares.mean(axis=1, keepdims=True))
        return self._rms_from_each_second_A[length_s][starts % cycle_s]

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        heat_W = delivered_heat_W(self.pack.heater, inputs["heater_W"])
        pump_rad_s = inputs["pump_rad_s"]
        command = (_PLATE.plate_conductance_W_K(pump_rad_s) if pump_rad_s > 0 else 0.0, heat_W)
        self._past_rms_A = self.preview(1, duration_s).item()
        for _ in range(round(duration_s)):
            self._commands.append(command)
            self._advance_one_second(*self._commands.popleft())

    def _advance_one_second(self, plate_W_K: float, heat_W: float) -> None:
        around = self.joule_W(self.second), self.ambient_degC(self.second)
        self._battery_degC, self._coolant_degC = self.pack.second_later(
            self._battery_degC, self._coolant_degC, plate_W_K, heat_W, *around
        )
        self.second += 1
