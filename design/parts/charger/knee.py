"""The end of a charge whose voltage turns steeply upward near full, as an LFP cell's does.

There the voltage rises faster than a station can follow, and the model cannot place the rise. So
the current is small wherever the knee may be near. Once the readings show it, the estimator stops
learning, and the current is halved whenever the voltage is about to meet its limit.
"""

import casadi as ca
import numpy as np

from cellwright.codegen.memory import Memory
from cellwright.design.methods.estimation.kalman import at_least, or_else, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import Known

_RATE, _NEAR_SOC, _APPROACH_H, _SOC_DEVIATIONS = 0.2, 0.95, 0.05, 2.0
_SETTLED, _SPARE_V = 1.5, 0.05
_LEAST_SHARE = 0.25  # of the halved current, whatever a model that is lost may say


def near_the_knee_A(cell: FastCell, known: Known, safe_A: ca.SX) -> ca.SX:
    if np.isinf(cell.knee_V):
        return safe_A
    left = _NEAR_SOC - known.soc - _SOC_DEVIATIONS * known.deviation_soc
    near_A = ca.fmin(safe_A, at_least(left / _APPROACH_H, _RATE) * known.capacity_Ah)
    least_A = (
        _LEAST_SHARE * known.knee_A * known.may_charge * (known.temp_degC < cell.hottest_read_degC)
    )
    return ca.if_else(known.knee_A > 0, within(safe_A, least_A, known.knee_A), near_A)


class Knee:
    def __init__(self, cell: FastCell) -> None:
        self._cell, self.memory = cell, Memory(read_V=1, held_s=1).having(added=True)

    def step(
        self, known: Known, reading_V: ca.SX, flowed_A: ca.SX, goes_on: ca.SX
    ) -> tuple[ca.SX, ca.SX]:
        """The next memory, and the most current, which is 0 away from the knee."""
        cell, last_V, follow_s = self._cell, self.memory["read_V"], self._cell.settings.follow_s
        read_V = or_else(reading_V, last_V)
        resting_V = read_V - _SETTLED * cell.ohm(known.cold_degC) * flowed_A
        most_A = (flowed_A > 0) * (resting_V > cell.knee_V) * _RATE * known.capacity_Ah
        most_A = goes_on * ca.if_else(known.knee_A > 0, known.knee_A, most_A)
        ahead_V = read_V + (2 + follow_s / SAMPLE_S) * at_least(read_V - last_V, 0)
        halves = (
            (most_A > 0) * (ahead_V > cell.held_V - _SPARE_V) * (self.memory["held_s"] > follow_s)
        )
        held_s = (1 - halves) * within(self.memory["held_s"] + SAMPLE_S, 0, follow_s + SAMPLE_S)
        return self.memory.packed(read_V=read_V, held_s=held_s), most_A / (1 + halves)
