"""Cells in series, of any model, with a bleed resistor across each."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from pydantic import Field

from cellwright.common.errors import PlantError
from cellwright.common.numbering import numbered
from cellwright.common.sections import Section

MOST_CELLS = 192
NOT_BLED = {"bled_Ah": 0.0, "bleed_heat_W": 0.0}
_ENVELOPED = "anode_potential_V", "voltage_V", "core_temp_degC", "soc"
_OF_EACH_CELL = "anode_potential_V", "soc"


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
        return fullest - min(self.soc_spread, fullest) * (drawn - drawn.min()) / (
            np.ptp(drawn) or 1
        )


def around(middle: float, spread: float, count: int, rng: np.random.Generator) -> np.ndarray:
    return middle + spread * rng.uniform(-0.5, 0.5, count)


def envelopes(each: Mapping[str, np.ndarray]) -> dict[str, float]:
    return {
        f"{end}_{name}": float(most(each[name]))
        for name in filter(each.__contains__, _ENVELOPED)
        for end, most in (("lowest", np.ndarray.min), ("highest", np.ndarray.max))
    }


class Cells(Protocol):
    """Each array has a value for each cell. A cell has its own heat, and passes none to another."""

    def signals(self) -> Mapping[str, np.ndarray]: ...

    def readings(self) -> tuple[np.ndarray, np.ndarray]:
        """The voltages and the temperatures that perfect sensors would give."""

    def advance(self, currents_A: np.ndarray, duration_s: float) -> None: ...


class OneByOne:
    """Cells that are each a plant of their own, such as a DFN."""

    def __init__(self, plants: Sequence[Any]) -> None:
        self._plants = plants

    def signals(self) -> dict[str, np.ndarray]:
        each = [plant.signals() for plant in self._plants]
        return {name: np.array([own[name] for own in each]) for name in each[0]}

    def readings(self) -> tuple[np.ndarray, np.ndarray]:
        found = self.signals()
        return found["voltage_V"], found["core_temp_degC"]

    def advance(self, currents_A: np.ndarray, duration_s: float) -> None:
        for number, (plant, current_A) in enumerate(zip(self._plants, currents_A, strict=True), 1):
            try:
                plant.advance({"current_A": float(current_A)}, duration_s)
            except PlantError as error:
                raise PlantError(f"Cell {number}: {error}") from error

    def saved(self) -> Any:
        return [plant.saved() for plant in self._plants]

    def restore(self, saved: Any) -> None:
        for plant, own in zip(self._plants, saved, strict=True):
            plant.restore(own)


class Pack:
    """Each signal is that of the cell which is worst in it for a charge: the lowest anode
    potential, and the highest of anything else. A thermometer is on the first cell of its group.
    With `bleed_ohm`, its inputs include each resistor's duty."""

    def __init__(self, cells: Cells, cells_per_sensor: int, bleed_ohm: float | None = None) -> None:
        self.cells, self._shared_by, self._bleed_ohm = cells, cells_per_sensor, bleed_ohm
        count, sensors = len(found := cells.readings()[0]), len(found[::cells_per_sensor])
        self._read = [*numbered("voltage_V", count), *numbered("surface_temp_degC", sensors)]
        self._numbered = {name: numbered(name, count) for name in (*_OF_EACH_CELL, "bleed_duty")}
        self._current_A, self._bleeding = 0.0, NOT_BLED
        self._gather()

    def signals(self) -> dict[str, float]:
        return self._signals

    def measure(self) -> dict[str, float]:
        voltages_V, temps_degC = self.cells.readings()
        read = [*voltages_V.tolist(), *temps_degC[:: self._shared_by].tolist()]
        return dict(zip(self._read, read, strict=True)) | {"current_A": self._current_A}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self._current_A, voltages_V = inputs["current_A"], self.cells.readings()[0]
        bleeds_A = np.zeros(len(voltages_V))
        if self._bleed_ohm:
            duties = np.array([inputs[name] for name in self._numbered["bleed_duty"]])
            bleeds_A = duties * voltages_V / self._bleed_ohm
            bled_Ah = self._bleeding["bled_Ah"] + bleeds_A.sum() * duration_s / 3600
            self._bleeding = {"bled_Ah": bled_Ah, "bleed_heat_W": float(bleeds_A @ voltages_V)}
        self.cells.advance(self._current_A - bleeds_A, duration_s)
        self._gather()

    def saved(self) -> Any:
        """Of cells that can be saved."""
        cells: Any = self.cells
        return cells.saved(), self._current_A, self._bleeding, self._signals

    def restore(self, saved: Any) -> None:
        cells: Any = self.cells
        own, self._current_A, self._bleeding, self._signals = saved
        cells.restore(own)

    def _gather(self) -> None:
        each = self.cells.signals()
        self._signals = found = {
            name: float(values.min() if name.endswith("potential_V") else values.max())
            for name, values in each.items()
        }
        found |= envelopes(each)
        for name in filter(each.__contains__, _OF_EACH_CELL):
            found |= zip(self._numbered[name], each[name].tolist(), strict=True)
        if self._bleed_ohm:
            found |= self._bleeding
