"""Whether a log can be of a cell at all, judged by its voltage alone."""

from itertools import product
from typing import NamedTuple

import numpy as np

from cellwright.lab.fitting.samples import lagged
from cellwright.lab.resampling import Stream
from cellwright.plant.cells.full_circuit import FullCell, State

# What age, and the spread between cells of one kind, can do to a cell.
_CAPACITY_FACTORS, _RESISTANCE_FACTORS = np.linspace(0.78, 1.08, 11), (0.7, 1.0, 1.3, 1.6)
_FIRST_SOC = np.linspace(-0.02, 1.02, 105)[:, None]
_STRETCH_CAPACITIES = 2.0  # over more, a small offset of the current would add up
_MOST_STRETCHES, _MOST_ROWS = 6, 150
_WORST_COUNTED_V = 0.3
_FLOOR_V, _LOAD_SHARE = 0.025, 0.07


class Misfit(NamedTuple):
    error_V: float
    allowed_V: float


def misfit(cell: FullCell, stream: Stream, temp_degC: np.ndarray) -> Misfit:
    """The mean error, with the first SOC and the age that suit each stretch of the log best. Rows
    count by their current, since any model can match a rest.
    """
    steps_s = np.diff(stream.time_s, prepend=stream.time_s[0])
    passed_Ah = stream.current_A * steps_s / 3600
    passed_Ah[[*stream.resumes]] = 0
    lags_A = np.array(
        [lagged(steps_s / each_s, stream.current_A) for each_s in cell.time_constants_s]
    )
    net_Ah, weights = np.cumsum(passed_Ah), np.abs(passed_Ah) + 1e-12
    spent = np.cumsum(weights) // (_STRETCH_CAPACITIES * cell.capacity_Ah)
    starts = sorted({*(np.flatnonzero(np.diff(spent)) + 1).tolist(), *stream.resumes})
    stretches = sorted(np.split(np.arange(len(steps_s)), starts), key=lambda x: -weights[x].sum())
    found, shares = [], []
    for stretch in stretches[:_MOST_STRETCHES]:
        counted = np.cumsum(weights[stretch])
        rows = stretch[
            np.searchsorted(counted, counted[-1] * np.arange(0.5, _MOST_ROWS) / _MOST_ROWS)
        ]
        moved = (net_Ah[rows] - net_Ah[stretch[0]]) / cell.capacity_Ah
        state = State(moved, lags_A[:, rows], np.sign(lags_A[-1, rows]), temp_degC[rows])
        found.append(_best(cell, state, stream.current_A[rows], stream.voltage_V[rows]))
        shares.append(counted[-1])
    error_V, load_V = np.average(found, axis=0, weights=shares)
    return Misfit(float(error_V), float(_FLOOR_V + _LOAD_SHARE * load_V))


def _best(
    cell: FullCell, moved: State, current_A: np.ndarray, voltage_V: np.ndarray
) -> tuple[float, float]:
    """The least error, and the mean voltage that the load adds in that model."""
    found = []
    for capacity, resistance in product(_CAPACITY_FACTORS, _RESISTANCE_FACTORS):
        state = moved._replace(soc=_FIRST_SOC + moved.soc / capacity)
        model_V = cell.voltage_V(state, current_A, resistance, resistance)
        errors_V = np.abs(model_V - voltage_V).clip(max=_WORST_COUNTED_V).mean(axis=1)
        best = errors_V.argmin()
        load_V = np.abs(model_V[best] - cell.open_circuit.at(state.soc[best])).mean()
        found.append((errors_V[best], min(load_V, _WORST_COUNTED_V)))
    return min(found)
