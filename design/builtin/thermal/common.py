"""What the thermal designs share: the signals, protection, the plant and the report."""

import os
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Law, Measurement, Output, Parameter, Preview
from cellwright.codegen.protection.layers import HeaterProtection
from cellwright.codegen.protection.settings import HeaterSettings
from cellwright.common.errors import InputError, choices
from cellwright.design.builtin.adaptive import ThesisDesign
from cellwright.design.builtin.thermal import learning, thesis
from cellwright.design.builtin.thermal.actuators import Values, bang_bang
from cellwright.design.builtin.thermal.rivals import Tunable
from cellwright.design.builtin.thermal.settings import (
    SAMPLE_S,
    SENSOR_DEGC,
    Limits,
    ThermalSettings,
)
from cellwright.design.builtin.thermal.tuning import rival_tuning
from cellwright.design.method import Method
from cellwright.design.methods.residual.settings import Recipe
from cellwright.design.methods.residual.system import System
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.lab.readers.drive_cycles import current_in_file_A
from cellwright.plant.thermal.model import PUMP_RAD_S
from cellwright.plant.thermal.pack import SCENARIOS, AmbientChange, Pack, ThermalPlant
from cellwright.plant.thermal.planner import Planner
from cellwright.plant.vehicles.drive import CYCLES, Vehicle, random_speed_m_s, speed_m_s

SCORED_FROM_SAMPLE = 200
_CURRENT_A = (-2000.0, 2000.0)
_LARGEST_LOSS_W_K = 150.0
_DRIVES = (*CYCLES, "random")
_LONGEST_DRIVE_S = 86_400.0
_ESTIMATES = {
    "unmodelled_heat_W": "Heat that the model lacks (W)",
    "estimated_loss_W_K": "Loss to the ambient (W/K)",
    "preview_trust": "Trust in the planner",
    "network_on": "Whether the device's network is in use",
}

T = TypeVar("T", bound=ThermalSettings)


class ThermalDesign(ThesisDesign[T]):
    cold_and_hot_degC: ClassVar[tuple[float, float]]
    economic = False
    matched_scenario = "heating"

    def __init__(self, name: str, settings: T) -> None:
        super().__init__(name, settings)
        cycle = settings.drive_cycle
        if cycle not in _DRIVES and not (Path(cycle).suffix or os.path.isfile(cycle)):  # noqa: PTH113
            raise InputError(
                f"drive_cycle cannot be {cycle!r}. {choices(cycle, _DRIVES)} Or name a file."
            )
        self._file_A = np.empty(0) if cycle in _DRIVES else current_in_file_A(Path(cycle))

    @abstractmethod
    def _parameters(self) -> Sequence[Parameter]:
        """Those that are not tuned."""

    @abstractmethod
    def _rival_parameters(self) -> Tunable: ...

    @abstractmethod
    def _law(self, values: Values) -> Law: ...

    @abstractmethod
    def _band_degC(self, values: Values) -> tuple[Any, Any]:
        """What the fallback drives toward."""

    def methods(self) -> list[Method]:
        settings = self.settings
        if settings.law != "mpc":
            return [rival_tuning(settings, self._rival_parameters(), self._compared)]
        if settings.follows_thesis:
            return super().methods()
        offline = self._offline_system()
        return [learning.Anchored(**vars(x), offline_system=offline) for x in super().methods()]

    def _compared(self, experiment: Experiment, trace: Trace) -> float:
        return float(self.metrics(experiment, trace)[str(self.compared_metric)])

    def system(self) -> System:
        return learning.system(self.settings, self.settings.follows_thesis)

    def preset(self) -> Recipe:
        return learning.recipe(self.settings, self.economic)

    def _run_probe(self) -> list[float]:
        return [np.sum(self._file_A**2)] if len(self._file_A) else []

    def _offline_run(self) -> Self:
        """A fixed network learns on a run of the formulation that it will serve."""
        run, settings = super()._offline_run(), self.settings
        if settings.residual.export != "online" and not settings.follows_thesis:
            run.settings = run.settings.model_copy(update={"formulation": "offset-free"})
        return run

    def _offline_system(self) -> System:
        """An online network starts from the same weights in either formulation."""
        if self.settings.residual.export != "online":
            return self.system()
        return learning.system(self.settings.model_copy(update={"preview": "perfect"}), True)

    def controller(self) -> Controller:
        settings, limits = self.settings, self.settings.limits
        parameters = [*self._parameters()]
        if settings.law != "mpc":
            parameters += self._rival_parameters()
        elif settings.learning == "oracle":
            parameters += thesis.oracle_parameters(settings)
        values = {each.name: ca.SX.sym(each.name) for each in parameters}
        sensors = [
            Measurement("battery_temp_degC", SENSOR_DEGC, limits.trip_degC),
            Measurement("ambient_temp_degC", SENSOR_DEGC),
        ]
        if settings.preview != "perfect":
            sign = "either; best the RMS over the sample that has just ended"
            sensors.append(Measurement("current_A", _CURRENT_A, sign=sign))
        current = Preview("current_A", _CURRENT_A, sign="positive discharges the pack")
        given = [ca.SX.sym("measurements", len(sensors)), ca.vertcat(ca.SX(0, 1), *values.values())]
        fallback = bang_bang(given[0][0], *self._band_degC(values), limits)
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=tuple(sensors),
            previews=(current,) if settings.preview_stages else (),
            outputs=(
                Output("pump_rad_s", PUMP_RAD_S, safe=PUMP_RAD_S[1]),
                Output(
                    "heater_W",
                    (-limits.heater_max_W, limits.heater_max_W),
                    safe=0.0,
                    sign="positive heats the coolant, and negative cools it",
                ),
            ),
            parameters=tuple(parameters),
            law=self._law(values),
            fallback=ca.Function("fallback", given, [fallback]),
            baud=settings.link.baud,
            protection=self._protection(),
        )

    def _protection(self) -> HeaterProtection:
        """A trip stops the cooler too, so the tier that trips is no nearer than the guard's."""
        limits, model = self.settings.limits, self.settings.model.pack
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
        signals = "heater_W", "battery_temp_degC", "ambient_temp_degC", "pump_rad_s"
        load = "load" if self.settings.preview == "perfect" else "past_load"
        return HeaterProtection(keys, *signals, **{load: "current_A"})

    def _current_A(self) -> np.ndarray:
        """Positive charges."""
        settings, cycle = self.settings, self.settings.drive_cycle
        if cycle == "random":
            span_s = min(settings.duration_s + SAMPLE_S * settings.horizon, _LONGEST_DRIVE_S)
            rng = np.random.default_rng([settings.seed, 1901])
            return Vehicle().current_A(random_speed_m_s(span_s, rng))
        return Vehicle().current_A(speed_m_s(cycle)) if cycle in CYCLES else self._file_A

    def _plant(self) -> ThermalPlant:
        settings, keys = self.settings, self.settings.plant
        by_seed = [*SCENARIOS.values()][settings.seed % len(SCENARIOS)]
        scenario = SCENARIOS.get(settings.scenario, by_seed)
        usual_degC = self.cold_and_hot_degC[0 if scenario.cold else 1]
        rng = np.random.default_rng(settings.seed)
        return ThermalPlant(
            Pack.draw(scenario, keys.spread, rng),
            -self._current_A(),  # these designs were released with positive for a discharge
            usual_degC if keys.ambient_degC is None else keys.ambient_degC,
            keys.noise_K,
            rng,
            AmbientChange(keys.ambient_change_K, keys.ambient_change_s),
            keys.current_noise_A,
        )

    def experiment(self, controller: Controller) -> Experiment:
        settings, limits, plant = self.settings, self.settings.limits, self._plant()
        preview = plant.preview if settings.preview == "perfect" else None
        if settings.preview == "forecast":
            span_s = settings.duration_s + SAMPLE_S * settings.horizon
            rng = np.random.default_rng([settings.seed, 1902])
            preview = Planner(plant, settings.planner, span_s, rng).preview
        return self.new_experiment(
            controller,
            plant=plant,
            preview=preview,
            companion=self._oracle(thesis.truth_of(plant.pack)) if settings.law == "mpc" else None,
            limits=(
                Limit("battery_temp_degC", limits.battery_min_degC, limits.battery_max_degC),
                Limit("coolant_temp_degC", limits.coolant_min_degC, limits.coolant_max_degC),
            ),
            goal=self._goal(str(self.compared_metric)),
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
        shown = (name for name in _ESTIMATES if name in trace)
        estimates = [signal_chart(experiment, trace, name, _ESTIMATES[name]) for name in shown]
        return {"Signals": signals} | ({"Estimates": estimates} if estimates else {})


def learning_metrics(trace: Trace) -> dict[str, Any]:
    """Of a network that learns on the device."""
    on = trace["network_on"][np.isfinite(trace["network_on"])] if "network_on" in trace else []
    if not len(on):
        return {}
    rolled_back = int(np.sum(np.diff(on) < 0))
    return {
        "network": {"on": bool(on[-1]), "share_on": float(np.mean(on)), "rolled_back": rolled_back}
    }


def actuator_metrics(trace: Trace) -> dict[str, float]:
    """A reversal, the mark of chatter, is a turn between moves of over 1 % of the pump's range."""
    moves = np.diff(trace["pump_rad_s"])
    directions = np.sign(moves[np.abs(moves) > 0.01 * (PUMP_RAD_S[1] - PUMP_RAD_S[0])])
    return {
        "heater_energy_kWh": float(np.abs(trace["heater_W"]).sum() * SAMPLE_S / 3.6e6),
        "pump_reversals": int(np.count_nonzero(np.diff(directions))),
    }
