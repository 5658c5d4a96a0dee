"""What a driver is told: the energy that is left, and the time that a charge will take."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from cellwright.codegen.memory import Memory
from cellwright.design.methods.estimation.curves import Curves
from cellwright.design.methods.estimation.kalman import at_least

LONGEST_S = 172_800.0
_MIDDLES = (np.arange(12) + 0.5) / 12
_CLOSER = np.diff(1 - np.linspace(1, 0, 13) ** 2)  # the steps shorten toward a charge's end
_TAPERS_TO_SOC = 1.12
_AVERAGES_S, _SHORT_SHARE = 60.0, 0.8


class Pace(NamedTuple):
    allowed_A: ca.SX
    given_A: ca.SX  # the most that the charger seems to have
    memory: Memory
    later: ca.SX


def pace(allowed_A: ca.SX, flows_A: ca.SX, asked_A: ca.SX) -> Pace:
    """The currents as means over about a minute, so that a forecast is steady. A charger that keeps
    giving less than it is asked for is taken to have no more."""
    memory, now = Memory(means_A=3), ca.vertcat(allowed_A, flows_A, asked_A)
    before_A = ca.if_else(memory["means_A"][0] > 0, memory["means_A"], now)
    later = before_A + (now - before_A) / _AVERAGES_S
    mean_A, given_A, wanted_A = ca.vertsplit(later)
    is_capped = (given_A < _SHORT_SHARE * wanted_A) * (wanted_A > _SHORT_SHARE * asked_A)
    return Pace(mean_A, ca.if_else(is_capped * (asked_A > 0), given_A, mean_A), memory, later)


def energy_Wh(curves: Curves, cells: int, mean_soc: ca.SX, held_Ah: ca.SX, each_Ah: ca.SX) -> ca.SX:
    """At rest, until the emptiest cell has given all that it holds."""
    mean_V = sum(curves.open_V(mean_soc - x * held_Ah / each_Ah) for x in _MIDDLES) / len(_MIDDLES)
    return cells * held_Ah * mean_V


def time_to_full_s(
    curves: Curves,
    socs: tuple[ca.SX, ca.SX],
    capacity_Ah: ca.SX,
    currents_A: tuple[ca.SX, ca.SX, float],
    highest_V: ca.SX,
    ohm: ca.SX,
    tapers: ca.SX,
) -> ca.SX:
    """From the first of the `socs` to the second. The currents are what the cells may take now,
    what the charger gives at most, and the least. The first falls as the anode fills if it
    `tapers`, and all do so at the highest voltage."""
    (soc, target_soc), (allowed_A, given_A, end_A) = socs, currents_A
    left_soc, hours = at_least(target_soc - soc, 0), 0
    for share, at in zip(_CLOSER, np.cumsum(_CLOSER) - _CLOSER / 2, strict=True):
        there = soc + at * left_soc
        taper = 1 - tapers * at * left_soc / (_TAPERS_TO_SOC - soc)
        most_A = ca.vertcat(allowed_A * taper, given_A, (highest_V - curves.open_V(there)) / ohm)
        hours += share * left_soc * capacity_Ah / at_least(ca.mmin(most_A), end_A)
    return ca.fmin(3600 * hours, LONGEST_S)
