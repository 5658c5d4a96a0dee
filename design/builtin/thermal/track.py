"""thermal-track: hold the pack at a reference temperature (section 3.2)."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Parameter
from cellwright.design.builtin.thermal.common import (
    HEATER_SCALE_W,
    SCORED_FROM_SAMPLE,
    Prediction,
    ThermalDesign,
    actuator_metrics,
    bang_bang,
)
from cellwright.design.builtin.thermal.settings import SAMPLE_S, TrackSettings
from cellwright.design.builtin.thermal.steady import steady_inputs, terminal_weight
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart
from cellwright.hil.trace import Trace
from cellwright.plant.thermal.model import PUMP_SCALE_RAD_S

_SETTLED_S = 3000.0


class ThermalTrack(ThermalDesign[TrackSettings]):
    settings_type = TrackSettings
    label = "ThermalTrack"
    cold_and_hot_degC = (5.0, 36.0)

    def controller(self) -> Controller:
        weights, limits, stage = self.settings.control, self.settings.limits, self._prediction()
        measurements, reference_degC = ca.SX.sym("measurements", 2), ca.SX.sym("reference_degC")
        preview_A = ca.SX.sym("preview_A", self.settings.horizon)
        steady, terminal_root = ca.SX.sym("steady_inputs", 2), ca.SX.sym("terminal_root")
        values, guess = self._steady_state(measurements, preview_A, reference_degC)
        error_K = stage.battery_degC - reference_degC
        roots = np.sqrt([weights.temperature_weight, weights.pump_weight, weights.heater_weight])
        allowed_degC = (limits.battery_min_degC, limits.battery_max_degC)
        return self._controller(
            stage,
            measurements,
            fallback=bang_bang(measurements[0], reference_degC, reference_degC, limits),
            shared=(ca.vertcat(reference_degC, steady, terminal_root), values),
            guess=guess,
            own={Parameter("reference_degC", allowed_degC, weights.reference_degC): reference_degC},
            preview_A=preview_A,
            residuals=ca.vertcat(error_K, stage.inputs - steady) * ca.DM(roots),
            terminal_residuals=terminal_root * error_K,
        )

    def _steady_state(
        self, measurements: ca.SX, preview_A: ca.SX, reference_degC: ca.SX
    ) -> tuple[ca.SX, ca.SX]:
        """The costs' parameters and a cold start's inputs, always from the nominal model."""
        weights, horizon, model = self.settings.control, self.settings.horizon, self.model
        stage = Prediction(model, self.settings.limits)
        battery_degC, ambient_degC = ca.vertsplit(measurements)
        window = min(round(weights.steady_window_s / SAMPLE_S), horizon)
        steady_A = ca.sqrt(ca.sumsqr(preview_A[horizon - window :]) / window)
        load_W = model.load_W(reference_degC, steady_A, ambient_degC)
        steady = ca.vertcat(*steady_inputs(model, stage, weights, load_W))
        weight = ca.substitute(
            terminal_weight(stage, weights),
            ca.vertcat(stage.battery_degC, stage.inputs, stage.current_A, stage.ambient_degC),
            ca.vertcat(reference_degC, steady, steady_A, ambient_degC),
        )
        shared = ca.vertcat(reference_degC, steady, ca.sqrt(weight))
        # The pump's gradient vanishes at its slowest speed and takes its sign from the heater, so a
        # cold start begins mid-range, with the heater where a linear regulator would put it.
        pump_bounds, (coldest, hottest) = stage.input_bounds
        gain_kW_K = np.sqrt(weights.temperature_weight / weights.heater_weight)
        heater = steady[1] + gain_kW_K * (reference_degC - battery_degC)
        guess = ca.vertcat(np.mean(pump_bounds), ca.fmin(ca.fmax(heater, coldest), hottest))
        return shared, guess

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
            "reached_reference_s": float(trace["time_s"][reached[0]]) if len(reached) else None,
            "rmse_K": _rms(error_K[reached[0] :]) if len(reached) else None,
            "rmse_after_3000s_K": _rms(settled_K) if len(settled_K) else None,
            **actuator_metrics(trace),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        marks = {"reference": self.settings.control.reference_degC}
        return self._charts(experiment, trace, marks)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
