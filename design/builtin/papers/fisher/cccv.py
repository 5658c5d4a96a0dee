"""The CC-CV that the designed charge is held against."""

from typing import Any

import casadi as ca
import numpy as np
from scipy.optimize import brentq

from cellwright.common.errors import InputError
from cellwright.design.builtin.papers.fisher.settings import SAMPLE_S, FisherSettings
from cellwright.plant.cells.circuit import inr18650_20r

CANNOT_FILL = "No current was found that fills the cell within its limits."
TOO_SHORT = f"{CANNOT_FILL} Raise profile.charge_s."


def cccv(settings: FisherSettings, open_circuit_V: Any = None) -> np.ndarray:
    """A current for each sample: the lowest CC-CV that fills the nominal cell in time."""
    cell = inr18650_20r(**settings.nominal.model_dump(), open_circuit_V=open_circuit_V)
    limits = settings.limits
    state, level_A = ca.SX.sym("state", 2), ca.SX.sym("level_A")
    current_A = level_A
    for _ in range(3):  # Newton's method, on a voltage that is nearly linear in the current
        trial_A = ca.SX.sym("trial_A")
        excess_V = (
            cell.voltage_V(cell.advance(state, trial_A, SAMPLE_S), trial_A) - limits.voltage_max_V
        )
        newton_A = trial_A - excess_V / ca.jacobian(excess_V, trial_A)
        current_A = ca.fmin(ca.substitute(newton_A, trial_A, current_A), level_A)
    step = ca.Function(
        "step", [state, level_A], [cell.advance(state, current_A, SAMPLE_S), current_A]
    )
    charge = step.mapaccum(round(settings.profile.charge_s / SAMPLE_S))

    def shortfall(level: float) -> float:
        return settings.profile.final_soc - float(charge([settings.first_soc, 0], level)[0][0, -1])

    if shortfall(limits.current_max_A) > 0:
        raise InputError(TOO_SHORT)
    lowest_A = brentq(shortfall, 0, limits.current_max_A)
    return charge([settings.first_soc, 0], lowest_A)[1].full().ravel()
