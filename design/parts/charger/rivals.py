"""The laws that a BMS would otherwise use. They get the MPC's estimates, and slow for heat."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Parameter
from cellwright.codegen.observer import Observer
from cellwright.codegen.rule import Rule
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.forecast import Forecast
from cellwright.design.parts.charger.keys import TEMPS_DEGC
from cellwright.design.parts.charger.margin import hats

TEMPS = np.array(TEMPS_DEGC, float)
TABLE_SOC, SHARES_SOC = np.linspace(0, 1, 41), np.array([0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95])
# A cell that starts elsewhere is more polarised at the same SOC, so the whole table is scaled by a
# share that depends on the estimated first SOC.
START_SOC = np.array([0.04, 0.075, 0.125, 0.3, 0.6])
_AT = [f"{'minus' * (each < 0)}{abs(each)}C" for each in TEMPS_DEGC]
TABLE_NAMES = [f"table_{round(1000 * soc):04}_A" for soc in TABLE_SOC]
START_NAMES = [f"start_{round(1000 * soc):04}_share" for soc in START_SOC]
SHARE_NAMES = [f"table_{round(1000 * soc):04}_at_{at}_share" for at in _AT for soc in SHARES_SOC]
FIRST_NAMES, SECOND_NAMES = (
    [f"{step}_current_at_{at}_A" for at in _AT] for step in ("first", "second")
)
_RISING_SHARE = 0.4  # or a station that lags would make the voltage swing
_SOC_DEVIATIONS = 2.0  # a table is read at the fullest that the cell may be


def cccv_parameters(cell: FastCell, added: bool = False) -> tuple[Parameter, ...]:
    currents = (0.0, cell.largest_A)
    return (
        Parameter("constant_current_A", currents, cell.largest_A, added=added),
        Parameter("constant_voltage_V", (0.0, cell.highest_V), cell.highest_V, added=added),
        *(Parameter(name, currents, 0.0, added=True) for name in (*FIRST_NAMES, *SECOND_NAMES)),
    )


def table_parameters(cell: FastCell) -> tuple[Parameter, ...]:
    return (
        *(Parameter(name, (0.0, cell.largest_A), 0.0) for name in TABLE_NAMES),
        *(Parameter(name, (0.0, 2.0), 1.0) for name in START_NAMES),
        *(Parameter(name, (0.0, 20.0), 1.0, added=True) for name in SHARE_NAMES),
    )


def table_weights(
    soc: Any, deviation_soc: Any, first_soc: Any, temp_degC: Any
) -> list[dict[str, Any]]:
    """The table's current is a product of three weighted sums of its parameters."""
    soc = soc + _SOC_DEVIATIONS * deviation_soc
    shares = [warm * full for warm in hats(temp_degC, TEMPS) for full in hats(soc, SHARES_SOC)]
    weights = hats(soc, TABLE_SOC), hats(first_soc, START_SOC), shares
    names = TABLE_NAMES, START_NAMES, SHARE_NAMES
    return [dict(zip(*each, strict=True)) for each in zip(names, weights, strict=True)]


def _held_A(forecast: Forecast, voltage_V: Any) -> ca.SX:
    known = forecast.known
    change_A = (voltage_V - known.voltage_V) / forecast.cell.ohm(known.cold_degC)
    return known.flowed_A + ca.fmin(change_A, _RISING_SHARE * change_A)


def within_limits(forecast: Forecast, current_A: ca.SX) -> ca.SX:
    cell, others_A = forecast.cell, (forecast.cool_enough_A, forecast.wanted_A)
    allowed_A = ca.vertcat(current_A, _held_A(forecast, cell.held_V), *others_A, cell.largest_A)
    return ca.fmax(ca.mmin(allowed_A), 0)


def _coldest_degC(forecast: Forecast) -> ca.SX:
    return forecast.known.cold_degC - forecast.cell.settings.cold_spot_K


def tuned_cccv_A(named: Mapping[str, ca.SX], coldest_degC: ca.SX, held_A: ca.SX) -> ca.SX:
    """The first current flows up to the tuned voltage, which `held_A` holds until the current has
    fallen to the second. That flows on up to the cell's highest voltage."""
    weights = ca.vertcat(*hats(coldest_degC, TEMPS))
    first_A, second_A = (
        ca.dot(weights, ca.vertcat(*map(named.get, names))) for names in (FIRST_NAMES, SECOND_NAMES)
    )
    return ca.fmin(ca.fmax(ca.fmin(first_A, held_A), second_A), named["constant_current_A"])


def _cccv_A(forecast: Forecast) -> ca.SX:
    held_A = _held_A(forecast, forecast.named["constant_voltage_V"])
    return within_limits(forecast, tuned_cccv_A(forecast.named, _coldest_degC(forecast), held_A))


def rated_A(forecast: Forecast) -> ca.SX:
    cell, known = forecast.cell, forecast.known
    if not cell.settings.rating:
        return _cccv_A(forecast)
    return within_limits(forecast, cell.rated_A(known.cold_degC, known.temp_degC))


def cccv(forecast: Forecast, observer: Observer) -> Rule:
    return _rule(forecast, _cccv_A(forecast), observer)


def rated(forecast: Forecast, observer: Observer) -> Rule:
    return _rule(forecast, rated_A(forecast), observer)


def table(forecast: Forecast, observer: Observer) -> Rule:
    known, current_A = forecast.known, 1
    for each in table_weights(
        known.soc, known.deviation_soc, known.first_soc, _coldest_degC(forecast)
    ):
        current_A *= sum(weight * forecast.named[name] for name, weight in each.items())
    return _rule(forecast, within_limits(forecast, current_A), observer)


def _rule(forecast: Forecast, current_A: ca.SX, observer: Observer) -> Rule:
    given = [ca.SX(0, 1), forecast.head, forecast.parameters]
    step = ca.Function("rule", given, [current_A, ca.SX(0, 1), ca.SX(0, 1)])
    return Rule(step, (), observer=observer)
