"""The simulated pack and coolant loop. Unlike the control model it conserves energy, stores heat
in the coolant, delays its actuators and sees the current at every second."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cellwright.plant.thermal.model import HeaterCurve, PackModel, delivered_heat_W

_MISMATCHED_LOSS_W_K = 110.0
_SAMPLE_S = 5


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


class ThermalPlant:
    """Steps by whole seconds through a current profile that repeats."""

    def __init__(
        self,
        pack: Pack,
        current_A: np.ndarray,
        ambient_degC: float,
        noise_K: float,
        rng: np.random.Generator,
    ) -> None:
        self.pack = pack
        self._current_A = current_A
        self._ambient_degC = self._battery_degC = self._coolant_degC = ambient_degC
        self._noise_K = noise_K
        self._rng = rng
        self._second = 0
        self._rms_from_each_second_A: dict[int, np.ndarray] = {}  # by the length of a stage
        self._commands = deque([(0.0, 0.0)] * pack.actuator_delay_s)

    def signals(self) -> dict[str, float]:
        return {
            "battery_temp_degC": self._battery_degC,
            "coolant_temp_degC": self._coolant_degC,
            "current_A": self._current_A[self._second % len(self._current_A)],
            "rms_current_A": self.preview(1, _SAMPLE_S).item(),
        }

    def measure(self) -> dict[str, float]:
        return {
            "battery_temp_degC": self._battery_degC + self._rng.normal(0, self._noise_K),
            "ambient_temp_degC": self._ambient_degC,
        }

    def preview(self, stages: int, stage_s: float) -> np.ndarray:
        """The RMS current of each stage ahead, which heats as the true current does."""
        length_s, cycle_s = round(stage_s), len(self._current_A)
        if length_s not in self._rms_from_each_second_A:
            seconds = np.arange(cycle_s)[:, None] + np.arange(length_s)
            squares = self._current_A[seconds % cycle_s] ** 2
            self._rms_from_each_second_A[length_s] = np.sqrt(squares.mean(axis=1, keepdims=True))
        starts = self._second + length_s * np.arange(stages)
        return self._rms_from_each_second_A[length_s][starts % cycle_s]

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        heat_W = delivered_heat_W(self.pack.heater, inputs["heater_W"])
        command = (_plate_W_K(inputs["pump_rad_s"]), heat_W)
        for _ in range(round(duration_s)):
            self._commands.append(command)
            self._advance_one_second(*self._commands.popleft())

    def _advance_one_second(self, plate_W_K: float, heat_W: float) -> None:
        pack = self.pack
        current_A = self._current_A.item(self._second % len(self._current_A))
        joule_W = pack.resistance_ohm * current_A**2

        def rates_K_s(battery_degC: float, coolant_degC: float) -> tuple[float, float]:
            plate_W = plate_W_K * (coolant_degC - battery_degC)
            loss_W = pack.loss_W_K * (battery_degC - self._ambient_degC)
            battery_W = joule_W + plate_W - loss_W
            return battery_W / pack.battery_J_K, (heat_W - plate_W) / pack.coolant_J_K

        # The midpoint rule is enough: the fastest time constant is over 6 s.
        battery, coolant = rates_K_s(self._battery_degC, self._coolant_degC)
        battery, coolant = rates_K_s(
            self._battery_degC + battery / 2, self._coolant_degC + coolant / 2
        )
        self._battery_degC += battery
        self._coolant_degC += coolant
        self._second += 1


def _plate_W_K(pump_rad_s: float) -> float:
    """Effectiveness times flow: the conductance from the inlet coolant to the pack."""
    plate = PackModel()
    return (1 - plate.bypass(pump_rad_s)) * plate.flow_W_K(pump_rad_s) if pump_rad_s > 0 else 0.0
