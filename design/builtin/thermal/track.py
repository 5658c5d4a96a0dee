"""thermal-track: hold the pack at a reference temperature."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cellwright.codegen.controller import Law, Parameter
from cellwright.design.builtin.thermal import rivals, thesis
from cellwright.design.builtin.thermal.actuators import HEATER_SCALE_W, Values
from cellwright.design.builtin.thermal.common import (
    SCORED_FROM_SAMPLE,
    ThermalDesign,
    actuator_metrics,
    learning_metrics,
)
from cellwright.design.builtin.thermal.least import least_trace
from cellwright.design.builtin.thermal.offset_free import costs
from cellwright.design.builtin.thermal.offset_free.mpc import Plan
from cellwright.design.builtin.thermal.settings import SAMPLE_S, TrackSettings
from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.kinds import samples_in
from cellwright.hil.report.charts import Chart
from cellwright.hil.trace import Trace
from cellwright.plant.thermal.model import PUMP_SCALE_RAD_S

_SETTLED_S = 3000.0


class ThermalTrack(ThermalDesign[TrackSettings]):
    settings_type = TrackSettings
    label = "ThermalTrack"
    compared_metric = "cost_from_start"
    cold_and_hot_degC = (5.0, 36.0)

    def _parameters(self) -> Sequence[Parameter]:
        limits = self.settings.limits
        allowed_degC = limits.battery_min_degC, limits.battery_max_degC
        return [Parameter("reference_degC", allowed_degC, self.settings.control.reference_degC)]

    def _rival_parameters(self) -> rivals.Tunable:
        return rivals.pi_parameters(self.settings)

    def _band_degC(self, values: Values) -> tuple[Any, Any]:
        return values["reference_degC"], values["reference_degC"]

    def _law(self, values: Values) -> Law:
        settings = self.settings
        if settings.law == "pi":
            return rivals.pi(settings, values)
        if settings.follows_thesis:
            return thesis.tracking(settings, values)
        plan = Plan(settings)
        return plan.law(costs.tracking(plan, settings, values["reference_degC"]), values)

    def ideal_trace(self, scored_from: int = 0) -> Trace:
        settings, steps = self.settings, samples_in(self.settings.duration_s, SAMPLE_S)
        given = settings.control, settings.limits, steps, scored_from
        return least_trace(self._plant(), *given)

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        weights = self.settings.control
        error_K = trace["battery_temp_degC"] - weights.reference_degC
        cost = weights.temperature_weight * error_K**2
        cost += weights.pump_weight * (trace["pump_rad_s"] / PUMP_SCALE_RAD_S) ** 2
        cost += weights.heater_weight * (trace["heater_W"] / HEATER_SCALE_W) ** 2
        reached = np.flatnonzero(error_K * error_K[0] <= 0)
        settled_K = error_K[trace["time_s"] >= _SETTLED_S]
        return {
            "cost": float(cost[SCORED_FROM_SAMPLE:].sum()),
            "cost_from_start": float(cost.sum()),
            "reached_reference_s": float(trace["time_s"][reached[0]]) if len(reached) else None,
            "rmse_K": _rms(error_K[reached[0] :]) if len(reached) else None,
            "rmse_after_3000s_K": _rms(settled_K) if len(settled_K) else None,
            **actuator_metrics(trace),
            **learning_metrics(trace),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        marks = {"reference": self.settings.control.reference_degC}
        return self._charts(experiment, trace, marks)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
