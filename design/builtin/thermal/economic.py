"""thermal-economic: keep the pack in a band with the least energy."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from cellwright.codegen.controller import Law, Parameter
from cellwright.design.builtin.thermal import rivals, thesis
from cellwright.design.builtin.thermal.actuators import HEATER_SCALE_W, Values, pump_W
from cellwright.design.builtin.thermal.bill import bill
from cellwright.design.builtin.thermal.common import (
    SCORED_FROM_SAMPLE,
    ThermalDesign,
    actuator_metrics,
    learning_metrics,
)
from cellwright.design.builtin.thermal.offset_free import costs
from cellwright.design.builtin.thermal.offset_free.mpc import Plan
from cellwright.design.builtin.thermal.settings import EconomicSettings
from cellwright.hil.comparison import TradeOff
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart
from cellwright.hil.trace import Trace


class ThermalEconomic(ThermalDesign[EconomicSettings]):
    settings_type = EconomicSettings
    label = "ThermalEconomic"
    compared_metric = "bill_kWh"
    trade_off = (
        TradeOff(metrics=("outside_band_Kh", "energy_kWh"), shifts=(-1, -0.6, -0.3, 0, 0.3, 0.6)),
        ("margin_K", "heating_margin_K", "cooling_margin_K"),
    )
    cold_and_hot_degC = (0.0, 40.0)
    economic = True

    def _parameters(self) -> Sequence[Parameter]:
        settings = self.settings
        if settings.law != "mpc" or settings.follows_thesis:
            return []
        return [
            Parameter("foresight", (0.0, max(1e3, settings.foresight)), settings.foresight),
            Parameter("margin_K", (-10.0, 10.0), settings.margin_K),
        ]

    def _rival_parameters(self) -> rivals.Tunable:
        return rivals.thermostat_parameters()

    def _band_degC(self, values: Values) -> tuple[Any, Any]:
        return self.settings.control.band_min_degC, self.settings.control.band_max_degC

    def _law(self, values: Values) -> Law:
        settings = self.settings
        if settings.law == "thermostat":
            return rivals.thermostat(settings, values)
        if settings.follows_thesis:
            return thesis.economy(settings, values)
        plan = Plan(settings)
        given = values["foresight"], values["margin_K"]
        return plan.law(costs.economy(plan, settings, *given), values)

    def _offline_run(self) -> Self:
        """Stored networks are found by the foresight that their run really had."""
        run = super()._offline_run()
        control = run.settings.control.model_copy(update={"foresight": run.settings.foresight})
        run.settings = run.settings.model_copy(update={"control": control})
        return run

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        control, battery_degC = self.settings.control, trace["battery_temp_degC"]
        outside_K = np.abs(
            battery_degC - battery_degC.clip(control.band_min_degC, control.band_max_degC)
        )
        powers_W = pump_W(self.settings.model, trace["pump_rad_s"]), trace["heater_W"]
        cost = control.power_weight * sum((each / HEATER_SCALE_W) ** 2 for each in powers_W)
        cost += control.outside_cost_per_K * outside_K + control.outside_cost_per_K2 * outside_K**2
        return {
            **bill(self.settings, experiment.plant, trace, outside_K),
            "cost": float(cost[SCORED_FROM_SAMPLE:].sum()),
            "final_outside_band_K": float(outside_K[-1]),
            **actuator_metrics(trace),
            **learning_metrics(trace),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        control = self.settings.control
        marks = {"band, top": control.band_max_degC, "band, bottom": control.band_min_degC}
        return self._charts(experiment, trace, marks)
