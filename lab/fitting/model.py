"""The cell as the numbers that a fit moves.

A part's numbers are the logarithms of its table, then its activation, then one of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit

from cellwright.lab.fitting.samples import WIDTHS_SOC, Samples
from cellwright.plant.cells.full_circuit import FullCell

_ENDS = np.array([0, 0.002, 0.005, 0.01, 0.02, 0.035])
OPEN_CIRCUIT_SOC = np.r_[_ENDS, np.linspace(0.05, 0.95, 37), 1 - _ENDS[::-1]].round(4)
KNOTS = np.r_[0, 0.05, 0.1, 0.15, np.linspace(0.2, 1, 9)].round(4)
ACTIVATION, OWN = -2, -1
KILOKELVIN = 1000.0
_LONG_LOAD_S = 500.0


@dataclass(frozen=True)
class Frame:
    """What a fit takes as given."""

    capacity_Ah: float
    reference_degC: float
    time_constants_s: tuple[float, float]
    over_temperature: bool
    anchor: int  # the log that sets the scale of SOC
    pinned: np.ndarray  # the logs whose first SOC is fixed: that one, and those that start full
    slowest_pair_s: float = np.inf

    @property
    def has_long_loads(self) -> bool:
        return self.time_constants_s[1] >= _LONG_LOAD_S

    def ends(self, kind: str) -> tuple[float, float]:
        """Of the time constant or the width of such a part."""
        if kind == "hysteresis":
            return WIDTHS_SOC
        shortest_s, longest_s = self.time_constants_s
        return shortest_s, min(longest_s, self.slowest_pair_s) if kind == "pair" else longest_s


@dataclass(frozen=True)
class Part:
    kind: str  # series, pair, kinetics, lag or hysteresis
    numbers: np.ndarray

    @property
    def table(self) -> np.ndarray:
        return self.numbers[:ACTIVATION]

    def own(self, frame: Frame) -> tuple[float, float]:
        """Its time constant or width, kept within their ends, and the slope of its logarithm."""
        (low, high), share = np.log(frame.ends(self.kind)), expit(self.numbers[OWN])
        return float(np.exp(low + share * (high - low))), share * (1 - share) * (high - low)


def own_number(value: float, ends: tuple[float, float]) -> float:
    return float(logit(np.clip(np.log(value / ends[0]) / np.log(ends[1] / ends[0]), 0.05, 0.95)))


@dataclass(frozen=True)
class Model:
    frame: Frame
    open_circuit: np.ndarray  # the lowest voltage, then the logarithm of each slope
    first_soc: np.ndarray  # of each log
    charge_error: np.ndarray  # of each log: the share by which its charge is undercounted
    parts: tuple[Part, ...]

    def blocks(self) -> list[np.ndarray]:
        parts = (each.numbers for each in self.parts)
        return [self.open_circuit, self.first_soc, self.charge_error, *parts]

    def moved(self, change: np.ndarray) -> Self:
        blocks = self.blocks()
        places = np.cumsum([len(each) for each in blocks])[:-1]
        curve, first, error, *rest = np.split(np.concatenate(blocks) + change, places)
        parts = tuple(Part(old.kind, new) for old, new in zip(self.parts, rest, strict=True))
        return replace(self, open_circuit=curve, first_soc=first, charge_error=error, parts=parts)

    def of_kind(self, kind: str) -> list[Part]:
        return sorted((x for x in self.parts if x.kind == kind), key=lambda x: x.numbers[OWN])

    def soc(self, samples: Samples) -> np.ndarray:
        passed_Ah = samples.net_Ah + self.charge_error[samples.log] * samples.returned_Ah
        return self.first_soc[samples.log] + passed_Ah / self.frame.capacity_Ah

    def rises_V(self) -> np.ndarray:
        return np.exp(self.open_circuit[1:]) * np.diff(OPEN_CIRCUIT_SOC)

    def open_circuit_V(self) -> np.ndarray:
        return self.open_circuit[0] + np.r_[0, np.cumsum(self.rises_V())]

    def cell(self) -> FullCell:
        """With the six digits that its file keeps."""

        def keys(kind: str, table: str, own: str | None) -> Iterator[dict[str, Any]]:
            for part in self.of_kind(kind):
                values = np.exp(part.table)
                found = {table: values[0]} if kind == "lag" else {"soc": KNOTS, table: values}
                if kind != "hysteresis":
                    activation_K = KILOKELVIN * part.numbers[ACTIVATION]
                    found["activation_K"] = activation_K * self.frame.over_temperature
                if own:
                    value = (
                        np.exp(part.numbers[OWN]) if own == "scale_V" else part.own(self.frame)[0]
                    )
                    found[own] = value
                yield {name: rounded(value) for name, value in found.items()}

        return FullCell.model_validate(
            {
                "capacity_Ah": rounded(self.frame.capacity_Ah),
                "reference_degC": self.frame.reference_degC,
                "open_circuit": {
                    "soc": OPEN_CIRCUIT_SOC.tolist(),
                    "voltage_V": rounded(self.open_circuit_V().clip(0.01, 5.49)),
                },
                "series": next(keys("series", "r_ohm", None)),
                "pairs": [*keys("pair", "r_ohm", "time_constant_s")],
                "kinetics": next(keys("kinetics", "exchange_A", "scale_V"), None),
                "surface_lags": [*keys("lag", "soc_per_A", "time_constant_s")],
                "hysteresis": next(keys("hysteresis", "voltage_V", "width_soc"), None),
            }
        )


def rounded(values: Any) -> Any:
    return [rounded(each) for each in values] if np.ndim(values) else float(f"{values:.6g}") + 0.0
