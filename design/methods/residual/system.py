"""What learning needs to know of a system, and the envelope around the network's output."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from cellwright.hil.companion import Sample


@dataclass(frozen=True)
class System:
    """A row of signals holds the states, then the disturbances and the inputs. The network sees
    the first `len(scale)` of them; any after that reach only the nominal model.
    """

    sample_s: float
    nominal: ca.Function  # from a row to the next state
    row_of: Callable[[Sample], ArrayLike]
    centre: tuple[float, ...]
    scale: tuple[float, ...]
    ranges: tuple[tuple[float, float], ...]  # of the features after the states
    fade: tuple[float, ...]  # for each state: how far from the data the residual dies away
    actuators: tuple[int, ...] = ()  # the features whose gain the residual may not halve
    # For one whose least gain is known, the residual's least slope: (state, feature, slope).
    least_gain: tuple[int, int, float] | None = None
    units: tuple[float, ...] = (1.0,)  # of the states in a row, in the problem's
    drift_unit: str = "first state's unit/s"
    smoothed: tuple[int, ...] = ()  # the columns that the thesis filters
    # Maps (rows, an amount from `lags`) to rows that hold what the actuators really delivered.
    lagged: Callable[[np.ndarray, float], np.ndarray] = lambda rows, _: rows
    lags: tuple[float, ...] = (0.0,)

    @property
    def states(self) -> int:
        return len(self.fade)

    def widths(self, hidden: int) -> tuple[int, ...]:
        """Of the network's layers."""
        return len(self.scale), hidden, hidden, self.states

    @cached_property
    def linearised(self) -> ca.Function:
        row = self.nominal.sx_in(0)
        later = self.nominal(row)
        slopes = ca.densify(ca.jacobian(later, row)[:, : self.states])
        return ca.Function("linearised", [row], [later, ca.vec(slopes.T)])

    def least_gains(self, row: np.ndarray) -> list[tuple[int, int, float]]:
        """For each of the `actuators`, on the state that it moves most at this row."""
        given = self.nominal.sx_in(0)
        slopes = ca.Function("slopes", [given], [ca.jacobian(self.nominal(given), given)])(row)
        gains = {i: slopes.full()[:, i] / self.sample_s for i in self.actuators}
        most = {i: int(np.abs(gain).argmax()) for i, gain in gains.items() if gain.any()}
        found = [(state, i, -0.5 * gains[i][state]) for i, state in most.items()]
        return [*found, self.least_gain] if self.least_gain else found

    def features(self, rows: np.ndarray) -> np.ndarray:
        return (rows[..., : len(self.scale)] - self.centre) / self.scale

    def envelope(self, values: ca.SX, state: ca.SX, raw: ca.SX) -> ca.SX:
        """The residual in state units a second. `values` holds the switch, the confidence, and
        the lowest and the highest of each state in the data.
        """
        switch, confidence = values[0], values[1]
        lowest, highest = values[2 : 2 + self.states], values[2 + self.states :]
        outside = ca.fmax(ca.fmax(lowest - state, state - highest), 0) / ca.DM(self.fade)
        return switch * confidence * ca.exp(-ca.sum1(outside**4)) * ca.tanh(raw)
