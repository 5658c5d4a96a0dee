"""What each design's plan costs, and what the time after it will."""

import math

import casadi as ca
import numpy as np

from cellwright.codegen.problem import Constraint
from cellwright.design.builtin.thermal.actuators import HEATER_SCALE_W, pump_W
from cellwright.design.builtin.thermal.offset_free.mpc import Costs, Plan, discounted_mean
from cellwright.design.builtin.thermal.settings import SAMPLE_S, EconomicSettings, TrackSettings
from cellwright.design.methods.estimation.kalman import within
from cellwright.plant.thermal.model import PUMP_RAD_S

_FIRST_PUMP = 1.2
_ARRIVAL_SHARE = 0.3  # of the actuators' weights, until the pack should have arrived
_ECONOMY_DAMPING = 0.1  # its costs are that much smaller than those of tracking
_MOST_PER_K = 2.0  # a higher price shrinks the other costs instead, for single precision
_SMOOTHING_PER_KW = 0.02  # a square of the power, so that among equal plans the steadiest wins
_NEAR_K, _LEAST_PULL_W = 1.0, 100.0


def tracking(plan: Plan, settings: TrackSettings, reference_degC: ca.SX) -> Costs:
    """The score itself. The terminal cost is the linear regulator's, for the load that follows."""
    weights, loop, largest_W = settings.control, plan.loop, settings.limits.heater_max_W
    ratio_W_K = HEATER_SCALE_W * math.sqrt(weights.temperature_weight / weights.heater_weight)
    pull_W_K = ca.hypot(loop.heater_gain * ratio_W_K, plan.loss_W_K)
    span_s = loop.whole_J_K / pull_W_K
    weight = weights.temperature_weight * loop.whole_J_K / (pull_W_K + plan.loss_W_K) / SAMPLE_S
    load_W = discounted_mean(plan.loads_beyond_W(reference_degC), span_s)
    holding_W = -load_W / loop.heater_gain * (1 - (plan.loss_W_K / pull_W_K) ** 2)
    lead_K = loop.steady_lead_K(PUMP_RAD_S[0], within(holding_W, -largest_W, largest_W))
    cheapest_degC = loop.mixed_degC(reference_degC, lead_K) - load_W / pull_W_K
    roots = np.sqrt([weights.temperature_weight, weights.pump_weight, weights.heater_weight])
    error_K = plan.battery_degC - plan.shared(reference_degC)
    heater_W = within(
        holding_W + ratio_W_K * (reference_degC - plan.now_degC), -largest_W, largest_W
    )
    times_s = plan.estimator.memory["age_s"] + SAMPLE_S * ca.DM(range(plan.stages))
    hurry = plan.staged(1 - (1 - math.sqrt(_ARRIVAL_SHARE)) * (times_s <= weights.arrival_s))
    return Costs(
        residuals=ca.vertcat(error_K, hurry * plan.actuators.inputs) * ca.DM(roots),
        terminal_residuals=plan.shared(ca.sqrt(weight))
        * (plan.mixed_degC - plan.shared(cheapest_degC)),
        guess=ca.vertcat(_FIRST_PUMP, heater_W / HEATER_SCALE_W),
    )


def economy(plan: Plan, settings: EconomicSettings, foresight: ca.SX, margin_K: ca.SX) -> Costs:
    """The bill: the energy, and the price of each kelvin outside the band."""
    control, largest_W = settings.control, settings.limits.heater_max_W
    pump_rad_s, heater_kW = plan.actuators.outputs[0], plan.actuators.inputs[1]
    price = foresight * control.price_kWh_Kh
    scale = 1 / ca.fmax(price / _MOST_PER_K, 1)
    per_K, per_kW = scale * price, plan.shared(scale)
    half_K = (control.band_max_degC - control.band_min_degC) / 2
    middle_degC, reach_K = control.band_min_degC + half_K, ca.fmax(half_K - margin_K, 0)
    outside, left_outside = [], []
    for side in (-1, 1):
        edge_degC = middle_degC + side * reach_K
        outside.append(plan.shared(per_K) * side * (plan.battery_degC - plan.shared(edge_degC)))
        outward_W = side * plan.loads_beyond_W(edge_degC)
        # Left z outside, a pack drifts back at a cost whose slope is price·C·z / (the pull at z).
        now_K = ca.fmax(side * (plan.now_degC - edge_degC), _NEAR_K)
        pull_W = ca.fmax(-ca.sum1(outward_W) / outward_W.numel(), _LEAST_PULL_W)
        weight = per_K * plan.loop.whole_J_K / (pull_W + plan.loss_W_K * now_K) / SAMPLE_S / 2
        ahead_K = _shortfall_J(outward_W - plan.loop.heater_gain * largest_W) / plan.loop.whole_J_K
        aim_degC = plan.shared(edge_degC - side * ca.fmin(ahead_K, reach_K))
        left_outside.append(plan.shared(ca.sqrt(weight)) * side * (plan.mixed_degC - aim_degC))
    pump_kW = (pump_W(settings.model, pump_rad_s) - pump_W(settings.model, 0)) / HEATER_SCALE_W
    squared = ca.vertcat(ca.sqrt(ca.fmax(pump_kW, 1e-9)), math.sqrt(_SMOOTHING_PER_KW) * heater_kW)
    toward_kW = -ca.sign(plan.now_degC - middle_degC) * largest_W / HEATER_SCALE_W
    return Costs(
        residuals=ca.sqrt(per_kW) * squared,
        terminal_residuals=ca.SX(0, 1),
        guess=ca.vertcat(_FIRST_PUMP, (ca.fabs(plan.now_degC - middle_degC) > reach_K) * toward_kW),
        constraints=(
            Constraint(per_kW * heater_kW, 0, 0, linear_cost=1),
            Constraint(ca.vertcat(*outside), upper=0, linear_cost=1),
        ),
        terminal_constraints=(Constraint(ca.vertcat(*left_outside), upper=0, quadratic_cost=1),),
        damping_share=_ECONOMY_DAMPING,
    )


def _shortfall_J(excess_W: ca.SX) -> ca.SX:
    """The most that a load beyond the heater's power adds up to, which calls for a head start."""
    most_J = ca.SX(0)
    for each_W in reversed(ca.vertsplit(excess_W)):
        most_J = ca.fmax(most_J + SAMPLE_S * each_W, 0)
    return most_J
