"""A full cell seen as a resistance, and as the one RC pair that a small controller can carry."""

from typing import Any

import numpy as np

from cellwright.plant.cells.circuit import CircuitCell, Table
from cellwright.plant.cells.full_circuit import FullCell

_SOC = np.linspace(0, 1, 11)
_TIMES_S = np.geomspace(2, 600, 30)
_TIME_CONSTANTS_S = np.geomspace(2, 600, 120)


def step_resistance_ohm(
    cell: FullCell, soc: Any, temp_degC: float, current_A: float, duration_s: Any
) -> np.ndarray:
    """After a step of current from rest that ends at `soc`."""
    rest = cell.at_rest(soc, temp_degC)
    loaded = rest._replace(lagged_A=cell.advance(rest, current_A, duration_s).lagged_A)
    return (cell.voltage_V(loaded, current_A) - cell.voltage_V(rest, 0.0)) / current_A


def one_pair(cell: FullCell, temp_degC: float, current_A: float) -> CircuitCell:
    """The circuit that answers a charge at that current most like the cell, on its upper branch."""
    rises = -np.expm1(-_TIMES_S / _TIME_CONSTANTS_S[:, None])
    found = []
    for soc in _SOC:
        ohm = step_resistance_ohm(cell, soc, temp_degC, current_A, _TIMES_S)
        fits = [np.polynomial.polynomial.polyfit(rise, ohm, 1, full=True) for rise in rises]
        best = int(np.argmin([misfit[0].sum() for _, misfit in fits]))
        r0_ohm, r1_ohm = np.maximum(fits[best][0], 0.02 * np.abs(ohm).max())
        found.append((r0_ohm, r1_ohm, _TIME_CONSTANTS_S[best] / r1_ohm))
    points = np.array(cell.open_circuit.soc)
    open_V = np.maximum.accumulate(cell.voltage_V(cell.at_rest(points, temp_degC, 1.0), 0.0))
    curves = (Table(tuple(_SOC.tolist()), tuple(each)) for each in np.transpose(found).tolist())
    return CircuitCell(
        cell.capacity_Ah, Table(tuple(points.tolist()), tuple(open_V.tolist())), *curves
    )
