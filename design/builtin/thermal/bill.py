"""What a user pays for a run of thermal-economic: energy, and time outside the band."""

import numpy as np

from cellwright.design.builtin.thermal.actuators import pump_W
from cellwright.design.builtin.thermal.settings import SAMPLE_S, EconomicSettings
from cellwright.hil.experiment import Plant
from cellwright.hil.trace import Trace
from cellwright.plant.thermal.pack import ThermalPlant

_J_PER_KWH = 3.6e6


def bill(
    settings: EconomicSettings, plant: Plant, trace: Trace, outside_K: np.ndarray
) -> dict[str, float]:
    """Over the whole run."""
    drawn_W = np.abs(trace["heater_W"]) + pump_W(settings.model, trace["pump_rad_s"])
    left_J = _heat_left_J(settings, plant, trace) if isinstance(plant, ThermalPlant) else 0.0
    energy_kWh = float(drawn_W.sum() * SAMPLE_S + left_J) / _J_PER_KWH
    outside_Kh = float(outside_K.sum()) * SAMPLE_S / 3600
    return {
        "bill_kWh": energy_kWh + settings.control.price_kWh_Kh * outside_Kh,
        "energy_kWh": energy_kWh,
        "outside_band_Kh": outside_Kh,
        "heat_left_kWh": left_J / _J_PER_KWH,
    }


def _heat_left_J(settings: EconomicSettings, plant: ThermalPlant, trace: Trace) -> float:
    """The heat that would bring pack and coolant into the band. Room inside the band is a credit,
    if the load would use it up, and if the heater paid for it."""
    pack, control, left_J = plant.pack, settings.control, 0.0
    joule_W = pack.resistance_ohm * np.mean(trace["rms_current_A"] ** 2)
    for side, edge_degC in ((-1, control.band_min_degC), (1, control.band_max_degC)):
        beyond_J = side * (
            pack.battery_J_K * (trace.final["battery_temp_degC"] - edge_degC)
            + pack.coolant_J_K * (trace.final["coolant_temp_degC"] - edge_degC)
        )
        load_W = joule_W + pack.loss_W_K * (plant.ambient_degC(plant.second) - edge_degC)
        paid_J = SAMPLE_S * np.maximum(-side * trace["heater_W"], 0).sum()
        left_J += max(beyond_J, -paid_J if side * load_W > 0 else 0.0)
    return float(left_J)
