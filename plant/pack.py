"""What every pack of cells in series shares: its keys, the envelope of its cells, its sensors."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from cellwright.common.sections import Section
from cellwright.plant.sensors import SensorErrors

MOST_CELLS = 192


class PackKeys(Section):
    """How the cells of a pack differ and share thermometers, when `series` is above 1."""

    cells_per_sensor: int = Field(
        4,
        ge=2,
        le=MOST_CELLS,
        description="The number of neighbouring cells that share one thermometer. In the "
        "simulation it sits on the first of them.",
    )
    soc_spread: float = Field(
        0.02,
        ge=0,
        le=0.5,
        description="The difference in SOC between the fullest and the emptiest simulated cell at "
        "the start.",
    )
    ambient_spread_K: float = Field(
        2.0,
        ge=0,
        le=20,
        description="The width of the range, centred on `ambient_degC`, that each cell's ambient "
        "temperature is drawn from. A cell also starts at that temperature.",
    )

    def first_socs(self, fullest: float, count: int, rng: np.random.Generator) -> np.ndarray:
        """Both ends of the spread are taken, unless a cell would be more than empty."""
        drawn = rng.random(count)
        return fullest - min(self.soc_spread, fullest) * (drawn - drawn.min()) / np.ptp(drawn)


def around(middle: float, spread: float, count: int, rng: np.random.Generator) -> np.ndarray:
    return middle + spread * rng.uniform(-0.5, 0.5, count)


def envelope(name: str, values: np.ndarray) -> dict[str, float]:
    return {f"lowest_{name}": float(values.min()), f"highest_{name}": float(values.max())}


class Exact(NamedTuple):
    """What perfect sensors on every cell would read."""

    voltages_V: np.ndarray
    current_A: float
    temps_degC: np.ndarray


class Pack(Protocol):
    def signals(self) -> Mapping[str, float]: ...

    def exact(self) -> Exact: ...

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None: ...


class SensedPack:
    """Each sensor has errors of its own. A thermometer is on the first cell of its group. `names`
    are of the voltages, the current and the temperatures."""

    def __init__(
        self,
        plant: Pack,
        names: Sequence[str],
        cells_per_sensor: int,
        errors: SensorErrors,
        capacity_Ah: float,
        seed: Any,
    ) -> None:
        self.plant, self._names, self._cells_per_sensor = plant, names, cells_per_sensor
        self.signals, self.advance = plant.signals, plant.advance
        self._rng, cells = np.random.default_rng([seed, 2017]), len(plant.exact().voltages_V)
        counts = cells, 1, len(names) - cells - 1
        offset_A = errors.current_offset_rate * capacity_Ah
        largest = np.repeat([errors.voltage_offset_V, offset_A, errors.temp_offset_K], counts)
        self._offsets = largest * self._rng.uniform(-1, 1, len(names))
        self._gain = 1 + errors.current_gain * self._rng.uniform(-1, 1)
        self._noise = np.repeat([errors.voltage_noise_V, 0.0, errors.temp_noise_K], counts)

    def measure(self) -> dict[str, float]:
        voltages_V, current_A, temps_degC = self.plant.exact()
        sensed_degC = temps_degC[:: self._cells_per_sensor]
        read = np.concatenate([voltages_V, [self._gain * current_A], sensed_degC]) + self._offsets
        read += self._noise * self._rng.standard_normal(len(read))
        return dict(zip(self._names, read.tolist(), strict=True))
