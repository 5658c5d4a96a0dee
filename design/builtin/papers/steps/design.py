"""charge-steps: constant-current steps under a supervisor that holds both limits."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Parameter
from cellwright.codegen.memory import Memory
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.codegen.rule import Rule
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Identity, fingerprint
from cellwright.design.builtin import released, sensing
from cellwright.design.builtin.charging import (
    NO_ANODE,
    SOC_SENSOR,
    TEMPERATURE_TOLERANCE_K,
    VOLTAGE_TOLERANCE_V,
    cell_bounds,
    charger_protection,
    charging_charts,
    current_command,
    soc_goal,
    temperature_sensor,
    thermal_bounds,
    time_or_forecast_s,
    time_to_soc_s,
    whole_run_s,
)
from cellwright.design.builtin.own_cell import tuned_on, unless_stated
from cellwright.design.builtin.papers.steps import cells
from cellwright.design.builtin.papers.steps.observer import KNOWN, observer
from cellwright.design.builtin.papers.steps.settings import SAMPLE_S, StepSettings
from cellwright.design.method import Method
from cellwright.design.methods.bayes.study import BayesianTuning
from cellwright.design.methods.bayes.tuner import Setting
from cellwright.hil import verdict
from cellwright.hil.experiment import Experiment, Limit, Plant
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.lab.cell_file import FullCellFile
from cellwright.plant.battery import Battery
from cellwright.plant.cells import lco_cell
from cellwright.plant.cells.pybamm_cell import PybammCell

_SOFT_LIMIT = 0.995  # of the temperature limit in kelvin, where the paper latches
_APPROACH_S = 15.0  # the time constant with which the temperature may near its limit
_OFFSETS = 1.15  # the supervisor keeps one, and a sensor that reads high must not meet it at once
_HOT_K = 2 * TEMPERATURE_TOLERANCE_K  # this near its limit, the supervisor is holding it
_HOT_K_S = 0.005  # the peak stops rising there, so the time spent there counts instead


def _stopped_at(target_soc: float, goal: Limit) -> Callable[[Mapping[str, float]], bool]:
    """A run that ended as soon as it met the target could never show an overshoot."""
    last_soc = -np.inf

    def until(signals: Mapping[str, float]) -> bool:
        nonlocal last_soc
        before, last_soc = last_soc, signals["soc"]
        return target_soc <= last_soc <= before or last_soc > goal.upper

    return until


class ChargeSteps(sensing.Charger[StepSettings]):
    settings_type = StepSettings
    warms = True

    def __init__(self, name: str, settings: StepSettings) -> None:
        super().__init__(name, settings)
        own = self._own
        settings, self.cell = cells.adapted(settings, own) if own else (settings, cells.LCO)
        if settings.is_real:  # the best protocol then lies on a narrow ridge
            settings = unless_stated(settings, "tuning", trials=2 * settings.tuning.trials)
        if max(settings.protocol.currents_A, default=0) > settings.limits.current_max_A:
            raise InputError(f"{name}: protocol.currents_A must be within limits.current_max_A.")
        for key, each in {"cell or pybamm_plant": own, "plant_cell": self._true}.items():
            if settings.limits.anode_min_V is not None and each and not each.dfn:
                raise InputError(
                    "limits.anode_min_V needs an anode potential, which a cell file does not "
                    f"model. Remove the key, or give a BPX file or a PyBaMM parameter set as {key}."
                )
        self.settings = settings

    def _built_in(self) -> Battery:
        return Battery("LCO", dfn=PybammCell())

    def bounds(self) -> dict[str, tuple[float, float]]:
        protocol, limits = self.settings.protocol, self.settings.limits
        currents = {
            f"step_{i + 1}_A": (limits.current_min_A, limits.current_max_A)
            for i in range(protocol.steps)
        }
        return currents | {
            f"step_{i}_s": (0, protocol.longest_step_s) for i in range(1, protocol.steps)
        }

    def _untuned(self) -> Setting:
        protocol, bounds = self.settings.protocol, self.bounds()
        middle = [sum(each) / 2 for each in bounds.values()]
        values = (protocol.currents_A or middle[: protocol.steps]) + (
            protocol.durations_s or middle[protocol.steps :]
        )
        return dict(zip(bounds, values, strict=True))

    def methods(self) -> list[Method]:
        given = self.bounds(), self.score, self.settings.tuning, [self._untuned()]
        method = sensing.TuningOfTheLaw(
            *given, wishes=1, identify=self._identify, settings=self._tuned_on()
        )
        return [method] * self.settings.tuned

    def _tuned_on(self) -> StepSettings:
        """Ideal sensors, within the limits that the usual real one leaves."""
        settings, limits, errors = self.settings, self.settings.limits, self.settings.sensors
        if settings.is_real:
            inner = {
                "temp_max_degC": limits.temp_max_degC - _OFFSETS * errors.temp_offset_K,
                "voltage_max_V": limits.voltage_max_V
                - errors.voltage_offset_V
                - errors.voltage_noise_V,
            }
            settings = settings.model_copy(update={"limits": limits.model_copy(update=inner)})
        return sensing.as_tuned(settings)

    def _identify(self, method: BayesianTuning) -> Identity:
        given = [100, 38, 0], [0.5, 4.06, 38.1, 50], [0.8, *self._untuned().values()]
        cell = lco_cell.CAPACITY_C, lco_cell.HEAT_TRANSFER_W_M2K
        model: Any = fingerprint([float(self._rule()(*given)[0]), *cell, _HOT_K, _HOT_K_S])
        model = tuned_on(self._own) | {"rule": model} if self._own else model
        keys = released.KEYS["ChargeSteps"]
        return Identity(method.labelled_inputs("ChargeSteps", model, self._tuned_on(), keys))

    def _rule(self, observed: bool = False) -> ca.Function:
        """Each limit allows a change of the measured current that is too small to cross it. An
        observer adds the rate of warming to the measurements."""
        limits, supervisor = self.settings.limits, self.settings.supervisor
        steps = self.settings.protocol.steps
        memory, known = ca.SX.sym("memory", 3), Memory(**dict.fromkeys(KNOWN[: 4 + observed], 1))
        parameters = ca.SX.sym("parameters", 2 * steps)
        time_s, last_degC, held_V = ca.vertsplit(memory)
        soc, voltage_V, current_A = known["soc"], known["voltage_V"], known["current_A"]
        temp_degC = known["core_temp_degC"]
        step_A, ends_s = parameters[1], 0
        for i in range(1, steps):
            ends_s += parameters[steps + i]
            # A switch within a sample gets its share, so that the time varies smoothly.
            share = ca.fmin(ca.fmax((time_s + SAMPLE_S - ends_s) / SAMPLE_S, 0), 1)
            step_A += share * (parameters[i + 1] - parameters[i])

        most_V = limits.voltage_max_V - supervisor.margin_V
        if supervisor.mode == "latch":
            soft_degC = _SOFT_LIMIT * (limits.temp_max_degC + 273.15) - 273.15
            met = ca.logic_or(voltage_V >= most_V, temp_degC >= soft_degC)
            held_V = ca.if_else(held_V > 0, held_V, met * ca.fmin(voltage_V, most_V))
            step_A = ca.if_else(held_V > 0, limits.current_max_A, step_A)
        for_voltage_A = (
            current_A
            + (ca.if_else(held_V > 0, held_V, most_V) - voltage_V) / supervisor.resistance_ohm
        )
        warming_K_s = (time_s > 0) * (temp_degC - last_degC) / SAMPLE_S
        warming_K_s = known["warming_K_s"] if observed else warming_K_s
        room_K = limits.temp_max_degC - TEMPERATURE_TOLERANCE_K - temp_degC
        for_heat_A = current_A + (room_K / _APPROACH_S - warming_K_s) / supervisor.warming_K_As
        command_A = (soc < parameters[0]) * ca.fmax(
            ca.mmin(ca.vertcat(step_A, for_voltage_A, for_heat_A)), 0
        )
        later = ca.vertcat(time_s + SAMPLE_S, temp_degC, held_V)
        return ca.Function("rule", [memory, known.whole, parameters], [command_A, later, held_V])

    def cell_model(self) -> FullCellFile:
        return self._own.model if self._own else cells.lco_model(self.settings.plant.first_soc)

    def controller(self) -> Controller:
        settings, limits = self.settings, self.settings.limits
        ranges = {"A": (0.0, limits.current_max_A), "s": (0.0, 1e7)}
        steps = (
            Parameter(name, ranges[name[-1]], value) for name, value in self._untuned().items()
        )
        lowest_V = self._own.lowest_V - 0.5 if self._own else 2.0
        trip_V, trip_degC = (lowest_V, limits.voltage_max_V + 0.1), limits.temp_max_degC + 10
        sensors, observing = sensing.real_sensors(trip_V, limits.current_max_A, trip_degC), None
        if settings.is_real:
            observing = observer(settings, self.cell_model(), self.cell.thermal)
        else:
            core = temperature_sensor("core_temp_degC", trip_degC)
            sensors = SOC_SENSOR, sensors[0], core, sensors[1]
        rule = self._rule(settings.is_real)
        given = [ca.SX.sym("measurements", len(sensors)), rule.sx_in(2)]
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=sensors,
            outputs=(current_command(*ranges["A"]),),
            parameters=(Parameter("target_soc", (0, 1), settings.target_soc), *steps),
            law=Rule(rule, ("held_voltage_V",), observer=observing),
            fallback=ca.Function("fallback", given, [ca.SX(0)]),
            baud=settings.link.baud,
            protection=self._protection(),
        )

    def _protection(self) -> ChargerProtection:
        settings, limits, cell = self.settings, self.settings.limits, self.cell
        own = {
            "voltage_max_V": limits.voltage_max_V,
            **cell_bounds((cell.capacity_Ah,) * 2, cell.resistance_ohm),
            **thermal_bounds(limits.temp_max_degC, *cell.thermal.model_dump().values()),
        }
        if not settings.is_real:
            keys = settings.protection.or_else(**own)
            return charger_protection(keys, soc="soc", temperature="core_temp_degC")
        own |= sensing.sensor_keys(settings.sensors, cell.capacity_Ah, limits.current_max_A)
        own["temp_max_degC"] -= settings.sensors.temp_offset_K / 2  # the supervisor keeps the rest
        keys = settings.protection.or_else(full_V=self._own and self._own.full_V, **own)
        return charger_protection(keys, temperature="surface_temp_degC")

    def _plant(self) -> Plant:
        keys, true = self.settings.plant, self.simulated
        start = keys.first_soc, keys.ambient_degC, keys.first_temp_degC
        return true.warming_plant(*start) if true else self.battery.plant(*start)

    def experiment(self, controller: Controller) -> Experiment:
        settings, limits = self.settings, self.settings.limits
        judged = [
            Limit("voltage_V", upper=limits.voltage_max_V, tolerance=VOLTAGE_TOLERANCE_V),
            Limit("core_temp_degC", upper=limits.temp_max_degC, tolerance=TEMPERATURE_TOLERANCE_K),
        ]
        if limits.anode_min_V is not None:
            judged.append(
                Limit("anode_potential_V", limits.anode_min_V, tolerance=VOLTAGE_TOLERANCE_V)
            )
        goal = soc_goal(settings, settings.target_soc)
        return self.new_experiment(
            controller,
            plant=sensing.sensed(self._plant(), settings, self.cell.capacity_Ah),
            limits=tuple(judged),
            until=_stopped_at(settings.target_soc, goal),
            goal=goal,
            goal_s=whole_run_s(
                settings, self.cell.capacity_Ah * (settings.target_soc - settings.plant.first_soc)
            ),
            unjudged=(*[NO_ANODE] * (limits.anode_min_V is None), *self.untried()),
        )

    def score(self, experiment: Experiment, trace: Trace) -> tuple[float, Sequence[float]]:
        """The supervisor keeps two of the limits, so they enter only if it fails to.

        The wish is that it need not hold the temperature. This cell loses little heat, so a
        protocol that gets there early has spent what the rest of the charge needed. The time shows
        that only faintly through noise, and the temperature shows it plainly.
        """
        settings, margins = self.settings, verdict.margins(experiment, trace)
        time_s = time_or_forecast_s(experiment, trace, settings.target_soc)
        broken = (
            margins["voltage_V"] < -VOLTAGE_TOLERANCE_V
            or margins["core_temp_degC"] < -TEMPERATURE_TOLERANCE_K
        )
        plating = [-margins["anode_potential_V"]] if "anode_potential_V" in margins else []
        charging = np.r_[True, trace["soc"] < settings.target_soc]
        above_K = trace.with_final("core_temp_degC") - (settings.limits.temp_max_degC - _HOT_K)
        above_K = above_K[charging]
        heat_K = above_K.max() + _HOT_K_S * SAMPLE_S * np.sum(above_K > 0)
        return time_s, [1.0 if broken else -1.0, *plating, heat_K]

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        anode_V = trace.with_final("anode_potential_V") if "anode_potential_V" in trace else None
        return {
            "charge_time_s": time_to_soc_s(experiment, trace, self.settings.target_soc),
            "final_soc": trace.final.get("soc"),
            "max_voltage_V": float(trace.with_final("voltage_V").max()),
            "max_core_temp_degC": float(trace.with_final("core_temp_degC").max()),
            "min_anode_potential_V": None if anode_V is None else float(anode_V.min()),
            "protocol": {
                p.name: p.initial
                for p in experiment.controller.parameters
                if p.name in self.bounds()
            },
        } | sensing.observer_metrics(self.settings, trace)

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        charts = charging_charts(experiment, trace, self.settings.target_soc)
        if "anode_potential_V" in trace:
            title = "Anode potential beside the separator (V)"
            charts.append(
                signal_chart(experiment, trace, "anode_potential_V", title, {"plating": 0})
            )
        return {"Signals": charts} | sensing.observer_charts(self.settings, trace)
