"""What the thermal designs share: the prediction model, the signals, the plant and the report."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Measurement, Output, Parameter, Preview
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem
from cellwright.codegen.protection.layers import HeaterProtection
from cellwright.codegen.protection.settings import HeaterSettings
from cellwright.common.errors import InputError, choices
from cellwright.design.builtin.adaptive import ThesisDesign
from cellwright.design.builtin.thermal import learning
from cellwright.design.builtin.thermal.settings import (
    SAMPLE_S,
    SENSOR_DEGC,
    Limits,
    ThermalSettings,
)
from cellwright.design.methods.residual.settings import Recipe
from cellwright.design.methods.residual.system import System
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.lab.readers.drive_cycles import current_in_file_A
from cellwright.plant.thermal.model import (
    PUMP_RAD_S,
    PUMP_SCALE_RAD_S,
    HeaterCurve,
    PackModel,
    delivered_heat_W,
)
from cellwright.plant.thermal.pack import SCENARIOS, Pack, ThermalPlant
from cellwright.plant.vehicles.drive import CYCLES, Vehicle, speed_m_s

HEATER_SCALE_W = 1000.0
SCORED_FROM_SAMPLE = 200
_SOFT_LIMIT_COST_PER_K2 = 0.5e5
_LARGEST_CURRENT_A = 2000.0
_LARGEST_LOSS_W_K = 150.0
_TRUE_CURVES: tuple[HeaterCurve, ...] = ("product-exponential", "saturating")

T = TypeVar("T", bound=ThermalSettings)


class Prediction:
    """One stage of the control model, in symbols. The inputs are scaled to be near one."""

    def __init__(self, model: PackModel, limits: Limits, heater: Callable = lambda x: x) -> None:
        self.battery_degC = ca.SX.sym("battery_degC")
        self.inputs = ca.SX.sym("inputs", 2)
        self.current_A = ca.SX.sym("current_A")
        self.ambient_degC = ca.SX.sym("ambient_degC")
        self.truth = ca.SX(0, 1)  # what an oracle is told
        self.outputs = self.inputs * ca.DM([PUMP_SCALE_RAD_S, HEATER_SCALE_W])
        pump_rad_s, heater_W = ca.vertsplit(self.outputs)
        self.warming_K_s = model.warming_K_s(
            self.battery_degC, pump_rad_s, heater(heater_W), self.current_A, self.ambient_degC
        )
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


class ThermalDesign(ThesisDesign[T]):
    cold_and_hot_degC: ClassVar[tuple[float, float]]
    economic = False
    matched_scenario = "heating"

    def __init__(self, name: str, settings: T) -> None:
        super().__init__(name, settings)
        cycle = settings.drive_cycle
        if cycle not in CYCLES and not (Path(cycle).suffix or os.path.isfile(cycle)):  # noqa: PTH113
            raise InputError(
                f"drive_cycle cannot be {cycle!r}. {choices(cycle, CYCLES)} Or name a file."
            )
        self._current_A = (
            Vehicle().current_A(speed_m_s(cycle))
            if cycle in CYCLES
            else current_in_file_A(Path(cycle))
        )

    def _run_probe(self) -> list[float]:
        return [] if self.settings.drive_cycle in CYCLES else [np.sum(self._current_A**2)]

    @property
    def model(self) -> PackModel:
        first, second, third, fourth = self.settings.model.alpha
        return PackModel(
            alpha=(first, second, third, fourth), loss_W_K=self.settings.model.loss_W_K
        )

    def system(self) -> System:
        return learning.system(self.settings, self.model)

    def preset(self) -> Recipe:
        return learning.recipe(self.settings, self.economic)

    def _prediction(self) -> Prediction:
        if self.settings.learning != "oracle":
            return Prediction(self.model, self.settings.limits)
        truth = ca.SX.sym("truth", 1 + len(_TRUE_CURVES))

        def heater(command_W: ca.SX) -> ca.SX:
            changes_W = [delivered_heat_W(curve, command_W) - command_W for curve in _TRUE_CURVES]
            return command_W + ca.dot(truth[1:], ca.vertcat(*changes_W))

        stage = Prediction(replace(self.model, loss_W_K=truth[0]), self.settings.limits, heater)
        stage.truth = truth
        return stage

    def _controller(
        self,
        stage: Prediction,
        measurements: ca.SX,
        fallback: ca.SX,
        shared: tuple[ca.SX, ca.SX],
        guess: ca.SX,
        constraints: tuple[Constraint, ...] = (),
        own: Mapping[Parameter, ca.SX] | None = None,
        preview_A: ca.SX | None = None,
        **costs: ca.SX,
    ) -> Controller:
        """`shared` pairs the costs' symbols with their values. Those, the fallback and the guess
        are in terms of the measurements, the preview and the design's `own` parameters.
        """
        settings, limits, own = self.settings, self.settings.limits, dict(own or {})
        if stage.truth.numel():
            told = [Parameter(f"true_curve_{i}", (0, 1), 0) for i in range(len(_TRUE_CURVES))]
            told.insert(0, Parameter("true_loss_W_K", (0, 1000), settings.model.loss_W_K))
            own |= zip(told, ca.vertsplit(stage.truth), strict=True)
        local, learned_K_s = self._learned_rates(1)
        battery = soft_limit(stage.battery_degC, limits.battery_min_degC, limits.battery_max_degC)
        problem = Problem(
            horizon=settings.horizon,
            state=stage.battery_degC,
            inputs=stage.inputs,
            next_state=stage.battery_degC + SAMPLE_S * (stage.warming_K_s + learned_K_s),
            residuals=costs["residuals"],
            terminal_residuals=costs["terminal_residuals"],
            input_bounds=stage.input_bounds,
            damping=(settings.control.damping, 0.0),
            constraints=(*constraints, battery, *stage.coolant_limits),
            shared=ca.vertcat(stage.ambient_degC, stage.truth, shared[0]),
            preview=stage.current_A,
            local=local,
        )
        values, parameters = ca.vertcat(ca.SX(0, 1), *own.values()), tuple(own)
        preview_A = ca.SX.sym("preview_A", settings.horizon) if preview_A is None else preview_A
        posed = [measurements[0], ca.vertcat(measurements[1], stage.truth, shared[1]), guess]
        prepare = ca.Function("prepare", [measurements, preview_A, values], posed)
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                Measurement("battery_temp_degC", SENSOR_DEGC, limits.trip_degC),
                Measurement("ambient_temp_degC", SENSOR_DEGC),
            ),
            previews=(
                Preview(
                    "current_A",
                    (-_LARGEST_CURRENT_A, _LARGEST_CURRENT_A),
                    sign="positive discharges the pack",
                ),
            ),
            outputs=(
                Output("pump_rad_s", PUMP_RAD_S, safe=PUMP_RAD_S[1]),
                Output(
                    "heater_W",
                    (-limits.heater_max_W, limits.heater_max_W),
                    safe=0.0,
                    sign="positive heats the coolant, and negative cools it",
                ),
            ),
            parameters=parameters,
            law=Mpc(problem, prepare, stage.outputs),
            fallback=ca.Function("fallback", [measurements, values], [fallback]),
            baud=self.settings.link.baud,
            protection=self._protection(),
        )

    def _protection(self) -> HeaterProtection:
        """A trip stops the cooler too, so the tier that trips is no nearer than the guard's."""
        limits, model = self.settings.limits, self.model
        power = limits.heater_max_W / Limits().heater_max_W
        keys = self.settings.protection.or_else(
            temp_min_degC=limits.battery_min_degC,
            temp_max_degC=limits.battery_max_degC,
            coolant_min_degC=limits.coolant_min_degC,
            coolant_max_degC=limits.coolant_max_degC,
            trip_K=max(limits.trip_margin_K, self.settings.protection.derate_K),
            heat_capacity_min_J_K=0.7 * model.heat_capacity_J_K,
            heat_capacity_max_J_K=1.3 * model.heat_capacity_J_K,
            loss_max_W_K=max(_LARGEST_LOSS_W_K, 2 * model.loss_W_K),
            resistance_max_ohm=1.5 * model.resistance_ohm,
            temp_noise_K=max(HeaterSettings.usual["temp_noise_K"], self.settings.plant.noise_K),
            coolant_lead_K=HeaterSettings.usual["coolant_lead_K"] * power,
            lag_K=HeaterSettings.usual["lag_K"] * max(power, 1),
        )
        return HeaterProtection(
            keys, "heater_W", "battery_temp_degC", "ambient_temp_degC", "pump_rad_s", "current_A"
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
            self._current_A,
            ambient_degC,
            settings.plant.noise_K,
            rng,
        )
        truth = {f"true_curve_{i}": scenario.heater == each for i, each in enumerate(_TRUE_CURVES)}
        return self.new_experiment(
            controller,
            plant=plant,
            preview=plant.preview,
            companion=self._oracle({"true_loss_W_K": plant.pack.loss_W_K, **truth}),
            limits=(
                Limit("battery_temp_degC", limits.battery_min_degC, limits.battery_max_degC),
                Limit("coolant_temp_degC", limits.coolant_min_degC, limits.coolant_max_degC),
            ),
        )

    def _charts(
        self, experiment: Experiment, trace: Trace, marks: dict[str, float]
    ) -> dict[str, list[Chart]]:
        # The limits are far away, and would flatten the chart that shows how well control works.
        battery = Series("battery_temp_degC", trace["time_s"], trace["battery_temp_degC"])
        titles = {
            "heater_W": "Heater (W; negative cools)",
            "pump_rad_s": "Pump (rad/s)",
            "current_A": "Pack current (A; positive discharges)",
            "battery_temp_degC": "Battery temperature against its limits (°C)",
            "coolant_temp_degC": "Coolant temperature against its limits (°C)",
        }
        signals = [
            Chart("Battery temperature (°C)", [battery], marks=marks),
            *(signal_chart(experiment, trace, name, title) for name, title in titles.items()),
        ]
        return {"Signals": signals}


def actuator_metrics(trace: Trace) -> dict[str, float]:
    """A reversal, the mark of chatter, is a turn between moves of over 1 % of the pump's range."""
    moves = np.diff(trace["pump_rad_s"])
    directions = np.sign(moves[np.abs(moves) > 0.01 * (PUMP_RAD_S[1] - PUMP_RAD_S[0])])
    return {
        "heater_energy_kWh": float(np.abs(trace["heater_W"]).sum() * SAMPLE_S / 3.6e6),
        "pump_reversals": int(np.count_nonzero(np.diff(directions))),
    }
