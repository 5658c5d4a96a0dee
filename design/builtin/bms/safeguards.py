"""What the protection of bms is told of its cells."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.protection.pack import PackProtection
from cellwright.design.builtin.bms.cell import ROOM_DEGC, PackCell
from cellwright.plant.cells.full_circuit import coldness_1_K
from cellwright.plant.cells.reduction import step_resistance_ohm

_SOCS, _FINE_SOCS = np.linspace(0.1, 0.9, 9), np.linspace(0, 1, 501)
_AGED, _LEAST_ACTIVATION_K = 1.6, 3000.0
_VOLTAGE_NOISES, _EMPTY_SPARE_V = 2.5, 0.04
_MOST_STEEP_V, _SHRUNK = 40.0, 1.25
_EMPTY_SOC, _BEFORE_A_KNEE_SOC, _FOOT_V = 0.05, 0.92, 0.08


def _ohm(cell: PackCell, temp_degC: float, rate: float, time_s: float) -> np.ndarray:
    return step_resistance_ohm(cell.circuit, _SOCS, temp_degC, rate * cell.one_C, time_s)


def _highest(cell: PackCell) -> tuple[float, float]:
    """An aged cell's resistance at 25 °C, and its activation. Logs may never have been cold."""
    room_ohm, cold_ohm = (_ohm(cell, each, 1.0, 30.0).max() for each in (ROOM_DEGC, 0.0))
    activation_K = np.log(cold_ohm / room_ohm) / coldness_1_K(0.0, ROOM_DEGC)
    return float(_AGED * room_ohm), float(max(activation_K, _LEAST_ACTIVATION_K))


def highest_ohm(cell: PackCell, temp_degC: ca.SX) -> ca.SX:
    ohm, activation_K = _highest(cell)
    return ohm * ca.exp(activation_K * coldness_1_K(temp_degC, ROOM_DEGC))


def protection_of(cell: PackCell) -> PackProtection:
    settings, (lowest_V, highest_V), thermal = cell.settings, cell.voltage_V, cell.thermal
    sensors, (most_ohm, activation_K) = settings.sensors, _highest(cell)
    resting_V = cell.circuit.open_circuit.at(_FINE_SOCS)
    slopes_V = np.gradient(resting_V, _FINE_SOCS) * (resting_V > lowest_V) * (resting_V < highest_V)
    halves_V = np.array_split(slopes_V, 2)[::-1]
    # A fitted table may end before its cell's knee does.
    knee_V = cell.circuit.open_circuit.at(_BEFORE_A_KNEE_SOC) + _FOOT_V if cell.is_flat else np.inf
    steepest_V = [max(halves_V[0].max(), cell.is_flat * _MOST_STEEP_V / 2), halves_V[1].max()]
    spare_V = sensors.voltage_offset_V + _VOLTAGE_NOISES * sensors.voltage_noise_V
    rating = cell.binding_rating
    bounds: dict[str, Any] = {
        "follow_s": (settings.follow_s, settings.load_lag_s),
        "spare_V": (spare_V, spare_V + _EMPTY_SPARE_V),
        "steepest_V": [float(min(_SHRUNK * each, _MOST_STEEP_V)) for each in steepest_V],
        "rows": len(rating.temp_degC) if rating else 0,
        "rating_degC": rating.temp_degC if rating else [0.0],
        "rating_A": rating.charge_A if rating else [0.0],
        "joint_ohm": settings.pack.joint_V / cell.one_C,
        "one_C": cell.one_C,
        "ohm": (float(_ohm(cell, cell.hottest_degC, 3.0, 0.5).min()) / 2, most_ohm),
        "activation_K": activation_K,
        "even_V": (float(cell.circuit.open_circuit.at(_EMPTY_SOC)), float(knee_V)),
        "warmer_K": settings.unsensed_K,
        "rise_share": (settings.series > 1) * (settings.pack.rise_ratio - 1),
        "colder_K": cell.colder_K,
        "heat_capacity_J_K": thermal.heat_capacity_J_K,
        "cooling_s": thermal.heat_capacity_J_K / max(thermal.loss_W_K, 1e-6),
        "heater_W": settings.heater.power_W,
    }
    given = highest_V, sensors.voltage_noise_V, sensors.refresh
    return PackProtection(settings.protection, bounds, *given)
