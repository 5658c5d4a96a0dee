"""Keeps the charge of a fitted cell from falling behind its rated charge.

A charge that has run ahead may go slower than the rating until its lead is used up. To force the
rated current on it sooner would be harsher than the rated charge ever is, since its particles'
surfaces are fuller. The rating is read at the temperature that the rated charge would have had.
"""

import casadi as ca

from cellwright.codegen.memory import Memory
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import Known
from cellwright.design.parts.charger.margin import FULLEST
from cellwright.plant.aged.population import Ageing

_CLOSES_S, _FURTHEST_K = 150.0, 60.0
_NEAR_V, _SHARE_PER_K, _MOST_CUT = 0.02, 0.06, 0.1
_TELLING_SHARE, _TELLING_V = 0.3, 0.02
_DEVIATIONS, _FADES_OVER = 1.0, 0.05  # of the surface's stoichiometry


def paced_A(cell: FastCell, known: Known) -> ca.SX:
    """What is owed, unless the anode's surface is estimated to be full. The rated charge would then
    plate it and meet the voltage limit within seconds, and so could not go on either."""
    if _belies_the_rating(cell):
        return known.owed_A
    surface = known.anode_surface + _DEVIATIONS * known.deviation_surface
    return known.owed_A * within((FULLEST - surface) / _FADES_OVER, 0, 1)


def _belies_the_rating(cell: FastCell) -> bool:
    """Whether the model plates or fills in a new cell's rated charge, from 10 to 80 % in the air of
    any row. It is then too wary by the maker's word, and may not hold that charge back."""
    rating = cell.settings.rating
    assert rating
    for air_degC, current_A in zip(rating.temp_degC, rating.charge_A, strict=True):
        plant = cell.with_member(0, rough=True).plant(Ageing(), 0.1, ambient_degC=air_degC)
        now = plant.signals()
        while current_A > cell.end_A and now["soc"] < 0.8 and now["voltage_V"] < cell.highest_V:
            plant.advance({"current_A": min(current_A, cell.largest_A)}, SAMPLE_S)
            if (now := plant.signals())["anode_potential_V"] < 0 or now["anode_surface"] > FULLEST:
                return True
    return False


def _as_asked_A(cell: FastCell, now: Known) -> ca.SX:
    """The current that flowed. A reading within its sensor's error of the command counts as that
    command, or a gain that reads high would seem to be a lead."""
    error_A = cell.settings.sensors.current_gain * now.current_A + cell.ceiling.zero_A
    return ca.if_else(ca.fabs(now.flowed_A - now.current_A) <= error_A, now.current_A, now.flowed_A)


class Pace:
    """`warmer_K` is how much warmer the cell is than the rated charge would have left it."""

    def __init__(self, cell: FastCell) -> None:
        self._cell, self.memory = cell, Memory(lead_As=1, warmer_K=1).having(added=True)

    def step(self, now: Known, goes_on: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The next memory, and the least current that keeps pace."""
        cell, warmer_K = self._cell, self.memory["warmer_K"]
        flowed_A = _as_asked_A(cell, now)
        ahead_K, rise_V = at_least(warmer_K, 0), now.voltage_V - now.resting_V
        rated_A = cell.rated_A(now.cold_degC - ahead_K, now.temp_degC - ahead_K)
        tells = (flowed_A > _TELLING_SHARE * rated_A) * (rise_V > _TELLING_V)
        # The rated charge tapers once its own, steady current would meet the voltage limit.
        held_A = flowed_A * at_least(cell.held_V - now.resting_V, 0) / at_least(rise_V, _TELLING_V)
        rated_A = ca.if_else(tells, ca.fmin(rated_A, held_A), rated_A)
        lead_As = goes_on * at_least(self.memory["lead_As"] + SAMPLE_S * (flowed_A - rated_A), 0)
        # A cell that has cooled while it was ahead would plate more deeply at the same current.
        room_V = now.anode_potential_V - cell.settings.limits.anode_min_V
        cut = within(-_SHARE_PER_K * warmer_K, 0, _MOST_CUT)
        rated_A *= 1 - within(1 - room_V / _NEAR_V, 0, 1) * cut
        more_W = tells * rise_V * (flowed_A - rated_A**2 / at_least(flowed_A, 1e-9))
        lasting_J_K = cell.heat_capacity_J_K + SAMPLE_S * cell.loss_W_K
        warmer_K += SAMPLE_S * (more_W - cell.loss_W_K * warmer_K) / lasting_J_K
        warmer_K = goes_on * (flowed_A >= 0) * within(warmer_K, -_FURTHEST_K, _FURTHEST_K)
        later = self.memory.packed(lead_As=lead_As, warmer_K=warmer_K)
        return later, at_least(rated_A - lead_As / _CLOSES_S, 0)
