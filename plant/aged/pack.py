"""Aged cells in series, and one of them as its neighbour's thermometer sees it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cellwright.common.errors import PlantError
from cellwright.common.numbering import numbered
from cellwright.plant.aged.plant import AgedPlant
from cellwright.plant.pack import Exact, envelope

_ENVELOPED = "anode_potential_V", "voltage_V", "core_temp_degC", "soc"
_OF_EACH_CELL = "anode_potential_V", "soc"


class AgedPack:
    """Each signal is that of the cell which is worst in it for a charge: the lowest anode
    potential, and the highest of anything else. No heat passes between the cells."""

    def __init__(self, cells: Sequence[AgedPlant]) -> None:
        self._cells = cells
        self._gather()

    def signals(self) -> dict[str, float]:
        return self._signals

    def exact(self) -> Exact:
        current_A = self._cells[0].measure()["current_A"]
        return Exact(self._all["voltage_V"], current_A, self._all["core_temp_degC"])

    def saved(self) -> Any:
        return [cell.saved() for cell in self._cells]

    def restore(self, saved: Any) -> None:
        for cell, own in zip(self._cells, saved, strict=True):
            cell.restore(own)
        self._gather()

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        for number, cell in enumerate(self._cells, 1):
            try:
                cell.advance(inputs, duration_s)
            except PlantError as error:
                raise PlantError(f"Cell {number}: {error}") from error
        self._gather()

    def _gather(self) -> None:
        each = [cell.signals() for cell in self._cells]
        self._all = found = {name: np.array([own[name] for own in each]) for name in each[0]}
        self._signals = {
            name: float(values.min() if name.endswith("potential_V") else values.max())
            for name, values in found.items()
        }
        for name in _ENVELOPED:
            self._signals |= envelope(name, found[name])
        for name in _OF_EACH_CELL:
            self._signals |= zip(numbered(name, len(each)), found[name].tolist(), strict=True)


class SensedNextDoor:
    """A cell whose temperature is read on another. That one starts `offset_K` warmer, and rises
    `rise_factor` times as far."""

    def __init__(self, cell: AgedPlant, offset_K: float, rise_factor: float) -> None:
        self._cell, self._offset_K, self._rise_factor = cell, offset_K, rise_factor
        self.signals, self.advance = cell.signals, cell.advance
        self._first_degC = cell.signals()["core_temp_degC"]

    def measure(self) -> dict[str, float]:
        true = self._cell.measure()
        risen_K = self._rise_factor * (true["core_temp_degC"] - self._first_degC)
        return true | {"surface_temp_degC": self._first_degC + self._offset_K + risen_K}
