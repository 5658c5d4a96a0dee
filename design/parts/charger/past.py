"""What an unknown past has left in a cell, as its voltage shows while no charge is asked for.

A cell that was driven has a voltage that still rises, and would be taken for an emptier one. So at
the start, and after a gap, a small filter follows the voltage that the model does not explain. Its
states are that voltage, and the two parts of it that are still to fade.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from cellwright.codegen.memory import Memory
from cellwright.design.methods.estimation.belief import Belief
from cellwright.design.methods.estimation.kalman import at_least, is_good, norm, or_else
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S

_FIRST_ROOT_V = np.array([[1.0, 0, 0], [0, 0.12, 0], [0, 0.036, 0.002]])
_QUICKER = 4.0
_SLOW_SHARE = 0.9  # of the slow part, which also takes up modes that are in truth quicker
_WANDER = np.array([0.15, 0.015])  # of what is still to fade, in each sample
_STEP_DOUBT, _CURRENT_DOUBT = 0.3, 0.02  # of the voltage that a current adds
_CURVE_DOUBT_V = 0.008
_CHANCE_DEVIATIONS, _LEAST_DOUBTED = 2.0, 0.3
_SAMPLES, _STILL_DEVIATIONS = (3, 8, 30), 0.5
_CALM_V, _SURE_V, _SURE_SOC = 0.06, 0.015, 0.03
_BUSY_RATE = 0.3


class Heard(NamedTuple):
    soc: ca.SX
    deviation_soc: ca.SX
    fading_V: ca.SX  # the slow part and the quick one
    deviations_V: ca.SX


def fading(cell: FastCell, temp_degC: ca.SX) -> ca.SX:
    """The share of each part that a sample leaves."""
    return ca.exp(-SAMPLE_S / cell.relaxation_s(temp_degC) * ca.DM([1, _QUICKER]))


class Listener:
    """`samples` counts while it listens. `is_over` is 1 for the sample after that. A large current
    ends it, if that comes with a voltage or the listener `is_deaf_under_load`."""

    def __init__(self, cell: FastCell, is_deaf_under_load: bool = False) -> None:
        self._is_deaf_under_load = is_deaf_under_load
        self._cell, (packed, self._belief) = cell, Belief.symbols(3)
        self.memory = Memory(belief=packed, samples=1, is_over=1).having(added=True)

    def heard(self, model_V: ca.SX, belief: Belief | None = None) -> Heard:
        """`model_V` is the voltage at which the model would come to rest."""
        cell, belief = self._cell, belief or self._belief
        # Most cells have rested, so a drift that noise could explain is mostly taken for none.
        shown_V2 = belief.mean[1] ** 2
        shown = shown_V2 / (shown_V2 + (_CHANCE_DEVIATIONS * belief.deviation(1)) ** 2 + 1e-12)
        shares = ca.vertcat(1, _SLOW_SHARE * shown, shown)
        doubted = at_least(ca.sqrt(shown), _LEAST_DOUBTED)
        belief = Belief(
            belief.mean * shares, ca.diag(ca.vertcat(1, doubted, doubted)) @ belief.root
        )
        beyond_V, slopes = belief.seen(lambda x: x[0] - x[1] - x[2])
        doubt_V = norm(ca.horzcat(slopes @ belief.root, _CURVE_DOUBT_V))
        resting_V = model_V + beyond_V
        least, most = (cell.soc_at(resting_V + side * doubt_V) for side in (-1, 1))
        deviations_V = ca.vertcat(belief.deviation(1), belief.deviation(2))
        return Heard((least + most) / 2, (most - least) / 2, belief.mean[1:], deviations_V)

    def step(
        self,
        begins: ca.SX,
        unexplained_V: ca.SX,
        currents_A: tuple[ca.SX, ca.SX],
        temp_degC: ca.SX,
        model_V: ca.SX,
    ) -> tuple[ca.SX, Heard]:
        """The next memory. The currents are those of the last two samples."""
        cell, kept, (before_A, flowed_A) = self._cell, fading(self._cell, temp_degC), currents_A
        doubt_A = _STEP_DOUBT * ca.fabs(flowed_A - before_A) + _CURRENT_DOUBT * ca.fabs(flowed_A)
        wander_V = ca.DM(_WANDER) * ca.fabs(ca.sum1(self._belief.mean[1:]))
        belief = self._belief.moved(
            lambda x: ca.vertcat(x[0] + ca.dot(kept - 1, x[1:]), kept * x[1:]),
            ca.vertcat(doubt_A * cell.ohm(temp_degC), wander_V),
        )
        first = Belief(
            ca.vertcat(or_else(unexplained_V, 0), 0, 0), ca.sparsify(ca.SX(_FIRST_ROOT_V))
        )
        belief = Belief(*(ca.if_else(begins, *each) for each in zip(first, belief, strict=True)))
        noise_V = cell.settings.sensors.voltage_noise_V
        belief = belief.corrected(lambda x: x[0], unexplained_V, noise_V)
        heard, listens = self.heard(model_V, belief), ca.logic_or(begins, self.memory["samples"])
        samples = ca.if_else(begins, 1, self.memory["samples"] + is_good(unexplained_V))
        doubt_V, resting_V = belief.deviation(1), model_V + belief.mean[0]
        spread_soc = cell.soc_at(resting_V + doubt_V) - cell.soc_at(resting_V - doubt_V)
        is_sure = ca.logic_or(doubt_V < _SURE_V, spread_soc < 2 * _SURE_SOC)
        # A drift that may be noise costs far more in doubt than a few more samples do.
        is_sure *= ca.logic_or(
            ca.fabs(belief.mean[1]) < _STILL_DEVIATIONS * doubt_V, samples >= _SAMPLES[1]
        )
        is_calm = (samples >= _SAMPLES[0]) * is_sure * (ca.fabs(belief.mean[1]) < _CALM_V + doubt_V)
        is_busy = ca.fabs(flowed_A) > _BUSY_RATE * cell.chemistry.nominal_Ah
        is_busy *= 1 if self._is_deaf_under_load else is_good(unexplained_V)
        is_over = listens * (is_calm + is_busy + (samples >= _SAMPLES[2]) > 0)
        later = self.memory.packed(
            belief=ca.if_else(listens, belief.packed(), 0),
            samples=(listens - is_over) * samples,
            is_over=is_over,
        )
        return later, heard
