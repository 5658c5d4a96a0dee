"""What a current would leave of each limit, with the margins, if it flowed for the next sample and
for as long after as the station may take to follow."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi as ca

from cellwright.codegen.controller import Parameter
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import FULL_SOC, SAMPLE_S
from cellwright.design.parts.charger.known import REPORTED, head_of_memory, read_voltage_V
from cellwright.design.parts.charger.margin import Margin, anode_rooms
from cellwright.plant.cells.stepper import STAGE_SHARE

# The probe begins once that much SOC has gone in. Its samples are in turn nothing and a pulse.
PROBE = (
    Parameter("probe_after_soc", (0.0, 1.0), 0.1),
    Parameter("probe_samples", (0, 200), 0),
    Parameter("probe_share", (0.0, 1.0), 0.0, unit="share of the largest current"),
)
_PACK_SPARE_V = 0.002  # for a weak cell with no thermometer, which tuning seldom draws
_HELD_BACK = 0.2  # of the room that a sample starts with, since a large step is the least sure
_APPROACH_S = 30.0
_EASING = 0.6  # after a step, the signals go on at about this share of their first sample's pace
_LANDING_RATE, _TELLING_RATE = 0.5, 0.1
_GROWTH, _FIRST_SHARE = 2.0, 1 / 3


class Rooms(NamedTuple):
    anode_V: Any
    surface_V: Any
    voltage_V: Any
    temp_K: Any


class Forecast:
    """Its expressions are in the `head` of the estimator's memory, and in the `parameters`."""

    def __init__(self, cell: FastCell, parameters: Sequence[Parameter], margin: Margin) -> None:
        self.cell, self.named = cell, {each.name: ca.SX.sym(each.name) for each in parameters}
        self.stated, self._margin = tuple(parameters), margin
        self.parameters = ca.vertcat(*self.named.values())
        self.head, self.known, self._guess, self.state = head_of_memory(cell)

    @property
    def wanted_A(self) -> ca.SX:
        """The current that would meet the target in one sample, but no trickle that a load could
        take."""
        known, target_soc = self.known, self.named["target_soc"]
        left = ca.if_else(target_soc < FULL_SOC, target_soc - known.soc, 1)
        rate = at_least(left * 3600 / SAMPLE_S, _LANDING_RATE)
        return known.may_charge * (left > 0) * rate * known.capacity_Ah

    @property
    def ceiling_A(self) -> ca.SX:
        """The probe's current. Otherwise it grows in steps, which the estimator learns from."""
        largest_A = self.cell.largest_A
        grown_A = _GROWTH * at_least(self.known.flowed_A, 0) + _FIRST_SHARE * largest_A
        grown_A = within(grown_A, 0, largest_A)
        count = self.known.probed_samples
        probe_A = ca.fmod(count + 1, 2) * self.named["probe_share"] * largest_A
        return ca.if_else((count > 0) * (count <= self.named["probe_samples"]), probe_A, grown_A)

    @property
    def cool_enough_A(self) -> ca.SX:
        """Without a run of the model: the heat goes with the square of the current."""
        cell, known = self.cell, self.known
        tells = known.flowed_A > _TELLING_RATE * cell.chemistry.nominal_Ah
        ohm = ca.if_else(
            tells, (known.voltage_V - known.resting_V) / known.flowed_A, cell.ohm(known.cold_degC)
        )
        room_J = at_least(self.temp_room_K(0, 0), 0) * cell.heat_capacity_J_K
        return ca.sqrt(room_J / (_APPROACH_S * at_least(ohm, cell.ohm(known.cold_degC) / 10)))

    def temp_room_K(self, current_A: ca.SX, voltage_V: ca.SX) -> ca.SX:
        ahead_degC = self.known.temp_degC + _APPROACH_S * self._warming_K_s(current_A, voltage_V)
        return self.cell.hottest_read_degC - ahead_degC

    def now(self) -> Rooms:
        known = self.known
        signals = known.voltage_V, known.anode_potential_V, known.anode_surface
        return self._rooms(known.flowed_A, *signals)

    def after(
        self, current_A: ca.SX, state: ca.SX | None = None, more_s: float = 0.0
    ) -> tuple[Rooms, ca.SX]:
        """Over one sample from the estimate, or from a later `state`; and the state at its end.
        The current may go on for `more_s` beyond the time that the station takes."""
        known, guess, now = self.known, self._guess, self.now()
        rise_K = SAMPLE_S * self._warming_K_s(current_A, known.voltage_V)
        cell, settings = self.cell, self.cell.settings
        # As much of the cold spot as the voltage has not shown.
        colder_K = settings.cold_spot_K - within(guess.temp_offset_K, 0, settings.cold_spot_K)
        temps_degC = known.cold_degC - guess.temp_offset_K - colder_K + ca.vertcat(0, rise_K)
        ageing = ca.vertcat(*guess.ageing(cell, known.cold_degC))
        later, early, late = cell.model.step(
            self.state if state is None else state, current_A, temps_degC, ageing
        )
        ahead_s = settings.follow_s + more_s
        last = late + (late - early) * _EASING * ahead_s / ((1 - STAGE_SHARE) * SAMPLE_S)
        voltage_V = read_voltage_V(at_least(early[0], last[0]), guess)
        anode_V = -at_least(-early[1], -last[1])
        *rooms, heat_K = self._rooms(current_A, voltage_V, anode_V, at_least(late[2], last[2]))
        # Under a steady load, the room that the load leaves is no sign of a large step.
        share = (
            1
            - (known.flowed_A > 0)
            * within(2 * known.load_A / at_least(known.current_A, 1e-9), 0, 1) ** 0.5
        )
        rest = (
            room - share * _HELD_BACK * at_least(first, 0)
            for room, first in zip(rooms, now, strict=False)
        )
        return Rooms._make([*rest, heat_K]), later

    def _rooms(self, current_A: ca.SX, voltage_V: ca.SX, anode_V: ca.SX, surface: ca.SX) -> Rooms:
        estimates = {name: getattr(self.known, own) for name, own in REPORTED.items()}
        rooms = anode_rooms(anode_V, surface, self.known.soc, self.cell.settings.limits.anode_min_V)
        for each in self._margin:
            rooms[each.limit] -= self.named[each.weight.name] * each.of(estimates)
        if self.cell.settings.series > 1:
            rooms["potential"] -= _PACK_SPARE_V
        heat_K = self.temp_room_K(current_A, voltage_V)
        return Rooms(rooms["potential"], rooms["surface"], self.cell.held_V - voltage_V, heat_K)

    def _warming_K_s(self, current_A: ca.SX, voltage_V: ca.SX) -> ca.SX:
        losses_W = current_A * (voltage_V - self.known.resting_V)
        return losses_W / self.cell.heat_capacity_J_K + self.known.cooling_K_s
