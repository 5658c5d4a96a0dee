"""From the current that a law allows the cell, to the station's ceiling."""

import casadi as ca
import numpy as np

from cellwright.codegen.protection.findings import Diagnosis
from cellwright.design.parts.charger import rivals
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.forecast import Forecast
from cellwright.design.parts.charger.knee import near_the_knee_A
from cellwright.design.parts.charger.known import Known
from cellwright.design.parts.charger.pace import paced_A
from cellwright.design.parts.charger.plug import command_for_A

LEAST_RATED = 1 / 3


def on_a_wrong_model_A(law_A: ca.SX, rated_A: ca.SX) -> ca.SX:
    """The law may still lower the rated charge, since the cell may be worse than its rating, but it
    may not stop it."""
    return ca.fmin(ca.fmax(law_A, LEAST_RATED * rated_A), rated_A)


def command(forecast: Forecast, falls_back: bool) -> ca.Function:
    known, law_A = forecast.known, ca.SX.sym("law_A")
    safe_A = known.may_charge * law_A
    if falls_back:
        lowered_A = on_a_wrong_model_A(safe_A, rivals.rated_A(forecast))
        safe_A = ca.if_else(known.is_mismatched, lowered_A, safe_A)
    if forecast.cell.physics and forecast.cell.settings.law != "rated":
        safe_A = ca.fmin(safe_A, forecast.cell.covered_A(known.cold_degC))
        safe_A = ca.fmax(safe_A, rivals.within_limits(forecast, paced_A(forecast.cell, known)))
    safe_A = near_the_knee_A(forecast.cell, known, safe_A)
    most_A = ca.fmin(forecast.named["available_A"], forecast.cell.largest_A)
    command_A = ca.fmin(command_for_A(safe_A, known), most_A)
    return ca.Function("command", [forecast.head, law_A, forecast.parameters], [command_A])


def own_diagnosis(cell: FastCell, known: Known, falls_back: bool) -> ca.SX:
    """Why the law holds back. Protection cannot say, since it sees no request."""
    cold, hot = Diagnosis.too_cold_to_charge.value, Diagnosis.too_hot_to_charge.value
    fallen_back = falls_back * known.is_mismatched
    found = fallen_back * Diagnosis.model_mismatch.value
    if rating := cell.settings.rating:
        is_rated = 1 if cell.settings.law == "rated" else fallen_back
        is_barred = is_rated * (cell.rated_A(known.cold_degC, known.temp_degC) == 0)
        best_degC = rating.temp_degC[int(np.argmax(rating.charge_A))]
        is_cold = known.cold_degC - cell.settings.cold_spot_K < best_degC
        found = ca.if_else(is_barred, ca.if_else(is_cold, cold, hot), found)
    waits = (known.temp_degC >= cell.hottest_read_degC) * (known.current_A == 0)
    return known.may_charge * ca.if_else(waits, hot, found)
