"""What the charger knows of one visit to a plug: the other load, the probe, and the charge's end.

A ceiling on the station is none on the cell if another load takes part of the current. The command
makes up for that only as far as it must for the charge to go on, and only for a load that has been
steady, because a load that stops hands its current to the cell until the station has followed.
"""

from collections.abc import Mapping
from typing import Any

import casadi as ca

from cellwright.codegen.controller import Parameter
from cellwright.codegen.memory import Memory
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import FULL_SOC, SAMPLE_S
from cellwright.design.parts.charger.known import Known
from cellwright.plant.plug import PLUGGED_IN

_LEFT_SHARE = 0.5  # of the cell's safe current, which a load must leave it
_STEADY_S, _UNSTEADY_S = 120.0, 1800.0
_GAIN_SHARE, _DROP_RATE = 0.03, 0.03
_STARVED_S, _STARVED_SHARE = 300.0, 0.8
_LANDED_SOC, _SETTLED_SOC, _SETTLING_S = 5e-4, 0.02, 120.0
_TOP_UP_SOC = 0.05
_HELD_V, _UNREACHED_V, _TAPERED_S = 0.012, 0.002, 15.0
_SHORT_OF_FULL = 0.25  # of end_A, at which a charge to a lower target ends all the same
_TOLERATED_SHARE, _EXCESS_S = 0.06, (15.0, 300.0)  # in which an excess is believed, and forgotten
_PROBES_BELOW_V, _PROBED_DOUBT_V = 0.06, 0.006


def plug_parameters(cell: FastCell) -> tuple[Parameter, ...]:
    return (
        Parameter(PLUGGED_IN, (0.0, 1.0), 1.0, unit="0 or 1", added=True),
        Parameter("available_A", (0.0, 1e5), cell.largest_A, added=True),
    )


def command_for_A(safe_A: ca.SX, known: Known) -> ca.SX:
    command_A = at_least(safe_A, known.load_A + _LEFT_SHARE * safe_A)
    return (safe_A > 0) * at_least(command_A - known.excess_A, 0)


def _safe_under_A(command_A: ca.SX, known: Known) -> ca.SX:
    given_A = (command_A > 0) * (command_A + known.excess_A)
    return within((given_A - known.load_A) / _LEFT_SHARE, 0, given_A)


class Plug:
    def __init__(self, cell: FastCell, named: Mapping[str, ca.SX]) -> None:
        self._cell, self._named, samples = cell, named, cell.ceiling.samples(SAMPLE_S)
        self.memory = Memory(
            commands_A=samples,
            **dict.fromkeys(("allowed_A", "load_A", "steady_s", "starved_s"), 1),
            **dict.fromkeys(("was_out", "plugged_s", "tapered_s", "drawn_soc"), 1),
        ).having(added=True)
        self.is_in = named[PLUGGED_IN] >= 0.5
        self.arrives = self.is_in * self.memory["was_out"]
        self.goes_on = self.is_in - self.arrives

    def step(
        self, before: Known, now: Known, last_A: ca.SX, is_sure: ca.SX
    ) -> tuple[ca.SX, dict[str, Any]]:
        """The next memory, and its own part of what is Known. The estimates mean nothing unless the
        estimator `is_sure` of the past."""
        load, goes_on = self._load(last_A, now.flowed_A), self.goes_on
        plugged_s = is_sure * (self.memory["plugged_s"] + SAMPLE_S)
        ending, reached_soc = self._ending(before, now, is_sure, plugged_s)
        is_done = goes_on * (reached_soc >= self._named["target_soc"])
        probes = (
            is_sure
            * (now.anode_potential_V < _PROBES_BELOW_V)
            * (now.deviation_anode_V > _PROBED_DOUBT_V)
        )
        probes *= now.charged_soc > self._named.get("probe_after_soc", 1)
        later = {name: goes_on * value for name, value in (load | ending).items()}
        found = {
            "current_A": _safe_under_A(last_A, before),
            "excess_A": goes_on * self._excess_A(before, now.flowed_A, load["allowed_A"]),
            "load_A": later["load_A"] * (load["steady_s"] > _STEADY_S),
            "reached_soc": goes_on * reached_soc,
            "probed_samples": goes_on
            * (before.probed_samples + ca.logic_or(before.probed_samples, probes)),
            "is_done": is_done,
            "may_charge": (self.is_in - is_done) * is_sure * (later["starved_s"] < _STARVED_S),
        }
        return self.memory.packed(
            **later, plugged_s=goes_on * plugged_s, was_out=1 - self.is_in
        ), found

    def _excess_A(self, before: Known, flowed_A: ca.SX, allowed_A: ca.SX) -> ca.SX:
        """Protection tolerates a little more than the ceiling. Whether the station gives that or
        the sensor only reads it, the command must be so much less."""
        cell = self._cell
        beyond_A = (
            flowed_A - (1 + cell.settings.sensors.current_gain) * allowed_A - cell.ceiling.zero_A
        )
        change_A = within(beyond_A, 0, _TOLERATED_SHARE * cell.largest_A) - before.excess_A
        return before.excess_A + change_A * SAMPLE_S / ca.if_else(change_A > 0, *_EXCESS_S)

    def _load(self, last_A: ca.SX, flowed_A: ca.SX) -> dict[str, ca.SX]:
        """Only a discharge proves a load, since a shortfall may be the station's. So a charge that
        is starved pauses now and then to look."""
        memory, ceiling = self.memory, self._cell.ceiling
        commands_A = ca.vertcat(last_A, memory["commands_A"])
        allowed_A = ceiling.fading(SAMPLE_S) * memory["allowed_A"]
        for each in ca.vertsplit(commands_A):
            allowed_A = at_least(allowed_A, each)
        most_A = (1 + _GAIN_SHARE) * allowed_A - flowed_A
        load_A = within(
            -at_least(-at_least(memory["load_A"], -flowed_A), -most_A), 0, ceiling.load_max_A
        )
        dropped = memory["load_A"] - load_A > _DROP_RATE * self._cell.chemistry.nominal_Ah
        has_load = load_A > ceiling.zero_A
        steady_s = memory["steady_s"] + SAMPLE_S * ca.logic_or(has_load, memory["steady_s"] < 0)
        is_starved = (last_A > 0) * (last_A < ceiling.load_max_A / _LEFT_SHARE)
        is_starved *= flowed_A < _STARVED_SHARE * _LEFT_SHARE * (last_A - load_A)
        starved_s, looked_s = memory["starved_s"], _STARVED_S + ceiling.follow_s + 2 * SAMPLE_S
        counts = ca.if_else(starved_s < _STARVED_S, is_starved, starved_s < looked_s)
        return {
            "commands_A": commands_A[: commands_A.numel() - 1, 0],
            "allowed_A": allowed_A,
            "load_A": load_A,
            "steady_s": ca.if_else(
                dropped, -_UNSTEADY_S, within(steady_s, -_UNSTEADY_S, 2 * _STEADY_S)
            ),
            "starved_s": counts * (starved_s + SAMPLE_S),
        }

    def _ending(
        self, before: Known, now: Known, is_sure: ca.SX, plugged_s: ca.SX
    ) -> tuple[dict[str, ca.SX], ca.SX]:
        """With the highest target that is met. It is forgotten once the cell has been drawn on."""
        cell, memory, target_soc = self._cell, self.memory, self._named["target_soc"]
        is_full = target_soc >= FULL_SOC
        room_V = cell.held_V - now.voltage_V
        end_A = cell.end_A * ca.if_else(is_full, 1, _SHORT_OF_FULL)
        tapered = (room_V < _HELD_V) * (
            now.flowed_A + at_least(room_V - _UNREACHED_V, 0) / cell.ohm(now.cold_degC) < end_A
        )
        tapered_s = is_sure * tapered * (memory["tapered_s"] + SAMPLE_S)
        is_settled = ca.logic_or(now.deviation_soc < _SETTLED_SOC, plugged_s > _SETTLING_S)
        landed = is_sure * is_settled * (1 - is_full) * (now.soc >= target_soc - _LANDED_SOC)
        drawn_soc = memory["drawn_soc"] - now.flowed_A * SAMPLE_S / (3600 * now.capacity_Ah)
        drawn_soc = (before.reached_soc > 0) * at_least(drawn_soc, 0)
        reached_soc = before.reached_soc * (drawn_soc < _TOP_UP_SOC)
        is_topped = (now.knee_A > 0) * (now.knee_A < cell.end_A / 2)
        ends = landed + is_topped + (tapered_s >= _TAPERED_S) > 0
        later = {"tapered_s": tapered_s, "drawn_soc": drawn_soc}
        return later, at_least(ends * target_soc, reached_soc)
