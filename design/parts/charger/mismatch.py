"""Whether the parameters describe the cell. Each measure is 1 where the answer turns to no."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from cellwright.design.methods.estimation.kalman import at_least, or_else
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.unknowns import OF_THE_CELL, Unknowns, cautious_prior, prior

_ENDS = np.sqrt(3)  # of a uniform range, in deviations
_FURTHEST = 3.0  # beyond those ends, in deviations of the first guess
_UNEXPLAINED_DOUBTS, _UNEXPLAINED_S = 4.0, 60.0


def strangeness(cell: FastCell, guess: Unknowns) -> dict[str, Any]:
    """How far each estimate lies outside the population."""
    (middles, spreads), doubts = prior(cell), cautious_prior(cell)[1]
    return {
        Unknowns._fields[k]: np.fmax(np.fabs(guess[k] - middles[k]) - _ENDS * spreads[k], 0)
        / (_FURTHEST * doubts[k])
        for k in OF_THE_CELL
    }


def most_unexplained_V(cell: FastCell) -> float:
    settings = cell.settings
    return _UNEXPLAINED_DOUBTS * max(settings.doubts.voltage_V, settings.sensors.voltage_noise_V)


def unexplained_V(before_V: ca.SX, error_V: ca.SX, flowed_A: ca.SX) -> ca.SX:
    """The mean of late. Only a charge counts, since the model is not trusted in a drive."""
    return before_V + SAMPLE_S / _UNEXPLAINED_S * or_else((flowed_A > 0) * error_V - before_V, 0)


def measure(cell: FastCell, strange: Mapping[str, Any], lasting_V: ca.SX) -> ca.SX:
    outside = ca.norm_2(ca.vertcat(*strange.values()))
    return at_least(outside, ca.fabs(lasting_V) / most_unexplained_V(cell))
