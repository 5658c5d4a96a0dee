"""The largest current that keeps the voltage within its limit for the next PULSE_S."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca

from cellwright.design.methods.estimation.cell_filter import Estimate
from cellwright.design.methods.estimation.kalman import at_least, norm, within
from cellwright.design.methods.estimation.response import Response
from cellwright.design.methods.estimation.voltage_parts import PULSE_S, parts_of
from cellwright.plant.cells.full_circuit import FullCell, State

_DEVIATIONS = 2.5  # of the forecast, kept from the limit
_LAG_DEVIATIONS = 1.5
_SOC_DEVIATIONS, _LEAST_SHIFT_SOC = 2.0, 0.005
_GENTLE_SLOPE_V = 1.2
_MODEL_SHARE = 0.015  # of the forecast change, for the shape of the model's response
_EMPTY_SOC, _EMPTY_SHARE = 0.25, 0.3  # near empty, a model is far less exact
_BEND_SHARE = 0.3  # of what the curves' bends add to a forecast, which is its least sure part
_TRIALS = 4
_AIM = 0.993  # a trial lands a little inside, since only one that did can be the answer
_LEAST_STEP = 0.25  # of the bracket, where the voltage falls off a cliff within it


@dataclass(frozen=True)
class CurrentLimits:
    cell: FullCell

    def largest_A(
        self, estimate: Estimate, response: Response, side: int, limit_V: float, most_A: float
    ) -> ca.SX:
        """Its size; `side` is 1 for a charge and -1 for a discharge."""
        parts, (instant, delayed, _) = estimate.parts, ca.vertsplit(response.mean)
        now = estimate.state._replace(soc=estimate.soc)
        present_V, present_instant_V = self._voltage(now, estimate.current_A, 1 + delayed)
        resting_V = present_V - present_instant_V
        # The voltage is known whatever the SOC, so an error of that counts only where the curve
        # steepens. The cell is taken to be nearer its end, less what a gentle slope would add.
        shift = _SOC_DEVIATIONS * estimate.deviation_soc + _LEAST_SHIFT_SOC
        nearer = now._replace(soc=within(now.soc + side * shift, 0, 1))
        credit_V = within(parts.slope_V, 0, _GENTLE_SLOPE_V) * (nearer.soc - now.soc)
        filling = self.cell.capacity_Ah / estimate.capacity_Ah - 1
        lag_margin = _LAG_DEVIATIONS * norm(response.root[1, :]) / (1 + delayed)
        emptiness = within(1 - parts.surface_soc / _EMPTY_SOC, 0, 1)
        model_share = _MODEL_SHARE + _EMPTY_SHARE * emptiness

        def room_V(model_V: Any, instant_V: Any, delayed_V: Any) -> ca.SX:
            moved = ca.horzcat(instant_V - present_instant_V, delayed_V)
            change_V = model_V - present_V + instant * moved[0]
            doubt_V2 = ca.sumsqr(moved @ response.root[:2, :]) + response.deviation_V**2
            margin_V = _DEVIATIONS * ca.sqrt(doubt_V2) + model_share * ca.fabs(change_V)
            return side * (limit_V - response.voltage_V - change_V) - margin_V

        def least_room_V(size_A: ca.SX) -> ca.SX:
            later = self.cell.advance(nearer, side * size_A, PULSE_S)
            risen_A = ca.vertcat(*later.lagged_A) - ca.vertcat(*now.lagged_A)
            # A lag moves the surface, so near an end its doubt is worth more than a slope shows.
            later = later._replace(
                soc=later.soc + filling * (later.soc - nearer.soc),
                lagged_A=ca.vertsplit(ca.vertcat(*later.lagged_A) + lag_margin * risen_A),
            )
            last_V, instant_V = self._voltage(later, side * size_A, 1 + delayed)
            at_last = room_V(last_V - credit_V, instant_V, 0)
            # Where the resistance falls on the way, the worst comes early, as if nothing changed.
            stepped_V = parts.instant_at(side * size_A)
            grown_V = side * at_least(side * (1 + delayed) * ca.dot(parts.lag_ohm, risen_A), 0)
            early = room_V(resting_V + stepped_V + grown_V, stepped_V, grown_V)
            return early - (1 + _BEND_SHARE) * at_least(early - at_last, 0)

        first_V = at_least(room_V(resting_V, 0, 0), 0)
        size_A = first_V / (parts.ohm * response.resistance_factor)
        safe_A, safe_V, unsafe_A, unsafe_V = 0, first_V, 0, 0
        for _ in range(_TRIALS):
            size_A = within(size_A, 0, most_A)
            left_V = least_room_V(size_A)
            safe = left_V >= 0
            safe_A, safe_V = ca.if_else(safe, size_A, safe_A), ca.if_else(safe, left_V, safe_V)
            unsafe_A = ca.if_else(safe, unsafe_A, size_A)
            unsafe_V = ca.if_else(safe, unsafe_V / 2, left_V)  # the Illinois rule
            share = at_least(safe_V / (safe_V - unsafe_V), _LEAST_STEP * (safe_A == 0))
            between_A = safe_A + share * (unsafe_A - safe_A)
            beyond_A = safe_A * first_V / at_least(first_V - safe_V, first_V / 4)
            size_A = at_least(_AIM * ca.if_else(unsafe_A > 0, between_A, beyond_A), safe_A)
        return safe_A

    def _voltage(self, state: State, current_A: Any, delayed: Any) -> list[ca.SX]:
        """The model's, and its instant part. `delayed` is a factor on all that lags."""
        lagged_A = delayed * ca.vertcat(*state.lagged_A)
        given = ca.vertcat(state.soc, state.branch, state.temp_degC, current_A, lagged_A)
        return ca.vertsplit(self._compiled_once(given))

    @cached_property
    def _compiled_once(self) -> ca.Function:
        given = ca.SX.sym("given", 4 + len(self.cell.time_constants_s))
        soc, branch, temp_degC, current_A, *lagged_A = ca.vertsplit(given)
        parts = parts_of(self.cell, State(soc, lagged_A, branch, temp_degC), current_A)
        found = ca.vertcat(parts.open_V + parts.added_V, parts.instant_V)
        return ca.Function("voltage", [given], [found], {"never_inline": True, "cse": True})
