"""A cell as an open-circuit voltage, a resistor and one RC pair. Positive current charges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import casadi as ca
import numpy as np
from scipy.interpolate import PchipInterpolator


@dataclass(frozen=True)
class Table:
    """A cubic through values over SOC that overshoots none of them, and is level beyond them."""

    soc: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, soc: Any) -> Any:
        if len(self.soc) == 1:
            return self.values[0]
        at = ca.fmin(ca.fmax(soc, self.soc[0]), self.soc[-1])
        pieces = np.vstack([self.soc[:-1], PchipInterpolator(self.soc, self.values).c]).T
        piece = ca.DM(pieces[0])
        for knot, change in zip(self.soc[1:-1], np.diff(pieces, axis=0), strict=True):
            piece = piece + (at >= knot) * ca.DM(change)
        offset = at - piece[0]
        return ((piece[1] * offset + piece[2]) * offset + piece[3]) * offset + piece[4]


@dataclass(frozen=True)
class CircuitCell:
    """Each curve maps a CasADi expression of the SOC to another."""

    capacity_Ah: Any
    open_circuit_V: Any
    r0_ohm: Any
    r1_ohm: Any
    c1_F: Any

    def voltage_V(self, state: ca.SX, current_A: Any) -> ca.SX:
        """`state` holds the SOC and the RC pair's voltage."""
        return self.open_circuit_V(state[0]) + state[1] + self.r0_ohm(state[0]) * current_A

    def soc_change(self, current_A: Any, duration_s: Any) -> Any:
        return current_A * duration_s / (3600 * self.capacity_Ah)

    def advance(self, state: ca.SX, current_A: Any, duration_s: Any) -> ca.SX:
        r1_ohm = self.r1_ohm(state[0])
        kept = ca.exp(-duration_s / (r1_ohm * self.c1_F(state[0])))
        soc = state[0] + self.soc_change(current_A, duration_s)
        return ca.vertcat(soc, kept * state[1] + (1 - kept) * r1_ohm * current_A)


def _tenths(values: Sequence[float], unit: float) -> Table:
    return Table(tuple(k / 10 for k in range(1, 10)), tuple(unit * value for value in values))


# Tran et al., Batteries 7, 51 (2021), CC BY 4.0, by way of the besslib project, which digitised
# the open-circuit voltage.
# fmt: off
INR18650_20S = CircuitCell(
    2.0,
    Table(
        (*(k / 100 for k in range(6)), *(k / 20 for k in range(2, 21))),
        (2.7475, 2.9748, 3.1200, 3.2137, 3.2815, 3.3308, 3.4081, 3.4577, 3.5150, 3.5631, 3.5982,
         3.6284, 3.6617, 3.7011, 3.7489, 3.7969, 3.8534, 3.8952, 3.9303, 3.9802, 4.0374, 4.0709,
         4.0818, 4.1064, 4.1859),
    ),
    _tenths((62.9, 61.4, 64.1, 63.0, 61.3, 61.5, 61.0, 61.2, 60.2), 1e-3),
    _tenths((39.2, 37.7, 33.0, 31.2, 30.0, 59.6, 43.6, 35.4, 19.8), 1e-3),
    _tenths((1075.17, 1287.61, 1290.36, 1268.09, 1249.34, 905.44, 880.62, 921.69, 1112.36), 1),
)
# fmt: on

# Espin et al. (2024), table 1, from CALCE's measurements; by falling power of the SOC.
# fmt: off
_OPEN_CIRCUIT_20R_V = (179.301862, -662.9843922, 988.408671, -763.3324119, 327.446181,
                       -77.31237098, 9.620312047, 3.039475779)
# fmt: on


def _open_circuit_20r_V(soc: Any) -> Any:
    return reduce(lambda total, term: total * soc + term, _OPEN_CIRCUIT_20R_V)


def inr18650_20r(
    r0_ohm: Any, r1_ohm: Any, c1_F: Any, capacity_Ah: Any, open_circuit_V: Any = None
) -> CircuitCell:
    """A Samsung INR18650-20R whose circuit does not change with the SOC; or a cell like it."""
    constants = (Table((0.0,), (value,)) for value in (r0_ohm, r1_ohm, c1_F))
    return CircuitCell(capacity_Ah, open_circuit_V or _open_circuit_20r_V, *constants)


class CircuitPlant:
    """`peak_voltage_V` is the higher of the voltages at the two ends of the last sample."""

    def __init__(self, cell: CircuitCell, soc: float) -> None:
        self.time_s = 0.0
        self._sample = _sample(cell)
        self._values = np.array([soc, 0.0])
        self.advance({"current_A": 0.0}, 0.0)

    def signals(self) -> dict[str, float]:
        names = "soc", "polarisation_V", "voltage_V", "peak_voltage_V"
        return dict(zip(names, self._values.tolist(), strict=True))

    def measure(self) -> dict[str, float]:
        return self.signals() | {"current_A": self._current_A}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self._current_A = inputs["current_A"]
        self.time_s += duration_s
        given = [*self._values[:2], self._current_A, duration_s]
        self._values = np.array(self._sample(given).nonzeros())


@lru_cache(maxsize=4)
def _sample(cell: CircuitCell) -> ca.Function:
    given = ca.SX.sym("given", 4)
    later = cell.advance(given[:2], given[2], given[3])
    first_V, last_V = (cell.voltage_V(state, given[2]) for state in (given[:2], later))
    return ca.Function("sample", [given], [ca.vertcat(later, last_V, ca.fmax(first_V, last_V))])
