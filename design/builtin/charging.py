"""What every charging design measures and shows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cellwright.codegen.controller import Measurement, Output, Range
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.goals import pursued_from
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace

VOLTAGE_TOLERANCE_V = 1e-3
TEMPERATURE_TOLERANCE_K = 0.05
SOC_SENSOR = Measurement("soc", (-0.05, 1.1))
# With real sensors a law only estimates its SOC, which on a flat curve is some 10 % off.
_SHORT_AND_OVER_SOC = {"ideal": (0.1, 0.05), "real": (0.15, 0.15)}
_OVERFULL_SOC = 1.02
TAPER_S = 5400.0  # for the end of a charge, on a cell that no built-in length was chosen for
NO_ANODE = "Lithium plating, since the anode's potential has no limit here."
NO_HEAT = "The cell's temperature, which is not simulated or has no limit here."
_SOC = np.linspace(0, 1, 201)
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


def soc_goal(settings: Any, target_soc: float, reachable_soc: float = 1.0) -> Limit:
    short_soc, over_soc = _SHORT_AND_OVER_SOC[settings.sensing]
    upper = min(target_soc + over_soc, _OVERFULL_SOC)
    return Limit("soc", min(target_soc, reachable_soc) - short_soc, upper)


def soc_within(open_circuit_V: Callable[[float], Any], limit_V: float) -> float:
    """The fullest that a cell can be charged under a limit on its voltage."""
    return float(max((soc for soc in _SOC if float(open_circuit_V(soc)) <= limit_V), default=0))


def whole_run_s(settings: Any, capacity_Ah: float) -> float:
    """Long enough for a working charge: the design's usual length, unless the cell, its limits or
    its room to warm are not those that the length was chosen for."""
    usual, limits = type(settings)(), settings.limits
    needed_s = 3600 * capacity_Ah / limits.current_max_A + TAPER_S
    if not settings.has_cell and all(
        getattr(limits, name) >= getattr(usual.limits, name)
        for name in ("current_max_A", "voltage_max_V")
    ):
        needed_s = usual.duration_s
    if hasattr(limits, "temp_max_degC"):
        usual_K, room_K = (x.limits.temp_max_degC - x.ambient_degC for x in (usual, settings))
        needed_s *= max(usual_K / max(room_K, 1), 1)
    return float(np.ceil(needed_s))


def time_to_soc_s(
    experiment: Experiment, trace: Trace, soc: float, rising: bool = True
) -> float | None:
    """From the plug, and interpolated between samples; None if the run never gets there."""
    ahead = (soc - trace.with_final("soc")[pursued_from(experiment, trace) :]) * (
        1 if rising else -1
    )
    there = np.flatnonzero(ahead <= 0)
    if not len(there):
        return None
    k = there[0]
    samples = k + ahead[k] / (ahead[k - 1] - ahead[k]) if k else 0
    return float(samples * experiment.controller.sample_time_s)


def time_or_forecast_s(experiment: Experiment, trace: Trace, soc: float) -> float:
    """A charge that does not get there is extrapolated at its mean rate, to be ranked."""
    first, last = trace.with_final("soc")[[pursued_from(experiment, trace), -1]]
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
