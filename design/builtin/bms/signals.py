"""What the firmware of bms reads, what it gives, and what can be set while it runs."""

from dataclasses import replace

import numpy as np

from cellwright.codegen.controller import Measurement, Output, Parameter
from cellwright.design.builtin.bms.cell import PackCell
from cellwright.design.builtin.charging import current_sensor, temperature_sensor, voltage_sensor
from cellwright.design.parts import balancer
from cellwright.design.parts.charger.rivals import cccv_parameters
from cellwright.design.parts.charger.string import charger_parameters
from cellwright.design.parts.monitor import OFFERS
from cellwright.design.parts.outlook import LONGEST_S
from cellwright.design.parts.supervisor import CONTACTORS, Mode

_LARGEST_RATE = 12.5  # twice this is still a reading
_FLAG = {"unit": "0 or 1"}
_NARROWS_K = 15.0


def measurements(cell: PackCell) -> tuple[Measurement, ...]:
    """None has a safety limit, since one false sample must not open the contactors."""
    series, anywhere = cell.series, (-np.inf, np.inf)
    voltage = replace(voltage_sensor(anywhere), gain="voltage_gain")
    current = current_sensor(max(_LARGEST_RATE * cell.one_C, *cell.most_A))
    temperature = replace(temperature_sensor("", np.inf), offset="temp_offset_K")
    return (
        *(replace(voltage, name=name) for name in series.voltages),
        replace(current, gain="current_gain", offset="current_offset_A"),
        *(replace(temperature, name=name) for name in series.temperatures),
        Measurement("link_voltage_V", (-series.cells, 6 * series.cells), gain="link_gain"),
    )


def outputs(cell: PackCell) -> tuple[Output, ...]:
    """The monitor's six come first, and the bleeds last."""
    one_C, series, highest_V = cell.one_C, cell.series, cell.voltage_V[1]
    offers = [Output(x, (0, cell.most_A[x.startswith("dis")]), 0) for x in OFFERS]
    heater_A = cell.settings.heater.power_W / cell.voltage_V[0]

    def informs(name: str, lowest: float, highest: float, safe: float, unit: str = "") -> Output:
        return Output(name, (lowest, highest), safe, unit=unit, informs=True)

    return (
        informs("estimated_soc", 0, 1, 0.5),
        informs("deviation_soc", 0, 0.5, 0.5),
        informs("estimated_capacity_Ah", one_C / 4, 2 * one_C, one_C),
        informs("resistance_factor", 0.1, 10, 1),
        *offers,
        Output("charge_voltage_V", (0, series.cells * highest_V), 0, guarded=True),
        Output("charger_current_A", (0, cell.most_A[0]), 0, guarded=True),
        Output("heater_current_A", (0, heater_A or 1), 0, guarded=True),
        Output("heater_duty", (0, 1), 0, guarded=True),
        informs("state_of_health", 0, 2, 1, "share of a new cell's capacity"),
        informs("energy_left_Wh", 0, 2 * series.cells * one_C * highest_V, 0),
        informs("time_to_full_s", 0, LONGEST_S, LONGEST_S),
        informs("state", 0, max(Mode), Mode.asleep, "a cw_pack_mode"),
        informs("wants_full_charge", 0, 1, 0, **_FLAG),
        informs("may_sleep", 0, 1, 0, **_FLAG),
        *(Output(name, (0, 1), 0, unit="1 closes it", guarded=True) for name in CONTACTORS),
        *(Output(name, (0, 1), 0, unit="share of the sample") for name in series.bleeds),
    )


def parameters(cell: PackCell) -> tuple[Parameter, ...]:
    """A limit can only be narrowed, so the design's own are the widest that a run has tested."""
    settings, (lowest_V, highest_V), (cold, hot) = cell.settings, cell.voltage_V, cell.charging_degC
    low_V, high_V = cell.circuit.open_circuit.at(np.array([0.2, 0.6])).tolist()
    coldest, hottest, offset_A = settings.limits.temp_min_degC, cell.hottest_degC, cell.one_C / 20
    is_plain = settings.law == "plain"
    return (
        *settings.supervisor.parameters(settings.target_soc or 1.0),
        Parameter("charge_soon", (0, 1), 0, unit="0 or 1"),
        Parameter("available_A", (0, 1e5), 1e5),
        Parameter("voltage_min_V", (lowest_V, round(low_V, 2)), lowest_V),
        Parameter("voltage_max_V", (round(high_V, 2), highest_V), highest_V),
        Parameter("charge_max_A", (0, cell.most_A[0]), cell.most_A[0]),
        Parameter("discharge_max_A", (0, cell.most_A[1]), cell.most_A[1]),
        Parameter("temp_min_degC", (coldest, coldest + 2 * _NARROWS_K), coldest),
        Parameter("temp_max_degC", (hottest - _NARROWS_K, hottest), hottest),
        Parameter("charge_temp_min_degC", (cold, cold + _NARROWS_K), cold),
        Parameter("charge_temp_max_degC", (hot - _NARROWS_K, hot), hot),
        Parameter("voltage_gain", (0.99, 1.01), 1, unit="ratio"),
        Parameter("current_gain", (0.9, 1.1), 1, unit="ratio"),
        Parameter("current_offset_A", (-offset_A, offset_A), 0),
        Parameter("temp_offset_K", (-5, 5), 0),
        Parameter("link_gain", (0.9, 1.1), 1, unit="ratio"),
        Parameter("heat_until_degC", (-40, 80), cell.heats_until_degC),
        *balancer.parameters(cell.balancing),
        *(settings.plain.parameters(cell.usual_share) if is_plain else ()),
        *(charger_parameters(cell.fast) if cell.fast and not is_plain else ()),
        *(cccv_parameters(cell.fast) if cell.fast and not cell.rating else ()),
    )
