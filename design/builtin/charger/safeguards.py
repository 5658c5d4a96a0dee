"""What the guard and protection of charge-fast are told of its cell."""

from cellwright.codegen.controller import Measurement
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.design.builtin import sensing
from cellwright.design.builtin.charging import cell_bounds, charger_protection, thermal_bounds
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import TEMPS_DEGC

_DRIVE_RATE, _DRIVEN_K = 3.0, 25.0  # a drive may take more current and heat than a charge


def sensors_of(cell: FastCell) -> tuple[Measurement, ...]:
    trip_V = cell.chemistry.window_V[0] - 0.5, cell.highest_V + 0.1
    largest_A = max(cell.largest_A, _DRIVE_RATE * cell.chemistry.nominal_Ah)
    return sensing.real_sensors(trip_V, largest_A, cell.settings.limits.temp_max_degC + _DRIVEN_K)


def protection_of(cell: FastCell) -> ChargerProtection:
    settings, one_C, sensors = cell.settings, cell.chemistry.nominal_Ah, cell.settings.sensors
    least_ohm = cell.resistance_ohm(0.5, settings.limits.temp_max_degC, cell.largest_A, 1)
    most_ohm = cell.resistance_ohm(0.1, TEMPS_DEGC[1], one_C / 10, 12)
    colder_K = (settings.series > 1) * settings.pack.ambient_spread_K / 2 - settings.cold_spot_K
    coldest_degC = min(0, settings.rating.temp_degC[0]) if settings.rating else 0
    own = {
        "voltage_max_V": cell.highest_V,
        "full_V": cell.chemistry.window_V[1],
        # A cold cell's resistance is far higher in the probe's pulses than at full current.
        "resistance_variation": 2.0,
        # The law itself keeps a cold cell from plating, and at 0 °C a sensor may read less.
        "charge_temp_min_degC": coldest_degC
        - sensors.temp_offset_K
        - 10 * sensors.temp_noise_K
        - colder_K,
        **cell_bounds((cell.window.capacity_Ah,) * 2, (least_ohm, most_ohm)),
        **thermal_bounds(settings.hottest_sensed_degC, cell.heat_capacity_J_K, cell.loss_W_K),
        **sensing.sensor_keys(sensors, one_C, cell.largest_A),
    }
    own["temp_max_degC"] -= sensors.temp_offset_K / 2  # the law keeps the rest
    return charger_protection(
        settings.protection.or_else(**own),
        temperature="surface_temp_degC",
        least_slope_V=0.0,
        ceiling=cell.ceiling,
    )
