"""The steady-state input reference and the Riccati terminal weight (3.35 to 3.41), in closed
form, so that the device updates them at every sample without a second solver."""

import casadi as ca

from cellwright.design.builtin.thermal.actuators import HEATER_SCALE_W, Actuators
from cellwright.design.builtin.thermal.settings import SAMPLE_S, Tracking
from cellwright.plant.thermal.model import PUMP_SCALE_RAD_S, PackModel

_GRID_POINTS = 9
_ZOOMS = 7
_SHORTFALL_COST_PER_KW2 = 1e6


def steady_inputs(
    model: PackModel, stage: Actuators, weights: Tracking, load_W: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """The cheapest scaled (pump, heater) that cancel `load_W`, or come nearest to it.

    The heater follows from the pump. The cost can have two minima in the pump's speed, so the
    search is a grid that closes in, which also takes a fixed time.
    """
    (slowest, fastest), (coldest, hottest) = stage.bounds
    load_kW = load_W / HEATER_SCALE_W

    def heater_and_cost(pump: ca.SX) -> tuple[ca.SX, ca.SX]:
        gain = model.heater_gain(PUMP_SCALE_RAD_S * pump)
        heater = ca.fmin(ca.fmax(-load_kW / gain, coldest), hottest)
        cost = weights.pump_weight * pump**2 + weights.heater_weight * heater**2
        return heater, cost + _SHORTFALL_COST_PER_KW2 * (load_kW + gain * heater) ** 2

    best, reach = ca.SX((slowest + fastest) / 2), (fastest - slowest) / 2
    for _ in range(_ZOOMS):
        spacing = 2 * reach / (_GRID_POINTS - 1)
        first, least = best - reach, ca.SX(ca.inf)
        for point in range(_GRID_POINTS):
            pump = ca.fmin(ca.fmax(first + point * spacing, slowest), fastest)
            cost = heater_and_cost(pump)[1]
            best, least = ca.if_else(cost < least, pump, best), ca.fmin(cost, least)
        reach = spacing
    return best, heater_and_cost(best)[0]


def terminal_weight(
    warming_K_s: ca.SX, battery_degC: ca.SX, inputs: ca.SX, weights: Tracking
) -> ca.SX:
    """The root of the scalar continuous Riccati equation at a stage's symbols, divided by the
    sample time because the stage costs are summed rather than integrated.
    """
    a = ca.jacobian(warming_K_s, battery_degC)
    b = ca.jacobian(warming_K_s, inputs)
    authority = b[0] ** 2 / weights.pump_weight + b[1] ** 2 / weights.heater_weight
    return (a + ca.sqrt(a**2 + authority * weights.temperature_weight)) / authority / SAMPLE_S
