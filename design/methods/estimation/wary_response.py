"""The quick filter for a cell's whole life, which rests, gaps and false readings do not mislead."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import casadi as ca

from cellwright.codegen.memory import Memory, State
from cellwright.design.methods.estimation import kalman
from cellwright.design.methods.estimation.cell_filter import Estimate
from cellwright.design.methods.estimation.doubts import warming
from cellwright.design.methods.estimation.kalman import at_least, norm, or_else, within
from cellwright.design.methods.estimation.response import (
    FACTOR_WANDER,
    FIRST_FACTOR,
    FIRST_LEVEL_V,
    Response,
    ResponseFilter,
)

_NOISE_RATE = 0.03  # a smaller change of current may be the sensor's, and teaches nothing
_JITTERS, _STEP_NOISES = 7.0, 6.0  # nor does one within so many jitters, or the voltage's noises
_TIMING_SHARE = 0.1  # of a step's voltage, so that no one step settles the resistance
_SURPRISE = 4.0  # in deviations
_LEAST_ANSWER = 0.3  # of the foreseen step; a smaller one is not the cell's
# A model that knows no cold is far too low in it.
_LOWEST, _HIGHEST = ca.DM([-0.8, -0.5, -5]), ca.DM([9, 9, 5])
_COLD_DEVIATIONS = 1.8
_AGES_S = 4e6  # in which a resting cell's factors may move by their first deviation
_GAP_FACTOR = 0.1  # by which the resistance may be another after a gap
_EMPTY_SOC, _EMPTY_WANDER = 0.35, 0.8  # what is learned near empty holds only there
_FADES_S = 20.0
# A voltage that keeps leaving the model, as on a knee, is no news of the resistance.
_DRIFT_READINGS, _DRIFT_DEVIATIONS = 10, 3.0


class Unexplained(NamedTuple):
    """What a forecast must allow for, beyond the filter's own doubt."""

    now_V: ca.SX  # of a reading that was set aside, and of the model's moves since the last
    lately_V: ca.SX  # which may go on
    unseen_soc: ca.SX  # the charge since the last reading
    unseen_V: ca.SX  # the model's instant answer to the steps of current since then
    cold_share: ca.SX  # by which the resistance may have grown since the last step of current
    drift_V_s: ca.SX  # at which the voltage has been leaving the model
    set_aside_V: ca.SX  # the part of now_V that is a reading's


@dataclass(frozen=True)
class WaryResponse(ResponseFilter):
    """The model's resistance may be off by `share_1_K` for each kelvin."""

    share_1_K: float
    reference_degC: float

    @cached_property
    def memory(self) -> Memory:
        names = (
            "last_V",
            "last_delayed_V",
            "warmer_K",
            "aside_V",
            "lately_V",
            "drift_V",
            "jitter_A",
            "unseen_soc",
        )
        return Memory(**super().memory.states, **dict.fromkeys(names, State(added=True)))

    def warily(self, estimate: Estimate) -> tuple[ca.SX, Response, Unexplained]:
        memory, parts, afresh = self.memory, estimate.parts, estimate.afresh
        is_read, current_A = kalman.is_good(estimate.reading_V), estimate.current_A
        passed = current_A * self.sample_s / (3600 * self.capacity_Ah)
        mean, root = memory["mean"], kalman.unpacked(memory["root"], 3)
        slopes = ca.horzcat(parts.instant_V, parts.delayed_V, 1)
        # Without a step, the level takes over the doubt of what the instant voltage has done.
        step_A, least_A = ca.fabs(current_A - memory["last_A"]), _NOISE_RATE * self.capacity_Ah
        least_A = at_least(_STEP_NOISES * self.noise_V / parts.ohm, least_A)
        is_step = step_A > at_least(_JITTERS * memory["jitter_A"], least_A)
        crept_V = (1 - is_step) * (parts.instant_V - memory["last_V"])
        root[2, :] -= crept_V * root[0, :]
        before_V = memory["last_V"] + crept_V
        model_V = parts.open_V + parts.added_V
        error_V = ca.if_else(afresh, math.nan, estimate.reading_V - model_V - slopes @ mean)

        # The factors wander with the charge, the temperature and time, but not the voltage.
        # What the temperature has done is looked for at the next step, and feared until then.
        read_K = estimate.state.temp_degC - self.reference_degC
        warmer_K, warmed = warming(memory["warmer_K"], read_K, self.share_1_K)
        emptiness = within(1 - parts.surface_soc / _EMPTY_SOC, 0, 1)
        wander = (
            is_step * is_read * warmed
            + (FACTOR_WANDER + _EMPTY_WANDER * emptiness) ** 2 * ca.fabs(passed)
            + afresh * _GAP_FACTOR**2
        )
        wander += FIRST_FACTOR**2 * (1 - memory["started"])
        is_known = ca.vertcat(*(ca.sumsqr(root[k, :]) < FIRST_FACTOR**2 for k in range(2)))
        wanders = (
            wander * at_least(1 + mean[:2], 1) ** 2
            + is_known * FIRST_FACTOR**2 * self.sample_s / _AGES_S
        )

        step_V = (1 + mean[0]) * (slopes[0] - before_V)
        noise_V2 = self.noise_V**2 + (_TIMING_SHARE * step_V) ** 2
        level_V2 = self._level_wander_V2(parts, ca.fabs(passed)) + afresh * FIRST_LEVEL_V**2
        level_V2 += crept_V**2 * ca.sumsqr(root[0, :])
        level_V2 += (_DRIFT_DEVIATIONS * memory["drift_V"]) ** 2
        foreseen_V2 = ca.sumsqr(slopes @ root) + noise_V2 + level_V2
        unlikely_V2 = at_least(or_else(error_V, 0) ** 2 - _SURPRISE**2 * foreseen_V2, 0)
        is_dull = (error_V + step_V) * step_V < _LEAST_ANSWER * step_V**2
        is_still = is_read * (ca.fabs(error_V + step_V) < _SURPRISE * self.noise_V)
        is_dull = is_step * ca.logic_or(is_dull, is_still)
        surprises = ca.logic_or(unlikely_V2 > 0, is_dull)
        # One surprise may be a false reading. A second is the cell's.
        is_set_aside = surprises * (memory["aside_V"] == 0)
        confirmed_V = surprises * (1 - is_set_aside) * ca.fabs(or_else(error_V, 0))
        wanders[0] += (1 - is_dull) * within(confirmed_V / (ca.fabs(step_V) + 0.1), 0, 1) ** 2
        level_V2 += confirmed_V**2 + confirmed_V * is_dull
        noises = ca.diag(ca.sqrt(ca.vertcat(wanders, level_V2)))
        noises[2, :2] = -ca.horzcat(before_V * noises[0, 0], slopes[1] * noises[1, 1])
        root = kalman.triangular(ca.horzcat(root, noises))
        used_V = ca.if_else(is_set_aside, math.nan, error_V)
        change, root = kalman.corrected(root, slopes, ca.sqrt(noise_V2), used_V)
        mean = within(mean + change, _LOWEST, _HIGHEST)

        is_taken = is_read * (1 - is_set_aside)
        warmer_K = ca.if_else(is_step * is_taken, warmer_K, memory["warmer_K"])
        feared = ca.exp(_COLD_DEVIATIONS * self.share_1_K * at_least(warmer_K - read_K, 0)) - 1
        # A step that is set aside for its size may be telling the truth.
        feared = at_least(is_step * is_set_aside * error_V / step_V, feared)
        smooth_V = ca.if_else(afresh, or_else(estimate.reading_V, model_V), model_V + slopes @ mean)
        mean[2] = smooth_V - model_V - slopes[:2] @ mean[:2] - estimate.shift_V
        kept = {
            "last_V": slopes[0],
            "last_A": current_A,
            "last_delayed_V": parts.delayed_V,
            "aside_V": is_set_aside * ca.fabs(or_else(error_V, 0)),
            "unseen_soc": 0,
        }
        waiting = {name: memory[name] for name in kept} | {
            "unseen_soc": memory["unseen_soc"] + passed,
            "last_V": before_V,
        }
        kept = {
            x: ca.if_else(is_read if x == "aside_V" else is_taken, kept[x], waiting[x])
            for x in kept
        }
        moved_V = (1 - surprises) * (1 - is_step) * slopes @ change
        drift_V = memory["drift_V"] + is_taken * (moved_V - memory["drift_V"]) / _DRIFT_READINGS
        # How far the current's reading moves while the voltage stands still is its noise.
        jitter_A = within(step_A, 0, 3 * memory["jitter_A"] + least_A) - memory["jitter_A"]
        jitter_A = memory["jitter_A"] + is_still * jitter_A / _DRIFT_READINGS
        lately_V = at_least(confirmed_V, math.exp(-self.sample_s / _FADES_S) * memory["lately_V"])
        later = memory.packed(
            **kept,
            mean=mean,
            root=kalman.packed(root),
            started=1,
            lately_V=lately_V,
            drift_V=drift_V,
            jitter_A=jitter_A,
            warmer_K=warmer_K,
        )
        response = Response(
            mean=mean,
            root=root,
            voltage_V=smooth_V,
            deviation_V=ca.if_else(afresh, self.noise_V, norm(slopes @ root)),
            resistance_factor=1 + ca.dot(parts.pulse_ohm, mean[:2]) / parts.ohm,
        )
        now_V = kept["aside_V"] + ca.fabs(parts.delayed_V - kept["last_delayed_V"])
        unseen = kept["unseen_soc"], parts.instant_V - parts.instant_at(kept["last_A"])
        drift_V_s = drift_V / self.sample_s
        return (
            later,
            response,
            Unexplained(now_V, lately_V, *unseen, feared, drift_V_s, kept["aside_V"]),
        )
