"""The yardstick of tracking: IPOPT on the true plant over the whole run, knowing everything."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Status
from cellwright.common.errors import ToolError
from cellwright.design.builtin.thermal.actuators import Actuators
from cellwright.design.builtin.thermal.settings import SAMPLE_S, Limits, Tracking
from cellwright.hil.trace import Trace
from cellwright.plant.thermal.model import HeaterCurve, PackModel, delivered_heat_W
from cellwright.plant.thermal.pack import Pack, ThermalPlant

_SECONDS = round(SAMPLE_S)
_UNSCORED = 1e-4  # of a sample's cost, so that the inputs before the score begins are decided
_CONSTANTS = "loss_W_K", "battery_J_K", "coolant_J_K"


def least_trace(
    plant: ThermalPlant, weights: Tracking, limits: Limits, steps: int, scored_from: int
) -> Trace:
    """The plan is played on the plant itself, so its cost is one that can be had."""
    solver, seconds = _solver(plant.pack.heater, weights, limits, steps), range(steps * _SECONDS)
    first_degC = plant.signals()["battery_temp_degC"]
    around = [
        np.reshape([*map(f, seconds)], (steps, -1)) for f in (plant.joule_W, plant.ambient_degC)
    ]
    constants = np.tile([getattr(plant.pack, name) for name in _CONSTANTS], (steps, 1))
    shares = np.where(np.arange(steps) < scored_from, _UNSCORED, 1)
    actuators = Actuators(limits)
    lowest, highest = np.transpose([*actuators.bounds, *[(-np.inf, np.inf)] * 2])
    found = solver(
        x0=np.tile([0.3, 0, weights.reference_degC, weights.reference_degC], steps),
        p=np.r_[first_degC, np.c_[*around, constants, shares].ravel()],
        lbx=np.tile(lowest, steps),
        ubx=np.tile(highest, steps),
        lbg=0,
        ubg=0,
    )
    if not solver.stats()["success"]:
        raise ToolError(
            "IPOPT could not find the ideal run that the laws are compared with: "
            f"{solver.stats()['return_status']}."
        )
    inputs = found["x"].full().reshape(steps, -1)[:, :2].clip(lowest[:2], highest[:2])
    outputs = inputs * actuators.scales.full().T
    trace = Trace(steps)
    for step, (pump_rad_s, heater_W) in enumerate(outputs):
        commands = {"pump_rad_s": pump_rad_s, "heater_W": heater_W}
        trace.append(
            {"time_s": step * SAMPLE_S, **plant.signals(), **commands, "status": Status.ok}
        )
        plant.advance(commands, SAMPLE_S)
    trace.final = plant.signals()
    return trace


@lru_cache(maxsize=3)
def _solver(curve: HeaterCurve, weights: Tracking, limits: Limits, steps: int) -> ca.Function:
    """Each column holds a sample's inputs, then the temperatures at its end."""
    stage = _stage(curve, weights, limits)
    plan, first_degC = ca.MX.sym("plan", 4, steps), ca.MX.sym("first_degC")
    known = ca.MX.sym("known", stage.numel_in(2), steps)
    before = ca.horzcat(ca.vertcat(plan[0, 0], 0, first_degC, first_degC), plan[:, :-1])
    gaps, costs = stage.map(steps)(before, plan, known)
    problem = {
        "x": ca.vec(plan),
        "p": ca.vertcat(first_degC, ca.vec(known)),
        "f": ca.sum2(costs),
        "g": ca.vec(gaps),
    }
    quiet = {"print_level": 0, "sb": "yes", "tol": 1e-6}
    return ca.nlpsol("least", "ipopt", problem, {"print_time": False, "ipopt": quiet})


def _stage(curve: HeaterCurve, weights: Tracking, limits: Limits) -> ca.Function:
    before, now = ca.SX.sym("before", 4), ca.SX.sym("now", 4)
    joule_W, ambient_degC = ca.SX.sym("joule_W", _SECONDS), ca.SX.sym("ambient_degC", _SECONDS)
    constants: dict[str, Any] = {name: ca.SX.sym(name) for name in _CONSTANTS}
    share, actuators = ca.SX.sym("share"), Actuators(limits)
    pack, state = replace(Pack(curve, 0), **constants), (before[2], before[3])
    for second in range(_SECONDS):
        inputs = (before if second < pack.actuator_delay_s else now)[:2]
        pump_rad_s, heater_W = ca.vertsplit(inputs * actuators.scales)
        given = PackModel().plate_conductance_W_K(pump_rad_s), delivered_heat_W(curve, heater_W)
        state = pack.second_later(*state, *given, joule_W[second], ambient_degC[second])
    cost = weights.temperature_weight * (before[2] - weights.reference_degC) ** 2
    cost += weights.pump_weight * now[0] ** 2 + weights.heater_weight * now[1] ** 2
    known = ca.vertcat(joule_W, ambient_degC, *constants.values(), share)
    return ca.Function("stage", [before, now, known], [ca.vertcat(*state) - now[2:], share * cost])
