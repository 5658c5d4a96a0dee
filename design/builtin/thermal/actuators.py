"""The pump and the heater, as every thermal law commands them."""

from collections.abc import Mapping
from typing import Any

import casadi as ca

from cellwright.codegen.problem import Constraint
from cellwright.design.builtin.thermal.settings import Limits, ModelSettings
from cellwright.plant.thermal.model import PUMP_RAD_S, PUMP_SCALE_RAD_S

Values = Mapping[str, ca.SX]  # the run-time parameters, in their order

HEATER_SCALE_W = 1000.0
_SOFT_LIMIT_COST_PER_K2 = 0.5e5


class Actuators:
    """An MPC's inputs, scaled to be near one."""

    def __init__(self, limits: Limits) -> None:
        self.inputs = ca.SX.sym("inputs", 2)
        self.scales = ca.DM([PUMP_SCALE_RAD_S, HEATER_SCALE_W])
        self.outputs = self.inputs * self.scales
        heater_max = limits.heater_max_W / HEATER_SCALE_W
        self.bounds = (
            (PUMP_RAD_S[0] / PUMP_SCALE_RAD_S, PUMP_RAD_S[1] / PUMP_SCALE_RAD_S),
            (-heater_max, heater_max),
        )


def pump_W(model: ModelSettings, pump_rad_s: Any) -> Any:
    scaled = pump_rad_s / PUMP_SCALE_RAD_S
    return sum(term_W * scaled**power for power, term_W in enumerate(model.pump_curve_W))


def soft_limit(temperature_degC: ca.SX, lower: float, upper: float) -> Constraint:
    return Constraint(temperature_degC, lower, upper, quadratic_cost=_SOFT_LIMIT_COST_PER_K2)


def bang_bang(
    battery_degC: ca.SX, lower_degC: ca.SX | float, upper_degC: ca.SX | float, limits: Limits
) -> ca.SX:
    """Full flow, and full power toward the band. A bad reading, NaN, leaves the heater off."""
    direction = (battery_degC < lower_degC) - (battery_degC > upper_degC)
    return ca.vertcat(PUMP_RAD_S[1], limits.heater_max_W * direction)
