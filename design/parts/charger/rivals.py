"""The two laws that a BMS would otherwise use. They get the MPC's estimates, and slow for heat."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Parameter
from cellwright.codegen.observer import Observer
from cellwright.codegen.rule import Rule
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.forecast import Forecast
from cellwright.design.parts.charger.margin import hats

TABLE_SOC = np.linspace(0, 1, 41)
# A cell that starts elsewhere is colder or more polarised at the same SOC, so the whole table is
# scaled by a share that depends on the estimated first SOC.
START_SOC = np.array([0.04, 0.075, 0.125, 0.3, 0.6])
TABLE_NAMES = [f"table_{round(1000 * soc):04}_A" for soc in TABLE_SOC]
START_NAMES = [f"start_{round(1000 * soc):04}_share" for soc in START_SOC]


def cccv_parameters(cell: FastCell) -> tuple[Parameter, ...]:
    return (
        Parameter("constant_current_A", (0.0, cell.largest_A), 0.0),
        Parameter("constant_voltage_V", (0.0, cell.highest_V), cell.highest_V),
    )


def table_parameters(cell: FastCell) -> tuple[Parameter, ...]:
    currents = (Parameter(name, (0.0, cell.largest_A), 0.0) for name in TABLE_NAMES)
    return *currents, *(Parameter(name, (0.0, 2.0), 1.0) for name in START_NAMES)


def cccv(forecast: Forecast, observer: Observer) -> Rule:
    named = forecast.named
    return _rule(forecast, named["constant_current_A"], named["constant_voltage_V"], observer)


def table(forecast: Forecast, observer: Observer) -> Rule:
    def looked_up(value: ca.SX, knots: np.ndarray, names: list[str]) -> ca.SX:
        return sum(
            hat * forecast.named[n] for hat, n in zip(hats(value, knots), names, strict=True)
        )

    current_A = looked_up(forecast.known.soc, TABLE_SOC, TABLE_NAMES)
    current_A *= looked_up(forecast.known.first_soc, START_SOC, START_NAMES)
    return _rule(forecast, current_A, np.inf, observer)


def _rule(forecast: Forecast, current_A: ca.SX, voltage_V: Any, observer: Observer) -> Rule:
    cell, known = forecast.cell, forecast.known
    ohm = cell.resistance_ohm(0.5, cell.settings.ambient_degC, cell.chemistry.nominal_Ah / 2, 1)
    held_A = known.current_A + (ca.fmin(voltage_V, forecast.highest_V) - known.voltage_V) / ohm
    allowed_A = ca.vertcat(
        current_A, held_A, forecast.cool_enough_A, forecast.wanted_A, cell.largest_A
    )
    given = [ca.SX(0, 1), forecast.head, forecast.parameters]
    step = ca.Function("rule", given, [ca.fmax(ca.mmin(allowed_A), 0), ca.SX(0, 1), ca.SX(0, 1)])
    return Rule(step, (), observer=observer)
