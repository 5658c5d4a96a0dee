"""The thesis's formulation has one state, a perfect preview, and no estimate of an offset.

It plans all 200 stages, and penalises the inputs' distance from the nominal model's steady state.
That is not the cost by which a run is scored. Its model also lacks the coolant's lag, and lets the
pump make heat that does not exist. For these reasons it gains nothing over a PI where the losses
are large. It departs from the thesis in these ways:

- The printed model would cool a resting pack by 11 K/s, so the constants are those of the authors'
  published code.
- The steady state is set by the RMS current over a window, since the preview's last sample makes
  the pump chatter. A grid search finds it, since the cost can have two minima.
- Each iteration's change of pump speed is damped, which does not move the solution.
- `control.foresight` is 3 in `thermal-economic`, since with the thesis's 1 the MPC settles outside
  the band.
"""

from collections.abc import Callable
from dataclasses import replace

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Parameter
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem
from cellwright.design.builtin.thermal.actuators import (
    HEATER_SCALE_W,
    Actuators,
    Values,
    bang_bang,
    pump_W,
    soft_limit,
)
from cellwright.design.builtin.thermal.settings import (
    SAMPLE_S,
    EconomicSettings,
    Limits,
    ThermalSettings,
    TrackSettings,
)
from cellwright.design.builtin.thermal.steady import steady_inputs, terminal_weight
from cellwright.plant.thermal.model import HeaterCurve, PackModel, delivered_heat_W
from cellwright.plant.thermal.pack import Pack

_TRUE_CURVES: tuple[HeaterCurve, ...] = ("product-exponential", "saturating")


def truth_of(pack: Pack) -> dict[str, float]:
    """What an oracle is told."""
    curves = {f"true_curve_{i}": float(pack.heater == x) for i, x in enumerate(_TRUE_CURVES)}
    return {"true_loss_W_K": pack.loss_W_K, **curves}


def oracle_parameters(settings: ThermalSettings) -> list[Parameter]:
    first = truth_of(Pack("ideal", settings.model.loss_W_K))
    return [Parameter(k, (0, 1000 if k.endswith("W_K") else 1), v) for k, v in first.items()]


class Prediction(Actuators):
    """One stage of the control model, in symbols."""

    def __init__(self, model: PackModel, limits: Limits, heater: Callable = lambda x: x) -> None:
        super().__init__(limits)
        self.battery_degC = ca.SX.sym("battery_degC")
        self.current_A = ca.SX.sym("current_A")
        self.ambient_degC = ca.SX.sym("ambient_degC")
        self.truth = ca.SX(0, 1)
        pump_rad_s, heater_W = ca.vertsplit(self.outputs)
        self.warming_K_s = model.warming_K_s(
            self.battery_degC, pump_rad_s, heater(heater_W), self.current_A, self.ambient_degC
        )
        self.coolant_limits = tuple(
            soft_limit(coolant_degC, limits.coolant_min_degC, limits.coolant_max_degC)
            for coolant_degC in model.coolant_degC(self.battery_degC, pump_rad_s, heater_W)
        )


def tracking(settings: TrackSettings, values: Values) -> Mpc:
    """Section 3.2."""
    weights, stage = settings.control, _prediction(settings, values)
    measurements, preview_A = ca.SX.sym("measurements", 2), ca.SX.sym("preview", settings.horizon)
    reference_degC = values["reference_degC"]
    steady, terminal_root = ca.SX.sym("steady_inputs", 2), ca.SX.sym("terminal_root")
    shared, guess = _steady_state(settings, measurements, preview_A, reference_degC)
    error_K = stage.battery_degC - reference_degC
    roots = np.sqrt([weights.temperature_weight, weights.pump_weight, weights.heater_weight])
    problem = _problem(
        settings,
        stage,
        ca.vertcat(error_K, stage.inputs - steady) * ca.DM(roots),
        terminal_root * error_K,
        shared=ca.vertcat(reference_degC, steady, terminal_root),
    )
    return _law(problem, stage, [measurements, preview_A], values, shared, guess)


def economy(settings: EconomicSettings, values: Values) -> Mpc:
    """Section 3.3."""
    control, stage = settings.control, _prediction(settings, values)
    band_degC = control.band_min_degC, control.band_max_degC
    measurements, preview_A = ca.SX.sym("measurements", 2), ca.SX.sym("preview", settings.horizon)
    heater_W = bang_bang(measurements[0], *band_degC, settings.limits)[1]
    costs = settings.foresight * np.array([control.outside_cost_per_K, control.outside_cost_per_K2])
    pump_kW = pump_W(settings.model, stage.outputs[0]) / HEATER_SCALE_W
    problem = _problem(
        settings,
        stage,
        np.sqrt(control.power_weight) * ca.vertcat(pump_kW, stage.inputs[1]),
        ca.SX(0, 1),
        constraints=(Constraint(stage.battery_degC, *band_degC, *costs),),
    )
    guess = ca.vertcat(np.mean(stage.bounds[0]), heater_W / HEATER_SCALE_W / 2)
    return _law(problem, stage, [measurements, preview_A], values, ca.SX(0, 1), guess)


def _prediction(settings: ThermalSettings, values: Values) -> Prediction:
    if settings.learning != "oracle":
        return Prediction(settings.model.pack, settings.limits)
    truth = ca.vertcat(*(values[each.name] for each in oracle_parameters(settings)))

    def heater(command_W: ca.SX) -> ca.SX:
        changes_W = [delivered_heat_W(curve, command_W) - command_W for curve in _TRUE_CURVES]
        return command_W + ca.dot(truth[1:], ca.vertcat(*changes_W))

    stage = Prediction(replace(settings.model.pack, loss_W_K=truth[0]), settings.limits, heater)
    stage.truth = truth
    return stage


def _problem(
    settings: ThermalSettings,
    stage: Prediction,
    residuals: ca.SX,
    terminal_residuals: ca.SX,
    shared: ca.SX | None = None,
    constraints: tuple[Constraint, ...] = (),
) -> Problem:
    limits, local = settings.limits, ca.SX.sym("learned", int(settings.has_host_network))
    battery = soft_limit(stage.battery_degC, limits.battery_min_degC, limits.battery_max_degC)
    return Problem(
        horizon=settings.horizon,
        state=stage.battery_degC,
        inputs=stage.inputs,
        next_state=stage.battery_degC + SAMPLE_S * (stage.warming_K_s + ca.sum1(local)),
        residuals=residuals,
        terminal_residuals=terminal_residuals,
        input_bounds=stage.bounds,
        damping=(settings.control.damping, 0.0),
        constraints=(*constraints, battery, *stage.coolant_limits),
        shared=ca.vertcat(stage.ambient_degC, stage.truth, *([] if shared is None else [shared])),
        preview=stage.current_A,
        local=local,
    )


def _law(
    problem: Problem,
    stage: Prediction,
    given: list[ca.SX],
    values: Values,
    shared: ca.SX,
    guess: ca.SX,
) -> Mpc:
    battery_degC, ambient_degC = ca.vertsplit(given[0])
    posed = [battery_degC, ca.vertcat(ambient_degC, stage.truth, shared), guess]
    prepare = ca.Function("prepare", [*given, ca.vertcat(ca.SX(0, 1), *values.values())], posed)
    return Mpc(problem, prepare, stage.outputs)


def _steady_state(
    settings: TrackSettings, measurements: ca.SX, preview_A: ca.SX, reference_degC: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """The costs' parameters and a cold start's inputs, always from the nominal model."""
    weights, horizon, model = settings.control, settings.horizon, settings.model.pack
    stage = Prediction(model, settings.limits)
    battery_degC, ambient_degC = ca.vertsplit(measurements)
    window = min(round(weights.steady_window_s / SAMPLE_S), horizon)
    steady_A = ca.sqrt(ca.sumsqr(preview_A[horizon - window :]) / window)
    load_W = model.load_W(reference_degC, steady_A, ambient_degC)
    steady = ca.vertcat(*steady_inputs(model, stage, weights, load_W))
    weight = ca.substitute(
        terminal_weight(stage.warming_K_s, stage.battery_degC, stage.inputs, weights),
        ca.vertcat(stage.battery_degC, stage.inputs, stage.current_A, stage.ambient_degC),
        ca.vertcat(reference_degC, steady, steady_A, ambient_degC),
    )
    shared = ca.vertcat(reference_degC, steady, ca.sqrt(weight))
    # The pump's gradient vanishes at its slowest speed and takes its sign from the heater, so a
    # cold start begins mid-range, with the heater where a linear regulator would put it.
    pump_bounds, (coldest, hottest) = stage.bounds
    gain_kW_K = np.sqrt(weights.temperature_weight / weights.heater_weight)
    heater = steady[1] + gain_kW_K * (reference_degC - battery_degC)
    guess = ca.vertcat(np.mean(pump_bounds), ca.fmin(ca.fmax(heater, coldest), hottest))
    return shared, guess
