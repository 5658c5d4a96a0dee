"""From the current that a law allows the cell, to the station's ceiling."""

import casadi as ca

from cellwright.design.parts.charger import rivals
from cellwright.design.parts.charger.forecast import Forecast
from cellwright.design.parts.charger.knee import near_the_knee_A
from cellwright.design.parts.charger.plug import command_for_A

_LEAST_RATED = 1 / 3


def command(forecast: Forecast, falls_back: bool) -> ca.Function:
    """On a wrong model the law may still lower the rated charge, since the cell may be worse than
    its rating, but it may not stop it."""
    known, law_A = forecast.known, ca.SX.sym("law_A")
    safe_A = known.may_charge * law_A
    if falls_back:
        rated_A = rivals.rated_A(forecast)
        lowered_A = ca.fmin(ca.fmax(safe_A, _LEAST_RATED * rated_A), rated_A)
        safe_A = ca.if_else(known.is_mismatched, lowered_A, safe_A)
    safe_A = near_the_knee_A(forecast.cell, known, safe_A)
    most_A = ca.fmin(forecast.named["available_A"], forecast.cell.largest_A)
    command_A = ca.fmin(command_for_A(safe_A, known), most_A)
    return ca.Function("command", [forecast.head, law_A, forecast.parameters], [command_A])
