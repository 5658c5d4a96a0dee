"""When to heat a pack. A rule is enough, since the charge follows the temperature."""

from typing import NamedTuple

import casadi as ca
from pydantic import Field

from cellwright.codegen.memory import Memory
from cellwright.common.sections import NonNegative, Section
from cellwright.design.methods.estimation.kalman import at_least, within

_SWING_K, _SOONER_K = 2.0, 5.0
_KEEPS_UP_SHARE, _KEEPS_UP_RATE = 0.8, 0.008
_TRIES_S, _WAITS_S, _LONG_WAITS_S = 30.0, 60.0, 900.0
_NEAR_SOC, _RESERVE_SOC = 0.02, 0.1


class Heater(Section):
    """The pack's heater, which is fed from the link, behind the contactors."""

    power_W: NonNegative = Field(
        0.0, le=1e4, description="The heat for each cell, or for each group. With 0 there is none."
    )
    until_degC: float | None = Field(
        None,
        ge=-20,
        le=40,
        description="The temperature up to which it heats. If left out, it is 13 K below the "
        "highest for a charge, or else a little above that from which the rating is at its best.",
    )


class Scene(NamedTuple):
    may_charge: ca.SX
    charge_soon: ca.SX  # and the contactors are closed
    hottest_degC: ca.SX
    until_degC: ca.SX
    rate: ca.SX  # the current, in capacities per hour,
    asked_rate: ca.SX  # and what the charger was last asked for the cells
    left_soc: ca.SX
    soc: ca.SX


class Heating(NamedTuple):
    is_on: ca.SX
    is_fed: ca.SX  # so the charger is asked for its current too
    memory: Memory
    later: ca.SX


def heating(scene: Scene, follow_s: float, is_a_thermostat: bool) -> Heating:
    """Heat shortens a charge only while the charger gives all that the cells may take, and
    otherwise only takes current from them. A thermostat does not ask.

    The heater stays on until the charger has had time to stop giving its current."""
    memory = Memory(is_cold=1, short_s=1, wait_s=1, fed_s=1)
    is_cold = scene.hottest_degC < scene.until_degC - _SWING_K * (1 - memory["is_cold"])
    is_short = scene.rate < _KEEPS_UP_SHARE * scene.asked_rate - _KEEPS_UP_RATE
    short_s = within(memory["short_s"] + 2 * is_short - 1, 0, _TRIES_S + follow_s)
    gives_up = short_s >= _TRIES_S + follow_s
    # Without any charger, each try drains the pack.
    wait_s = ca.if_else(scene.rate < -_KEEPS_UP_RATE, _LONG_WAITS_S, _WAITS_S) * gives_up
    wait_s = scene.may_charge * at_least(memory["wait_s"] - 1, wait_s)
    helps = 1 if is_a_thermostat else (wait_s == 0) * (scene.left_soc > _NEAR_SOC)
    is_fed = scene.may_charge * is_cold * helps
    fed_s = ca.if_else(is_fed, follow_s + 1, at_least(memory["fed_s"] - 1, 0))
    ahead = scene.charge_soon * (1 - scene.may_charge) * (scene.soc > _RESERVE_SOC)
    ahead *= scene.hottest_degC < scene.until_degC - _SOONER_K
    later = memory.packed(
        is_cold=is_cold, short_s=scene.may_charge * short_s, wait_s=wait_s, fed_s=fed_s
    )
    return Heating(ca.logic_or(fed_s > 0, ahead), is_fed, memory, later)
