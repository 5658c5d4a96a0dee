"""thermal-economic: keep the pack in a band with the least power (section 3.3)."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.problem import Constraint
from cellwright.design.builtin.thermal.common import (
    HEATER_SCALE_W,
    SCORED_FROM_SAMPLE,
    ThermalDesign,
    actuator_metrics,
    bang_bang,
)
from cellwright.design.builtin.thermal.settings import EconomicSettings
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart
from cellwright.hil.trace import Trace
from cellwright.plant.thermal.model import PUMP_SCALE_RAD_S


class ThermalEconomic(ThermalDesign[EconomicSettings]):
    settings_type = EconomicSettings
    label = "ThermalEconomic"
    cold_and_hot_degC = (0.0, 40.0)
    economic = True

    def controller(self) -> Controller:
        control, stage = self.settings.control, self._prediction()
        lowest, highest = control.band_min_degC, control.band_max_degC
        measurements = ca.SX.sym("measurements", 2)
        command = bang_bang(measurements[0], lowest, highest, self.settings.limits)
        costs = control.foresight * np.array(
            [control.outside_cost_per_K, control.outside_cost_per_K2]
        )
        powers_kW = ca.vertcat(self._pump_kW(stage.inputs[0]), stage.inputs[1])
        guess = ca.vertcat(np.mean(stage.input_bounds[0]), command[1] / HEATER_SCALE_W / 2)
        return self._controller(
            stage,
            measurements,
            fallback=command,
            shared=(ca.SX(0, 1), ca.SX(0, 1)),
            guess=guess,
            residuals=np.sqrt(control.power_weight) * powers_kW,
            terminal_residuals=ca.SX(0, 1),
            constraints=(Constraint(stage.battery_degC, lowest, highest, *costs),),
        )

    def _pump_kW(self, scaled_pump: Any) -> Any:
        terms_W = enumerate(self.settings.model.pump_curve_W)
        return sum(term_W * scaled_pump**power for power, term_W in terms_W) / HEATER_SCALE_W

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        control, battery_degC = self.settings.control, trace["battery_temp_degC"]
        outside_K = np.abs(
            battery_degC - battery_degC.clip(control.band_min_degC, control.band_max_degC)
        )
        pump_kW = self._pump_kW(trace["pump_rad_s"] / PUMP_SCALE_RAD_S)
        cost = control.power_weight * (pump_kW**2 + (trace["heater_W"] / HEATER_SCALE_W) ** 2)
        cost += control.outside_cost_per_K * outside_K + control.outside_cost_per_K2 * outside_K**2
        return {
            "cost": float(cost[SCORED_FROM_SAMPLE:].sum()),
            "final_outside_band_K": float(outside_K[-1]),
            **actuator_metrics(trace),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        control = self.settings.control
        marks = {"band, top": control.band_max_degC, "band, bottom": control.band_min_degC}
        return self._charts(experiment, trace, marks)
