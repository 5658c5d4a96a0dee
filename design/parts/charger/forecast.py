"""What a current would leave of each limit over the next sample, with the margins."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi as ca

from cellwright.codegen.controller import Parameter
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import REPORTED, head_of_memory, read_voltage_V
from cellwright.design.parts.charger.margin import Margin, anode_rooms

# The probe begins once that much SOC has gone in. Its samples are in turn nothing and a pulse.
PROBE = (
    Parameter("probe_after_soc", (0.0, 1.0), 0.1),
    Parameter("probe_samples", (0, 200), 0),
    Parameter("probe_share", (0.0, 1.0), 0.0, unit="share of the largest current"),
)
_HELD_BACK = 0.3  # of the room that a sample starts with, since a large step is the least sure
_APPROACH_S, _TEMP_NOISES = 30.0, 2.0
_VOLTAGE_NOISES = 2.5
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
        self._margin = margin
        self.parameters = ca.vertcat(*self.named.values())
        self.head, self.known, self._guess, self.state = head_of_memory(cell)
        sensors, hottest_degC = cell.settings.sensors, cell.settings.hottest_sensed_degC
        self.highest_V = (
            cell.highest_V - sensors.voltage_offset_V - _VOLTAGE_NOISES * sensors.voltage_noise_V
        )
        self._hottest_degC = (
            hottest_degC - sensors.temp_offset_K - _TEMP_NOISES * sensors.temp_noise_K
        )

    @property
    def wanted_A(self) -> ca.SX:
        """The current that would meet the target in one sample."""
        known, target_soc = self.known, self.named["target_soc"]
        left = (known.reached_soc < target_soc) * at_least(target_soc - known.soc, 0)
        return left * known.capacity_Ah * 3600 / SAMPLE_S

    @property
    def ceiling_A(self) -> ca.SX:
        """The probe's current. Otherwise it grows in steps, which the estimator learns from."""
        largest_A = self.cell.largest_A
        grown_A = within(_GROWTH * self.known.current_A + _FIRST_SHARE * largest_A, 0, largest_A)
        count = self.known.probed_samples
        probe_A = ca.fmod(count + 1, 2) * self.named["probe_share"] * largest_A
        return ca.if_else((count > 0) * (count <= self.named["probe_samples"]), probe_A, grown_A)

    @property
    def cool_enough_A(self) -> ca.SX:
        """Without a run of the model: the heat goes with the square of the current."""
        known = self.known
        heating_K = self.temp_room_K(0, 0) - self.temp_room_K(known.current_A, known.voltage_V)
        factor = ca.sqrt(at_least(self.temp_room_K(0, 0), 0) / at_least(heating_K, 1e-6))
        return factor * at_least(known.current_A, self.cell.largest_A / 100)

    def temp_room_K(self, current_A: ca.SX, voltage_V: ca.SX) -> ca.SX:
        ahead_degC = self.known.temp_degC + _APPROACH_S * self._warming_K_s(current_A, voltage_V)
        return self._hottest_degC - ahead_degC

    def now(self) -> Rooms:
        known = self.known
        signals = known.voltage_V, known.anode_potential_V, known.anode_surface
        return self._rooms(known.current_A, *signals)

    def after(self, current_A: ca.SX, state: ca.SX | None = None) -> tuple[Rooms, ca.SX]:
        """Over one sample from the estimate, or from a later `state`; and the state at its end."""
        known, guess, now = self.known, self._guess, self.now()
        rise_K = SAMPLE_S * self._warming_K_s(current_A, known.voltage_V)
        temps_degC = known.temp_degC - guess.temp_offset_K + ca.vertcat(0, rise_K)
        state, ageing = self.state if state is None else state, ca.vertcat(*guess.ageing)
        later, early, late = self.cell.model.step(state, current_A, temps_degC, ageing)
        voltage_V = read_voltage_V(at_least(early[0], late[0]), guess)
        anode_V = -at_least(-early[1], -late[1])
        *rooms, heat_K = self._rooms(current_A, voltage_V, anode_V, late[2])
        rest = (
            room - _HELD_BACK * at_least(first, 0) for room, first in zip(rooms, now, strict=False)
        )
        return Rooms._make([*rest, heat_K]), later

    def _rooms(self, current_A: ca.SX, voltage_V: ca.SX, anode_V: ca.SX, surface: ca.SX) -> Rooms:
        estimates = {name: getattr(self.known, own) for name, own in REPORTED.items()}
        rooms = anode_rooms(anode_V, surface, self.cell.settings.limits.anode_min_V)
        for each in self._margin:
            rooms[each.limit] -= self.named[each.weight.name] * each.of(estimates)
        heat_K = self.temp_room_K(current_A, voltage_V)
        return Rooms(rooms["potential"], rooms["surface"], self.highest_V - voltage_V, heat_K)

    def _warming_K_s(self, current_A: ca.SX, voltage_V: ca.SX) -> ca.SX:
        losses_W = current_A * (voltage_V - self.known.resting_V)
        return losses_W / self.cell.heat_capacity_J_K + self.known.cooling_K_s
