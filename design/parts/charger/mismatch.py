"""Whether the parameters describe the cell. Each measure is 1 where the answer turns to no."""

from functools import reduce
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.memory import Memory
from cellwright.design.methods.estimation.kalman import at_least, is_good, or_else, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import Known
from cellwright.design.parts.charger.unknowns import OF_THE_CELL, Unknowns, cautious_prior, prior

_ENDS = np.sqrt(3)  # of a uniform range, in deviations
_FURTHEST = 2.7  # beyond those ends, in deviations of the first guess
_LOOSE = {"anode_lost": 1.5}  # a charge that stops short of full says little of it
_STEPS_ABOVE_SOC = 0.95  # the model itself, as an electrode fills
SUREST_SUSPICION = 3.0
_WARM = 0.3  # the quickening of the anode's diffusion from which an activation counts in full
_UNEXPLAINED_DOUBTS, _UNEXPLAINED_S = 7.5, 120.0
_KEPT, _STEP_NOISES, _STEP_SHARE = 0.7, 5.0, 0.3  # the share is of how the model's voltage moved


def strangeness(cell: FastCell, guess: Unknowns) -> dict[str, Any]:
    """How far each estimate lies outside the population."""
    (middles, spreads), doubts = prior(cell), cautious_prior(cell)[1]
    return {
        Unknowns._fields[k]: np.fmax(np.fabs(guess[k] - middles[k]) - _ENDS * spreads[k], 0)
        / (_FURTHEST * doubts[k] * _LOOSE.get(Unknowns._fields[k], 1))
        for k in OF_THE_CELL
    }


def suspicion(cell: FastCell, guess: Unknowns, temp_degC: ca.SX) -> ca.SX:
    """A filter moves an estimate only part of the way to a truth that it thought unlikely. So where
    transport seems worse than stated, it is probably worse still."""
    doubts, warm = cell.settings.doubts, within(cell.quickening(temp_degC)[1] / _WARM, -1, 1)
    activation = guess.transport_activation / doubts.transport_activation
    return -guess.electrolyte / doubts.electrolyte - warm * activation


def most_unexplained_V(cell: FastCell) -> float:
    settings = cell.settings
    return _UNEXPLAINED_DOUBTS * max(settings.doubts.voltage_V, settings.sensors.voltage_noise_V)


class Doubter:
    """It doubts estimates outside the population, a strong suspicion, a voltage that stays
    unexplained, and one that steps down and stays, which the estimates would take for a better
    cell. Only a charge counts for the last two, since the model is not trusted in a drive."""

    def __init__(self, cell: FastCell) -> None:
        self._cell = cell
        names = "lasting_V", "left_V", "stepped_V", "moved_V"
        self.memory = Memory(**dict.fromkeys(names, 1)).having(added=True)

    def step(
        self, guess: Unknowns, known: Known, reading_V: ca.SX, model_V: tuple[ca.SX, ca.SX, ca.SX]
    ) -> tuple[ca.SX, ca.SX]:
        """The next memory, and the measure. The model's voltage is given at the last sample, and at
        this one before and after the `reading_V`, which is NaN if it does not count."""
        cell, memory, (last_V, awaited_V, fitted_V) = self._cell, self.memory, model_V
        left_V = or_else(reading_V - fitted_V, 0)
        lasting_V = left_V + is_good(reading_V) * guess.misfit_V - memory["lasting_V"]
        lasting_V = memory["lasting_V"] + SAMPLE_S / _UNEXPLAINED_S * lasting_V
        step_V = (memory["left_V"] != 0) * or_else(reading_V - awaited_V - memory["left_V"], 0)
        stepped_V = _KEPT * memory["stepped_V"] + (known.soc < _STEPS_ABOVE_SOC) * step_V
        moved_V = _KEPT * memory["moved_V"] + ca.fabs(awaited_V - last_V)
        gate_V = _STEP_NOISES * cell.settings.sensors.voltage_noise_V + _STEP_SHARE * moved_V
        measures = (
            ca.norm_2(ca.vertcat(*strangeness(cell, guess).values())),
            known.suspicion / SUREST_SUSPICION,
            ca.fabs(lasting_V) / most_unexplained_V(cell),
            -at_least(stepped_V, memory["stepped_V"])
            / gate_V,  # so one false reading is not enough
        )
        later = memory.packed(
            lasting_V=lasting_V, left_V=left_V, stepped_V=stepped_V, moved_V=moved_V
        )
        return later, reduce(at_least, measures)
