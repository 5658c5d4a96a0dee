"""What the thermal designs share: the prediction model, the signals, the plant and the report."""

from typing import ClassVar, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Measurement, Output, Parameter, Preview
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint
from cellwright.design.base import Design
from cellwright.design.thermal.settings import (
    PUMP_RAD_S,
    SAMPLE_S,
    SENSOR_DEGC,
    Limits,
    ThermalSettings,
)
from cellwright.hil.charts import Chart, Series
from cellwright.hil.loop import Experiment, Limit
from cellwright.hil.report import signal_chart
from cellwright.hil.trace import Trace
from cellwright.plant.drive import Vehicle, speed_m_s
from cellwright.plant.thermal_model import PackModel
from cellwright.plant.thermal_pack import SCENARIOS, Pack, ThermalPlant

PUMP_SCALE_RAD_S = 100.0
HEATER_SCALE_W = 1000.0
SCORED_FROM_SAMPLE = 200
_SOFT_LIMIT_COST_PER_K2 = 0.5e5
_LARGEST_CURRENT_A = 2000.0

T = TypeVar("T", bound=ThermalSettings)


class Prediction:
    """One stage of the control model, in symbols. The inputs are scaled to be near one."""

    def __init__(self, model: PackModel, limits: Limits) -> None:
        self.battery_degC = ca.SX.sym("battery_degC")
        self.inputs = ca.SX.sym("inputs", 2)
        self.current_A = ca.SX.sym("current_A")
        self.ambient_degC = ca.SX.sym("ambient_degC")
        self.outputs = self.inputs * ca.DM([PUMP_SCALE_RAD_S, HEATER_SCALE_W])
        pump_rad_s, heater_W = ca.vertsplit(self.outputs)
        self.warming_K_s = model.warming_K_s(
            self.battery_degC, pump_rad_s, heater_W, self.current_A, self.ambient_degC
        )
        self.next_degC = self.battery_degC + SAMPLE_S * self.warming_K_s
        heater_max = limits.heater_max_W / HEATER_SCALE_W
        self.input_bounds = (
            (PUMP_RAD_S[0] / PUMP_SCALE_RAD_S, PUMP_RAD_S[1] / PUMP_SCALE_RAD_S),
            (-heater_max, heater_max),
        )
        self.coolant_limits = tuple(
            soft_limit(coolant_degC, limits.coolant_min_degC, limits.coolant_max_degC)
            for coolant_degC in model.coolant_degC(self.battery_degC, pump_rad_s, heater_W)
        )


def soft_limit(temperature_degC: ca.SX, lower: float, upper: float) -> Constraint:
    return Constraint(temperature_degC, lower, upper, quadratic_cost=_SOFT_LIMIT_COST_PER_K2)


def bang_bang(
    battery_degC: ca.SX, lower_degC: ca.SX | float, upper_degC: ca.SX | float, limits: Limits
) -> ca.SX:
    """Full flow, and full power toward the band. A bad reading, NaN, leaves the heater off."""
    direction = (battery_degC < lower_degC) - (battery_degC > upper_degC)
    return ca.vertcat(PUMP_RAD_S[1], limits.heater_max_W * direction)


class ThermalDesign(Design[T]):
    cold_and_hot_degC: ClassVar[tuple[float, float]]

    def _controller(
        self, law: Mpc, fallback: ca.Function, parameters: tuple[Parameter, ...] = ()
    ) -> Controller:
        limits = self.settings.limits
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                Measurement("battery_temp_degC", SENSOR_DEGC, limits.trip_degC),
                Measurement("ambient_temp_degC", SENSOR_DEGC),
            ),
            previews=(Preview("current_A", (-_LARGEST_CURRENT_A, _LARGEST_CURRENT_A)),),
            outputs=(
                Output("pump_rad_s", PUMP_RAD_S, safe=PUMP_RAD_S[1]),
                Output("heater_W", (-limits.heater_max_W, limits.heater_max_W), safe=0.0),
            ),
            parameters=parameters,
            law=law,
            fallback=fallback,
            baud=self.settings.link.baud,
        )

    def experiment(self, controller: Controller) -> Experiment:
        settings, limits = self.settings, self.settings.limits
        scenario = SCENARIOS[settings.scenario]
        ambient_degC = settings.plant.ambient_degC
        if ambient_degC is None:
            ambient_degC = self.cold_and_hot_degC[0 if scenario.cold else 1]
        rng = np.random.default_rng(settings.seed)
        plant = ThermalPlant(
            Pack.draw(scenario, settings.plant.spread, rng),
            Vehicle().current_A(speed_m_s(settings.drive_cycle)),
            ambient_degC,
            settings.plant.noise_K,
            rng,
        )
        return self._experiment(
            controller,
            plant=plant,
            preview=plant.preview,
            limits=(
                Limit("battery_temp_degC", limits.battery_min_degC, limits.battery_max_degC),
                Limit("coolant_temp_degC", limits.coolant_min_degC, limits.coolant_max_degC),
            ),
        )

    def _signal_charts(
        self, experiment: Experiment, trace: Trace, marks: dict[str, float]
    ) -> list[Chart]:
        # The limits are far away, and would flatten the chart that shows how well control works.
        battery = Series("battery_temp_degC", trace["time_s"], trace["battery_temp_degC"])
        titles = {
            "heater_W": "Heater (W; negative cools)",
            "pump_rad_s": "Pump (rad/s)",
            "current_A": "Pack current (A; positive discharges)",
            "battery_temp_degC": "Battery temperature against its limits (°C)",
            "coolant_temp_degC": "Coolant temperature against its limits (°C)",
        }
        return [
            Chart("Battery temperature (°C)", [battery], marks=marks),
            *(signal_chart(experiment, trace, name, title) for name, title in titles.items()),
        ]


def actuator_metrics(trace: Trace) -> dict[str, float]:
    """A reversal, the mark of chatter, is a turn between moves of over 1 % of the pump's range."""
    moves = np.diff(trace["pump_rad_s"])
    directions = np.sign(moves[np.abs(moves) > 0.01 * (PUMP_RAD_S[1] - PUMP_RAD_S[0])])
    return {
        "heater_energy_kWh": float(np.abs(trace["heater_W"]).sum() * SAMPLE_S / 3.6e6),
        "pump_reversals": int(np.count_nonzero(np.diff(directions))),
    }
