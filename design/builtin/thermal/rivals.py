"""The simple alternatives: a PI for tracking, and a thermostat for the band."""

import casadi as ca

from cellwright.codegen.controller import Parameter, Range
from cellwright.codegen.rule import Rule
from cellwright.design.builtin.thermal.actuators import Values
from cellwright.design.builtin.thermal.settings import SAMPLE_S, EconomicSettings, ThermalSettings
from cellwright.design.methods.estimation.kalman import within
from cellwright.plant.thermal.model import PUMP_RAD_S

Tunable = dict[Parameter, Range]  # with the part of its range that the tuner searches


def pi_parameters(settings: ThermalSettings) -> Tunable:
    """The pump speeds up with the error, by its whole boost from `boost_error_K` on."""
    most_W = settings.limits.heater_max_W
    return {
        Parameter("gain_W_K", (0, 100 * most_W), 0.35 * most_W): (0.1 * most_W, 1.5 * most_W),
        Parameter("integral_s", (SAMPLE_S, 1e9), 2000.0): (500.0, 8000.0),
        Parameter("pump_rad_s", PUMP_RAD_S, 40.0): (PUMP_RAD_S[0], 120.0),
        Parameter("pump_boost_rad_s", (0, PUMP_RAD_S[1]), 0.0): (0.0, 250.0),
        Parameter("boost_error_K", (0.01, 100), 4.0): (0.5, 10.0),
    }


def pi(settings: ThermalSettings, values: Values) -> Rule:
    """Against windup, the integral stands still while it would push a saturated heater further."""
    integral_W, measured_degC = ca.SX.sym("integral_W"), ca.SX.sym("battery_degC")
    largest_W, error_K = settings.limits.heater_max_W, values["reference_degC"] - measured_degC
    wanted_W = values["gain_W_K"] * error_K + integral_W
    heater_W = within(wanted_W, -largest_W, largest_W)
    free = (wanted_W - heater_W) * error_K <= 0
    later_W = integral_W + free * values["gain_W_K"] * error_K * SAMPLE_S / values["integral_s"]
    boost = ca.fmin(ca.fabs(error_K) / values["boost_error_K"], 1)
    pump_rad_s = ca.fmin(values["pump_rad_s"] + boost * values["pump_boost_rad_s"], PUMP_RAD_S[1])
    results = [ca.vertcat(pump_rad_s, heater_W), later_W]
    return _rule(settings, [integral_W, measured_degC], values, results)


def thermostat_parameters() -> Tunable:
    """It switches on at a margin inside the band's edge, and off a hysteresis further in."""
    return {
        Parameter("heating_margin_K", (-50, 50), 0.0): (-0.6, 0.6),
        Parameter("cooling_margin_K", (-50, 50), 0.0): (-0.4, 1.2),
        Parameter("hysteresis_K", (0, 50), 0.2): (0.0, 0.8),
        Parameter("pump_rad_s", PUMP_RAD_S, 80.0): (40.0, 200.0),
        Parameter("idle_pump_rad_s", PUMP_RAD_S, 40.0): (PUMP_RAD_S[0], 100.0),
    }


def thermostat(settings: EconomicSettings, values: Values) -> Rule:
    last_direction, measured_degC = ca.SX.sym("direction"), ca.SX.sym("battery_degC")
    control, hysteresis_K = settings.control, values["hysteresis_K"]
    on_below_degC = control.band_min_degC + values["heating_margin_K"]
    on_above_degC = control.band_max_degC - values["cooling_margin_K"]
    heats = measured_degC < on_below_degC + hysteresis_K * (last_direction > 0)
    cools = measured_degC > on_above_degC - hysteresis_K * (last_direction < 0)
    direction = heats - cools
    pump_rad_s = ca.if_else(direction, values["pump_rad_s"], values["idle_pump_rad_s"])
    outputs = ca.vertcat(pump_rad_s, direction * settings.limits.heater_max_W)
    return _rule(settings, [last_direction, measured_degC], values, [outputs, direction])


def _rule(
    settings: ThermalSettings, given: list[ca.SX], values: Values, results: list[ca.SX]
) -> Rule:
    step = ca.Function("rule", [*given, ca.vertcat(*values.values())], [*results, ca.SX(0, 1)])
    return Rule(step, (), settings.preview_stages)
