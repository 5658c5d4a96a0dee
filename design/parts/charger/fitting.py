"""The Kalman filter of the Unknowns: how they change between samples, and what a voltage says.

What was learned of the cell fades back to the population's cautious guess, with each discharge,
with time, and at each start. The SOC wanders as the current's errors add up.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from cellwright.design.methods.estimation.belief import Belief
from cellwright.design.methods.estimation.kalman import at_least, norm, or_else, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import Known, read_voltage_V
from cellwright.design.parts.charger.margin import hats, lateness
from cellwright.design.parts.charger.past import Heard, fading
from cellwright.design.parts.charger.unknowns import (
    COPIED,
    FADING,
    OF_THE_CELL,
    Unknowns,
    Windows,
    cautious_prior,
    places,
)

_SOC_MOVE, _MOVE_SHARE = 0.005, 0.5  # by which a copy differs; the second is of a deviation
_SPANNED_DEVIATIONS, _MOST_SOC_MOVE = 3.0, 0.1
_BEFORE_A_KNEE_SOC = 0.92  # a copy on the knee would make a flat voltage seem to place the SOC
_REACH = 5.0  # no estimate goes more deviations than this from its first guess
_FIRST_SOC_DOUBT, _PAST_DOUBT = 0.05, 0.7
_FULLER_SOC = 0.01  # than was heard, since that errs on the safe side
_MISFIT_LASTS_SOC, _MISFIT_LASTS_S = 0.04, 1800.0
_PLACING = 3  # the first unknowns, which say how full the anode is
_PLACING_SHARE = 0.55  # of the doubt that they leave in its potential, taken as noise
_STEPS_V, _STEP_SOC = 0.7, 0.025  # for each unit of SOC in doubt, once that spans a step
# After a late start the filter would grow sure too soon. The second is in a whole charge.
_LATE_PLACING_SHARE, _LATE_WANDER = 0.35, 0.012
_SURPRISE = 3.0  # a reading further off, in deviations, counts for less
_LASTS_DISCHARGES, _LASTS_S, _LASTS_STARTS = 20.0, 90 * 86400.0, 30.0
_THERMOMETER_FADES, _BLIND_FADES_S = 10.0, 600.0
_SOC_WANDER, _DRIVE_WANDER = 0.003, 0.01  # in an hour, and in a whole discharge
_PAST_WANDER = 1.0  # of what is still to fade, in a whole charge or in four time constants
# In a drive the model is less sure, and a sample's voltage may belong to another current than its
# mean. Both are shares of the voltage that the current adds.
_DRIVE_MISFIT, _DRIVE_NOISE = 0.1, 0.3
# Logs cannot tell which electrode makes the voltage fall toward empty, and age moves that fall
# another way with each. So a fitted cell's first voltage is in more doubt there.
_EMPTY_V, _EMPTY_SOC = 0.02, np.array([0.1, 0.35])
_SOC, _MISFIT, _OFFSET, _KINETICS = places(
    "first_soc", "misfit_V", "temp_offset_K", "anode_kinetics"
)


class Passed(NamedTuple):
    """What a sample has brought."""

    flowed_A: ca.SX
    unsure_A: ca.SX  # its deviation, if its reading was bad
    temp_degC: ca.SX
    is_blind: ca.SX  # to the temperature
    anchored_Ah: ca.SX  # charge that is to count into the first SOC
    begins: ca.SX  # a charge, or the listening for a past
    is_heard: ca.SX


class Corrected(NamedTuple):
    belief: Belief
    signals: ca.SX  # the model's three, by that belief
    deviations: ca.SX
    awaited_V: ca.SX  # before the reading


class Fitting:
    def __init__(self, cell: FastCell, windows: Windows) -> None:
        self._cell, self._windows = cell, windows
        self.means, self.deviations = (np.array(each) for each in cautious_prior(cell))
        self.moves = np.r_[_SOC_MOVE, _MOVE_SHARE * self.deviations[COPIED[1:]]]

    def awaited(
        self, belief: Belief, passed: Passed, heard: Heard, unknown: ca.DM | ca.SX
    ) -> Belief:
        """The belief before this sample's voltage. Nothing is known of those that are `unknown`."""
        cell, size = self._cell, len(Unknowns._fields)
        moved_soc = ca.fabs(passed.flowed_A) * SAMPLE_S / (3600 * cell.window.capacity_Ah)
        driven_soc = (passed.flowed_A < 0) * moved_soc
        faded = driven_soc / _LASTS_DISCHARGES + SAMPLE_S / _LASTS_S + passed.begins / _LASTS_STARTS
        lost, toward, wander = ca.SX.zeros(size), ca.SX(self.means), ca.SX.zeros(size)
        lost[OF_THE_CELL] = faded
        lost[_OFFSET] = _THERMOMETER_FADES * faded + passed.is_blind * SAMPLE_S / _BLIND_FADES_S
        lost[_MISFIT] = 1 - ca.exp(-moved_soc / _MISFIT_LASTS_SOC - SAMPLE_S / _MISFIT_LASTS_S)
        lost = at_least(lost, unknown)
        wander[:] = self.deviations * ca.sqrt(lost * (2 - lost))
        more_V = _DRIVE_MISFIT * at_least(-passed.flowed_A, 0) * cell.ohm(passed.temp_degC)
        if cell.physics:
            more_V += passed.is_heard * _EMPTY_V * hats(heard.soc, _EMPTY_SOC)[0]
        wander[_MISFIT] *= 1 + more_V / self.deviations[_MISFIT]
        unsure_soc = passed.unsure_A * SAMPLE_S / (3600 * cell.window.capacity_Ah)
        wander[_SOC] = ca.sqrt(
            _SOC_WANDER**2 * SAMPLE_S / 3600
            + _DRIVE_WANDER**2 * driven_soc
            + unsure_soc**2
            + _LATE_WANDER**2 * moved_soc * lateness(belief.mean[_SOC])
        )
        lost[FADING] = 1 - fading(cell, passed.temp_degC)
        wander[FADING] = (
            _PAST_WANDER * ca.fabs(belief.mean[FADING]) * ca.sqrt(moved_soc + lost[FADING] / 4)
        )

        told = [_SOC, *FADING]
        doubts_V = heard.deviations_V + _PAST_DOUBT * ca.fabs(heard.fading_V)
        doubts = ca.vertcat(heard.deviation_soc + _FIRST_SOC_DOUBT, doubts_V)
        lost[told] = at_least(lost[told], passed.is_heard)
        toward[told] = passed.is_heard * ca.vertcat(heard.soc + _FULLER_SOC, heard.fading_V)
        wander[told] = ca.if_else(passed.is_heard, doubts, wander[told])

        def step(values: ca.SX) -> ca.SX:
            capacity_Ah = self._windows.empty_and_capacity_Ah(Unknowns(*ca.vertsplit(values)))[1]
            anchored = ca.vertcat(values[0] + passed.anchored_Ah / capacity_Ah, values[1:])
            return anchored + lost * (toward - anchored)

        return belief.moved(step, wander)

    def moves_for(self, known: Known) -> ca.SX:
        """The SOC's spans its doubt, so that its slopes are not those of one step of the curve."""
        fullest = 1 + _SOC_MOVE if np.isinf(self._cell.knee_V) else _BEFORE_A_KNEE_SOC
        move = within(_SPANNED_DEVIATIONS * known.deviation_soc, _SOC_MOVE, _MOST_SOC_MOVE)
        return ca.vertcat(ca.if_else(known.soc + move > fullest, -move, move), self.moves[1:])

    def slopes(self, seen: ca.SX, passed: Passed, known: Known) -> ca.SX:
        """Of the three signals that each copy has `seen`, over each unknown."""
        cell, found = self._cell, ca.SX(3, len(Unknowns._fields))
        found[:, COPIED] = (seen[:, 1:] - ca.repmat(seen[:, 0], 1, len(COPIED))) @ ca.diag(
            1 / self.moves_for(known)
        )
        found[:, places("kinetics_activation")] = (
            found[:, _KINETICS] * cell.quickening(passed.temp_degC)[0]
        )
        found[0, places("contact_ohm_Ah")] = passed.flowed_A / cell.chemistry.nominal_Ah
        found[0, [*places("voltage_offset_V"), _MISFIT, *FADING]] = 1
        return found

    def corrected(
        self, belief: Belief, seen: ca.SX, reading_V: ca.SX, passed: Passed, known: Known
    ) -> Corrected:
        cell, slopes, flowed_A = self._cell, self.slopes(seen, passed, known), passed.flowed_A
        awaited = ca.vertcat(
            read_voltage_V(seen[0], Unknowns(*ca.vertsplit(belief.mean))), seen[1:, 0]
        )

        def expected(values: ca.SX) -> ca.SX:
            return awaited + slopes @ (values - belief.mean)

        late = lateness(belief.mean[_SOC])
        is_driven = ca.logic_or(flowed_A < 0, known.flowed_A < 0)
        unsure_A = is_driven * _DRIVE_NOISE * ca.fabs(flowed_A - known.flowed_A) + passed.unsure_A
        noise_V = norm(
            ca.vertcat(
                cell.settings.sensors.voltage_noise_V,
                # Graphite's curve has steps. While the anode's place on it is in doubt, the slopes
                # are too, and a filter that trusted them would settle on a wrong cell.
                (_PLACING_SHARE + _LATE_PLACING_SHARE * late)
                * norm(slopes[1, :_PLACING] @ belief.root[:_PLACING, :]),
                _STEPS_V * known.deviation_soc * within(known.deviation_soc / _STEP_SOC, late, 1),
                ((flowed_A <= 0) + (flowed_A < 0)) * cell.chemistry.hysteresis_V,
                *cell.off_its_branch_V(known.soc, known.charged_soc),
                unsure_A * cell.ohm(passed.temp_degC),
            )
        )
        error_V, doubt_V2 = (
            or_else(reading_V - awaited[0], 0),
            ca.sumsqr(slopes[0, :] @ belief.root),
        )
        noise_V = ca.sqrt(at_least((error_V / _SURPRISE) ** 2 - doubt_V2, noise_V**2))
        later = belief.corrected(lambda x: expected(x)[0], reading_V, noise_V)
        middle, reach = self.means.copy(), np.ones(len(self.means))
        middle[_SOC], reach[_SOC] = 0.5, 0.55
        reach[OF_THE_CELL] = _REACH * self.deviations[OF_THE_CELL]
        mean = within(later.mean, middle - reach, middle + reach)
        deviations = ca.sqrt(ca.sum2((slopes @ later.root) ** 2))
        return Corrected(Belief(mean, later.root), expected(mean), deviations, awaited[0])
