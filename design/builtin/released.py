"""The names, keys and values under which releases stored each built-in design's work.

Never change these. A key that is added later needs no entry: it counts wherever it is set.
"""

from cellwright.common.storage import digest
from cellwright.lab.cell_file import CURVES
from cellwright.plant.cells.circuit import CircuitCell
from cellwright.plant.cells.pybamm_cell import PybammCell

_CIRCUIT = "seed duration_s tuned soc_source horizon first_soc mismatch soc_weight"
_CIRCUIT_LIMITS = "current_max_A voltage_min_V voltage_max_V trip_margin_V"
_RUN = "seed duration_s scenario learning horizon"
_RESIDUAL = "preset export module width epochs learning_rate least_drift"
_THERMAL = {
    "": f"{_RUN} drive_cycle",
    "residual": _RESIDUAL,
    "model": "alpha loss_W_K pump_curve_W",
    "limits": "battery_min_degC battery_max_degC coolant_min_degC coolant_max_degC heater_max_W "
    "trip_margin_K",
    "plant": "ambient_degC noise_K spread",
}
_TRACKING = "damping reference_degC temperature_weight pump_weight heater_weight steady_window_s"
_ECONOMY = (
    "damping band_min_degC band_max_degC power_weight outside_cost_per_K outside_cost_per_K2 "
    "foresight"
)
KEYS = {
    "ChargeBackoff": {"": f"{_CIRCUIT} largest_backoff_V", "limits": _CIRCUIT_LIMITS},
    "ChargeModel": {"": f"{_CIRCUIT} spline", "limits": _CIRCUIT_LIMITS},
    "ChargeSteps": {
        "": "seed duration_s tuned target_soc",
        "protocol": "steps longest_step_s currents_A durations_s",
        "limits": "current_min_A current_max_A voltage_max_V temp_max_degC anode_min_V",
        "supervisor": "mode resistance_ohm warming_K_As margin_V",
        "plant": "first_soc first_temp_degC ambient_degC",
    },
    "ChargeFisher": {
        "": "first_soc",
        "profile": "method charge_s prior_spread starts generations seed",
        "nominal": "r0_ohm r1_ohm c1_F capacity_Ah",
        "limits": "current_max_A voltage_min_V voltage_max_V",
    },
    "ChargePolicy": {
        "": "horizon ambient_degC",
        "training": "seed cloning_episodes rounds round_episodes episode_steps hidden epochs "
        "learning_rate",
        "cells": "capacity_Ah capacity_loss_Ah sei_ohm sei_growth_ohm beta_a beta_b",
        "limits": "current_max_A voltage_max_V temp_max_degC",
        "control": "model probability current_weight capacity_points resistance_points",
    },
    "Tanks": {"": f"{_RUN} reference_m", "residual": _RESIDUAL, "plant": "first_level_m noise_m"},
    "ThermalTrack": _THERMAL | {"control": _TRACKING},
    "ThermalEconomic": _THERMAL | {"control": _ECONOMY},
}


def cell_digest(cell: CircuitCell, plant: PybammCell | None) -> list[str]:
    """That release identified a user's cell and plant by this text."""
    tables = {name: getattr(cell, name) for name in ("open_circuit_V", *CURVES)}
    curves = ", ".join(f"{k}=Table(soc={v.soc}, values={v.values})" for k, v in tables.items())
    dfn = f"PybammCell(name={plant.name!r}, bpx={plant.bpx!r})" if plant else "None"
    return [digest(f"CircuitCell(capacity_Ah={cell.capacity_Ah}, {curves})", dfn)]
