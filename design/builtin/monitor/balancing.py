"""Passive balancing: which cells to bleed, by their estimated charge or by their voltage."""

from typing import NamedTuple

import casadi as ca

from cellwright.codegen.controller import Parameter
from cellwright.codegen.series import PackSymbols
from cellwright.design.builtin.monitor.settings import SAMPLE_S, Balancing
from cellwright.design.methods.estimation.kalman import at_least, or_else
from cellwright.design.methods.estimation.memory import Memory

_USUAL_DOUBT_SOC = 0.02
_EASING_SOC = 0.002  # the bleed tapers off over this much surplus


class Bleeding(NamedTuple):
    duties: ca.SX
    memory: ca.SX = ca.SX(0, 1)
    next_memory: ca.SX = ca.SX(0, 1)


def parameters(keys: Balancing) -> list[Parameter]:
    """The keys of the rule in use."""
    ranges = {
        "off": {},
        "charge": {"deadband_soc": 1, "slack_share": 1, "memory_s":1e6,"cap":1,"pw":10},
        "voltage": {"threshold_V": 1, "start_V": 5, "quiet_rate": 100, "filter_s": 1e4},
    }[keys.rule]
    return [Parameter(name, (0, most), getattr(keys, name)) for name, most in ranges.items()]


def by_charge(pack: PackSymbols, nominal_Ah: float) -> Bleeding:
    """A pack gives all that its smallest cell holds once that cell is both the first to fill and
    the first to empty. Cells are therefore lined up by their half-charged points, and a larger
    cell may be off by a share of what it has to spare. The duties go with the surplus, so all the
    cells finish together, and those in most doubt are bled least while the estimates improve."""
    keys, count = pack.parameters, pack.series.cells
    memory = Memory(held_Ah=count, held_weight=1, room_Ah=count, room_weight=1)
    later = _remembered(pack, memory)
    above_half_Ah = (later["held_Ah"] - later["room_Ah"]) / 2
    larger_Ah = later["held_Ah"] + later["room_Ah"]
    slack_Ah = keys["slack_share"] * (larger_Ah - ca.mmin(larger_Ah)) / 2
    level_Ah = ca.mmin(above_half_Ah + slack_Ah) + keys["deadband_soc"] * nominal_Ah
    surplus_Ah = at_least(above_half_Ah - slack_Ah - level_Ah, 0)
    full_at_Ah = at_least(ca.mmax(surplus_Ah), _EASING_SOC * nominal_Ah)
    return Bleeding(_within_heat(surplus_Ah / full_at_Ah, pack), memory.whole, memory.packed(**later))


def _remembered(pack: PackSymbols, memory: Memory) -> dict[str, ca.SX]:
    """What each cell holds and has room for, less the pack's mean. A shared current changes
    neither, so they are averaged over time and counted on by what is bled. The first shows best
    near empty and the second near full, and a flat curve between must not undo that."""
    socs, capacities_Ah = pack.cells["estimated_soc"], pack.cells["estimated_capacity_Ah"]
    bled_Ah = pack.last_duties * or_else(pack.voltages_V, 0) / pack.series.bleed_ohm * SAMPLE_S / 3600
    doubt_soc, found = ca.mmax(pack.cells["deviation_soc"]), {}
    for name, shares, sign in (("held", socs, -1), ("room", 1 - socs, 1)):
        trust = (_USUAL_DOUBT_SOC / (doubt_soc + pack.parameters["cap"] * ca.mmax(shares))) ** pack.parameters["pw"]
        weight = (1 - SAMPLE_S / pack.parameters["memory_s"]) * memory[f"{name}_weight"] + trust
        before_Ah = memory[f"{name}_Ah"] + sign * _less_mean(bled_Ah)
        change_Ah = trust / weight * (_less_mean(shares * capacities_Ah) - before_Ah)
        found |= {f"{name}_Ah": before_Ah + change_Ah, f"{name}_weight": weight}
    return found


def _less_mean(values: ca.SX) -> ca.SX:
    return values - ca.sum1(values) / values.numel()


def by_voltage(pack: PackSymbols, nominal_Ah: float) -> Bleeding:
    """The usual rule: bleed each cell that stands a threshold above the lowest, while it is above
    a starting voltage and the current is small. The differences are filtered against noise."""
    keys, voltages_V = pack.parameters, pack.voltages_V
    before_V = ca.SX.sym("above_mean_V", voltages_V.numel())
    quiet = ca.fabs(pack.current_A) <= keys["quiet_rate"] * nominal_Ah
    share = quiet * SAMPLE_S / (SAMPLE_S + keys["filter_s"])
    above_V = before_V + share * or_else(_less_mean(voltages_V) - before_V, 0)
    high = (above_V - ca.mmin(above_V) > keys["threshold_V"]) * (voltages_V > keys["start_V"])
    return Bleeding(_within_heat(quiet * high, pack), before_V, above_V)


def _within_heat(duties: ca.SX, pack: PackSymbols) -> ca.SX:
    most = pack.series.most_bleeding
    return duties * (most / at_least(ca.sum1(duties), most))
