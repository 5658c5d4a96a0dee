"""The cell's temperature, and its rate of change without the losses' heat."""

from typing import NamedTuple

import casadi as ca

from cellwright.design.methods.estimation.belief import Belief
from cellwright.design.methods.estimation.kalman import at_least, or_else, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S

_DOUBT, _WANDER_K_S = 0.1, 2e-4
_FURTHEST_K = 20.0  # from a reading that repeats


class Warmth(NamedTuple):
    belief: Belief
    hottest_degC: ca.SX
    coldest_degC: ca.SX
    is_blind: ca.SX


def warmed(
    cell: FastCell,
    before: Belief,
    goes_on: ca.SX,
    losses_W: ca.SX,
    readings_degC: tuple[ca.SX, ca.SX],
) -> Warmth:
    """The readings are the last and this one. One that repeats exactly may have stuck, so the
    heat's model goes on without it, and the cell may be at either of the two."""
    last_degC, reading_degC = readings_degC
    losses_K_s, loss_per_s = (x / cell.heat_capacity_J_K for x in (losses_W, cell.loss_W_K))
    unsure_K_s = _DOUBT * ca.fabs(losses_K_s + before.mean[1]) + _WANDER_K_S
    heat = before.moved(
        lambda x: x + (losses_K_s + x[1]) * SAMPLE_S * ca.vertcat(1, -loss_per_s),
        ca.vertcat(unsure_K_s * SAMPLE_S, unsure_K_s),
    )
    first = ca.vertcat(or_else(reading_degC, before.mean[0]), 0)
    heat = heat.or_else(goes_on, first, [1.0, 0.03])
    is_blind = goes_on * (reading_degC == last_degC)
    believed_degC = ca.if_else(is_blind, ca.SX.nan(), reading_degC)
    heat = heat.corrected(lambda x: x[0], believed_degC, cell.settings.sensors.temp_noise_K)
    read_degC = ca.if_else(is_blind, reading_degC, heat.mean[0])
    own_degC = within(heat.mean[0], read_degC - _FURTHEST_K, read_degC + _FURTHEST_K)
    return Warmth(heat, at_least(own_degC, read_degC), -at_least(-own_degC, -read_degC), is_blind)
