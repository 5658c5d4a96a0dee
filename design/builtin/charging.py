"""What every charging design measures and shows."""

from typing import Any

import numpy as np

from cellwright.codegen.controller import Measurement, Output, Range
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace

VOLTAGE_TOLERANCE_V = 1e-3
TEMPERATURE_TOLERANCE_K = 0.05
SOC_SENSOR = Measurement("soc", (-0.05, 1.1))
_CHARGING = "positive charges the cell"
TITLES = {
    "current_A": "Current (A; positive charges)",
    "voltage_V": "Voltage (V)",
    "soc": "State of charge",
    "core_temp_degC": "Core temperature (°C)",
    "surface_temp_degC": "Surface temperature (°C)",
}


def voltage_sensor(trip_V: Range) -> Measurement:
    """An open wire reads zero, which is a bad reading rather than a flat cell."""
    return Measurement("voltage_V", (0.05, 6), trip_V)


def current_sensor(largest_A: float) -> Measurement:
    return Measurement("current_A", (-2 * largest_A, 2 * largest_A), sign=_CHARGING)


def current_command(least_A: float, largest_A: float) -> Output:
    return Output("current_A", (least_A, largest_A), safe=0.0, sign=_CHARGING)


def temperature_sensor(name: str, trip_degC: float) -> Measurement:
    return Measurement(name, (-60, 150), (-np.inf, trip_degC))


def cell_bounds(capacity_Ah: Range, resistance_ohm: Range) -> dict[str, float]:
    """Protection's coarse bounds, from the least and the most that a design expects."""
    return {
        "capacity_min_Ah": 0.7 * capacity_Ah[0],
        "capacity_max_Ah": 1.45 * capacity_Ah[1],
        "resistance_min_ohm": 0.5 * resistance_ohm[0],
        "resistance_max_ohm": 2.0 * resistance_ohm[1],
    }


def thermal_bounds(
    limit_degC: float, heat_capacity_J_K: float, loss_W_K: float
) -> dict[str, float]:
    """A design that allows a cell to be hotter than is usual for a charge means to charge it so."""
    return {
        "temp_max_degC": limit_degC,
        "charge_temp_max_degC": max(ChargerSettings.usual["charge_temp_max_degC"], limit_degC + 1),
        "heat_capacity_min_J_K": 0.7 * heat_capacity_J_K,
        "heat_capacity_max_J_K": 1.45 * heat_capacity_J_K,
        "loss_max_W_K": 2.0 * loss_W_K,
    }


def charger_protection(settings: ChargerSettings, **more: Any) -> ChargerProtection:
    return ChargerProtection(settings, "current_A", "voltage_V", "current_A", **more)


def voltage_limit(lower_V: float, upper_V: float) -> Limit:
    """Held between samples too."""
    return Limit("voltage_V", lower_V, upper_V, VOLTAGE_TOLERANCE_V, "peak_voltage_V")


def time_to_soc_s(
    experiment: Experiment, trace: Trace, soc: float, rising: bool = True
) -> float | None:
    """Interpolated between samples; None if the run never gets there."""
    ahead = (soc - trace.with_final("soc")) * (1 if rising else -1)
    there = np.flatnonzero(ahead <= 0)
    if not len(there):
        return None
    k = there[0]
    samples = k + ahead[k] / (ahead[k - 1] - ahead[k]) if k else 0
    return float(samples * experiment.controller.sample_time_s)


def time_or_forecast_s(experiment: Experiment, trace: Trace, soc: float) -> float:
    """A charge that does not get there is extrapolated at its mean rate, to be ranked."""
    first, last = trace.with_final("soc")[[0, -1]]
    forecast_s = experiment.duration_s * (soc - first) / max(last - first, 1e-3)
    return time_to_soc_s(experiment, trace, soc) or float(forecast_s)


def charging_charts(experiment: Experiment, trace: Trace, target_soc: float) -> list[Chart]:
    return [
        signal_chart(
            experiment, trace, name, title, {"target": target_soc} if name == "soc" else {}
        )
        for name, title in TITLES.items()
        if name in trace
    ]
