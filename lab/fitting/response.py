"""A model's voltage on some samples, as `FullCell.voltage_V` gives it, and its slopes."""

from typing import Any

import numpy as np

from cellwright.lab.fitting.model import (
    ACTIVATION,
    KILOKELVIN,
    KNOTS,
    OPEN_CIRCUIT_SOC,
    OWN,
    Model,
    Part,
)
from cellwright.lab.fitting.samples import Samples
from cellwright.plant.cells.full_circuit import coldness_1_K

_WARMS = {"kinetics": -1, "hysteresis": 0}  # how the activation enters, beside the table


class Response:
    def __init__(self, model: Model, samples: Samples) -> None:
        self._model, self._samples, frame = model, samples, model.frame
        coldness = coldness_1_K(samples.temp_degC, frame.reference_degC)
        self._cold = KILOKELVIN * coldness * frame.over_temperature
        self._surface = model.soc(samples)
        # For each part: the slope of its effect by the logarithm of its table, and by its own.
        self._slopes: dict[int, tuple[np.ndarray, Any]] = {}
        for index, part in enumerate(model.parts):
            if part.kind == "lag":
                self._surface = self._surface + self._effect(index, part, part.table[0])
        self._piece, self._share = _place(self._surface, OPEN_CIRCUIT_SOC)
        self._knot, knot_share = _place(self._surface, KNOTS)
        self._knot_share = knot_share.clip(0, 1)
        rises_V = model.rises_V()[self._piece]
        self.voltage_V = model.open_circuit_V()[self._piece] + self._share * rises_V
        self._by_soc = rises_V / np.diff(OPEN_CIRCUIT_SOC)[self._piece]
        per_soc = (knot_share == self._knot_share) / np.diff(KNOTS)[self._knot]
        for index, part in enumerate(model.parts):
            if part.kind != "lag":
                rise = np.diff(part.table)[self._knot]
                level = part.table[self._knot] + self._knot_share * rise
                self.voltage_V += self._effect(index, part, level)
                self._by_soc += self._slopes[index][0] * rise * per_soc

    def _effect(self, index: int, part: Part, level: Any) -> np.ndarray:
        frame, samples = self._model.frame, self._samples
        warming = part.numbers[ACTIVATION] * self._cold
        own, by_own = part.own(frame)
        if part.kind == "kinetics":
            ratio, scale_V = samples.current_A * np.exp(warming - level), np.exp(part.numbers[OWN])
            effect = scale_V * np.arcsinh(ratio)
            self._slopes[index] = -scale_V * ratio / np.hypot(1, ratio), effect
            return effect
        if part.kind == "series":
            size, drives = np.exp(level + warming), [samples.current_A, 0]
        elif part.kind == "hysteresis":
            given = own, frame.capacity_Ah, self._model.first_soc[samples.log]
            size, drives = np.exp(level), [samples.branch(*given, order) for order in (0, 1)]
        else:
            size, drives = np.exp(level + warming), [samples.lagged_A(own, x) for x in (0, 1)]
        self._slopes[index] = size * drives[0], size * drives[1] * by_own
        return self._slopes[index][0]

    def jacobian(self) -> np.ndarray:
        """A row for each number, and a column for each sample."""
        model, samples = self._model, self._samples
        sizes = [len(each) for each in model.blocks()]
        whole = np.zeros((sum(sizes), len(self.voltage_V)))
        curve, first, error, *rest = np.split(whole, np.cumsum(sizes)[:-1])
        columns, logs = np.arange(whole.shape[1]), samples.log
        curve[0] = 1
        curve[1:] = np.arange(len(curve) - 1)[:, None] < self._piece
        curve[self._piece + 1, columns] = self._share
        curve[1:] *= model.rises_V()[:, None]
        first[logs, columns] = self._by_soc * ~model.frame.pinned[logs]
        error[logs, columns] = self._by_soc * samples.returned_Ah / model.frame.capacity_Ah
        for index, (part, rows) in enumerate(zip(model.parts, rest, strict=True)):
            by_level, rows[OWN] = self._slopes[index]
            if part.kind == "lag":
                rows[0] = by_level = by_level * self._by_soc
                rows[OWN] *= self._by_soc
            else:
                rows[self._knot, columns] = by_level * (1 - self._knot_share)
                rows[self._knot + 1, columns] = by_level * self._knot_share
            rows[ACTIVATION] = _WARMS.get(part.kind, 1) * by_level * self._cold
        return whole


def _place(soc: np.ndarray, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    piece = np.searchsorted(knots[1:-1], soc)
    return piece, (soc - knots[piece]) / np.diff(knots)[piece]
