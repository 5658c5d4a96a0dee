"""What a BMS measures of a cell: its voltage, its current and its surface's temperature."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from cellwright.common.sections import NonNegative, Positive, Section


class SensorErrors(Section):
    """The errors of the simulated sensors, which should match those of your hardware."""

    voltage_noise_V: Positive = Field(
        0.002, description="The standard deviation of the noise on each voltage reading."
    )
    voltage_offset_V: NonNegative = Field(
        0.002,
        description="The largest offset of a voltage sensor. The seed draws the offset uniformly "
        "between plus and minus this.",
    )
    current_gain: float = Field(
        0.005,
        ge=0,
        le=0.2,
        description="The largest gain error of the current sensor, as a share of the current. The "
        "seed draws the error uniformly between plus and minus this.",
    )
    current_offset_rate: NonNegative = Field(
        0.005,
        description="The largest offset of the current sensor, as a C-rate. The seed draws the "
        "offset uniformly between plus and minus this.",
    )
    temp_offset_K: NonNegative = Field(
        1.0,
        description="The largest offset of a temperature sensor. The seed draws the offset "
        "uniformly between plus and minus this.",
    )
    temp_noise_K: Positive = Field(
        0.05, description="The standard deviation of the noise on each temperature reading."
    )


class Sensed:
    """A plant behind such sensors. One that has no surface's temperature is alike throughout, and
    one that has no temperature at all is at the ambient. With `extreme`, each offset and the gain
    is at one end of its range.
    """

    def __init__(
        self,
        plant: Any,
        errors: SensorErrors,
        capacity_Ah: float,
        ambient_degC: float,
        seed: Any,
        extreme: bool = False,
    ) -> None:
        self.plant, self._ambient_degC = plant, ambient_degC
        self._rng = np.random.default_rng([*np.atleast_1d(seed), 17])
        offset_A = errors.current_offset_rate * capacity_Ah
        largest = [errors.voltage_offset_V, offset_A, errors.temp_offset_K, errors.current_gain]
        shares = self._rng.uniform(-1, 1, 4)
        *self._offsets, self._gain = (np.sign(shares) if extreme else shares) * largest
        self._noise = errors.voltage_noise_V, 0.0, errors.temp_noise_K

    def signals(self) -> Mapping[str, float]:
        return self.plant.signals()

    def measure(self) -> dict[str, float]:
        true = self.plant.measure()
        temp_degC = true.get("surface_temp_degC", true.get("core_temp_degC", self._ambient_degC))
        exact = np.array([true["voltage_V"], (1 + self._gain) * true["current_A"], temp_degC])
        read = exact + self._offsets + self._noise * self._rng.standard_normal(3)
        return dict(
            zip(("voltage_V", "current_A", "surface_temp_degC"), read.tolist(), strict=True)
        )

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self.plant.advance(inputs, duration_s)


class Noisy:
    """A plant whose voltage and current are read with noise of these deviations, and no more."""

    def __init__(self, plant: Any, noise: tuple[float, float], rng: np.random.Generator) -> None:
        self._plant, self._noise, self._rng = plant, noise, rng

    def signals(self) -> Mapping[str, float]:
        return self._plant.signals()

    def measure(self) -> dict[str, float]:
        true = self._plant.measure()
        voltage_V, current_A = self._rng.normal([true["voltage_V"], true["current_A"]], self._noise)
        return {**true, "voltage_V": voltage_V, "current_A": current_A}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self._plant.advance(inputs, duration_s)
