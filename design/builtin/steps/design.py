"""charge-steps: constant-current steps under a supervisor that holds both limits."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Parameter
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.codegen.rule import Rule
from cellwright.design.artifacts import Identity, fingerprint
from cellwright.design.base import Design
from cellwright.design.builtin import released
from cellwright.design.builtin.charging import (
    SOC_SENSOR,
    TEMPERATURE_TOLERANCE_K,
    VOLTAGE_TOLERANCE_V,
    cell_bounds,
    charger_protection,
    charging_charts,
    current_command,
    current_sensor,
    temperature_sensor,
    thermal_bounds,
    time_or_forecast_s,
    time_to_soc_s,
    voltage_sensor,
)
from cellwright.design.builtin.steps.settings import StepSettings
from cellwright.design.method import Method
from cellwright.design.methods.bayes.study import BayesianTuning
from cellwright.design.methods.bayes.tuner import Setting
from cellwright.hil import verdict
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.plant.cells import lco_cell
from cellwright.plant.cells.dfn import DfnPlant
from cellwright.plant.cells.pybamm_cell import PybammCell

_SAMPLE_S = 1.0
_RESISTANCE_OHM = (0.001, 0.003)  # roughly the cell's, at once and when settled
_HEAT_CAPACITY_J_K = 370.0
_SOFT_LIMIT = 0.995  # of the temperature limit in kelvin, where the paper latches
_APPROACH_S = 15.0  # the time constant with which the temperature may near its limit
_HOT_K = 2 * TEMPERATURE_TOLERANCE_K  # this near its limit, the supervisor is holding it
_HOT_K_S = 0.005  # the peak stops rising there, so the time spent there counts instead


class ChargeSteps(Design[StepSettings]):
    settings_type = StepSettings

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
        return [BayesianTuning(*given, wishes=1, identify=self._identify)] * self.settings.tuned

    def _identify(self, method: BayesianTuning) -> Identity:
        given = [100, 38, 0], [0.5, 4.06, 38.1, 50], [0.8, *self._untuned().values()]
        cell = lco_cell.CAPACITY_C, lco_cell.HEAT_TRANSFER_W_M2K
        model = fingerprint([float(self._rule()(*given)[0]), *cell, _HOT_K, _HOT_K_S])
        keys = released.KEYS["ChargeSteps"]
        return Identity(method.labelled_inputs("ChargeSteps", model, self.settings, keys))

    def _rule(self) -> ca.Function:
        """Each limit allows a change of the measured current that is too small to cross it."""
        limits, supervisor = self.settings.limits, self.settings.supervisor
        steps = self.settings.protocol.steps
        memory, measurements = ca.SX.sym("memory", 3), ca.SX.sym("measurements", 4)
        parameters = ca.SX.sym("parameters", 2 * steps)
        time_s, last_degC, held_V = ca.vertsplit(memory)
        soc, voltage_V, temp_degC, current_A = ca.vertsplit(measurements)
        step_A, ends_s = parameters[1], 0
        for i in range(1, steps):
            ends_s += parameters[steps + i]
            # A switch within a sample gets its share, so that the time varies smoothly.
            share = ca.fmin(ca.fmax((time_s + _SAMPLE_S - ends_s) / _SAMPLE_S, 0), 1)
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
        warming_K_s = (time_s > 0) * (temp_degC - last_degC) / _SAMPLE_S
        room_K = limits.temp_max_degC - TEMPERATURE_TOLERANCE_K - temp_degC
        for_heat_A = current_A + (room_K / _APPROACH_S - warming_K_s) / supervisor.warming_K_As
        command_A = (soc < parameters[0]) * ca.fmax(
            ca.mmin(ca.vertcat(step_A, for_voltage_A, for_heat_A)), 0
        )
        later = ca.vertcat(time_s + _SAMPLE_S, temp_degC, held_V)
        return ca.Function("rule", [memory, measurements, parameters], [command_A, later, held_V])

    def controller(self) -> Controller:
        settings, limits, rule = self.settings, self.settings.limits, self._rule()
        ranges = {"A": (0.0, limits.current_max_A), "s": (0.0, 1e7)}
        steps = (
            Parameter(name, ranges[name[-1]], value) for name, value in self._untuned().items()
        )
        return Controller(
            name=self.name,
            sample_time_s=_SAMPLE_S,
            measurements=(
                SOC_SENSOR,
                voltage_sensor((2.0, limits.voltage_max_V + 0.1)),
                temperature_sensor("core_temp_degC", limits.temp_max_degC + 10),
                current_sensor(limits.current_max_A),
            ),
            outputs=(current_command(*ranges["A"]),),
            parameters=(Parameter("target_soc", (0, 1), settings.target_soc), *steps),
            law=Rule(rule, ("held_voltage_V",)),
            fallback=ca.Function("fallback", rule.sx_in()[1:], [ca.SX(0)]),
            baud=settings.link.baud,
            protection=self._protection(),
        )

    def _protection(self) -> ChargerProtection:
        limits = self.settings.limits
        keys = self.settings.protection.or_else(
            voltage_max_V=limits.voltage_max_V,
            **cell_bounds((lco_cell.CAPACITY_C / 3600,) * 2, _RESISTANCE_OHM),
            **thermal_bounds(
                limits.temp_max_degC, _HEAT_CAPACITY_J_K, 2 * lco_cell.HEAT_TRANSFER_W_M2K
            ),
        )
        return charger_protection(keys, soc="soc", temperature="core_temp_degC")

    def experiment(self, controller: Controller) -> Experiment:
        settings, limits, plant = self.settings, self.settings.limits, self.settings.plant
        judged = [
            Limit("voltage_V", upper=limits.voltage_max_V, tolerance=VOLTAGE_TOLERANCE_V),
            Limit("core_temp_degC", upper=limits.temp_max_degC, tolerance=TEMPERATURE_TOLERANCE_K),
        ]
        if limits.anode_min_V is not None:
            judged.append(
                Limit("anode_potential_V", limits.anode_min_V, tolerance=VOLTAGE_TOLERANCE_V)
            )
        return self.new_experiment(
            controller,
            plant=DfnPlant(
                PybammCell(), plant.first_soc, plant.first_temp_degC, plant.ambient_degC
            ),
            limits=tuple(judged),
            until=lambda signals: signals["soc"] >= settings.target_soc,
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
        above_K = trace.with_final("core_temp_degC") - (settings.limits.temp_max_degC - _HOT_K)
        heat_K = above_K.max() + _HOT_K_S * _SAMPLE_S * np.sum(above_K > 0)
        return time_s, [1.0 if broken else -1.0, *plating, heat_K]

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        return {
            "charge_time_s": time_to_soc_s(experiment, trace, self.settings.target_soc),
            "max_voltage_V": float(trace.with_final("voltage_V").max()),
            "max_core_temp_degC": float(trace.with_final("core_temp_degC").max()),
            "min_anode_potential_V": float(np.min(trace.with_final("anode_potential_V"))),
            "protocol": {
                p.name: p.initial
                for p in experiment.controller.parameters
                if p.name in self.bounds()
            },
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        title = "Anode potential beside the separator (V)"
        anode = signal_chart(experiment, trace, "anode_potential_V", title, {"plating": 0})
        return {"Signals": [*charging_charts(experiment, trace, self.settings.target_soc), anode]}
