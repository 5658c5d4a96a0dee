"""Passive balancing: which cells to bleed, by their estimated charge or by their voltage."""

from typing import NamedTuple

import casadi as ca

from cellwright.codegen.controller import Parameter
from cellwright.codegen.memory import Memory
from cellwright.codegen.series import PackSymbols
from cellwright.design.builtin.monitor.settings import SAMPLE_S, Balancing
from cellwright.design.methods.estimation.kalman import at_least, or_else

_CAPACITY_DOUBT = 0.02
# At the end of its curve one cell is known far better than those that it is compared with. With no
# bound on its trust, that comparison would outweigh every later one.
_LEAST_DOUBT_SOC = 0.02
# An estimate's error lasts for hours, so many poor samples must not outweigh a few good ones.
_TRUST_POWER, _MEMORY_S = 8, 4000.0
_EASING_SOC = 0.002  # the bleed tapers off over this much surplus


class Bleeding(NamedTuple):
    duties: ca.SX
    memory: Memory
    next_memory: dict[str, ca.SX]


def parameters(keys: Balancing) -> list[Parameter]:
    """The keys of the rule in use."""
    ranges: dict[str, dict[str, float]] = {
        "off": {},
        "charge": {"deadband_soc": 1, "slack_share": 1},
        "voltage": {
            "threshold_V": 1,
            "start_V": 5,
            "charge_rate": 100,
            "discharge_rate": 100,
            "filter_s": 1e4,
        },
    }
    return [
        Parameter(name, (0, most), getattr(keys, name)) for name, most in ranges[keys.rule].items()
    ]


def by_charge(pack: PackSymbols, nominal_Ah: float) -> Bleeding:
    """A pack gives all that its smallest cell holds once that cell is both the first to fill and
    the first to empty. Cells are therefore lined up by their half-charged points, and a larger
    cell may be off by a share of what it has to spare. The duties go with the surplus, so all the
    cells finish together, and those in most doubt are bled least while the estimates improve."""
    keys, count = pack.parameters, pack.series.cells
    memory = Memory(held_Ah=count, held_weight=count, room_Ah=count, room_weight=count)
    later = _remembered(pack, memory)
    above_half_Ah = (later["held_Ah"] - later["room_Ah"]) / 2
    larger_Ah = later["held_Ah"] + later["room_Ah"]
    slack_Ah = keys["slack_share"] * (larger_Ah - ca.mmin(larger_Ah)) / 2
    level_Ah = ca.mmin(above_half_Ah + slack_Ah) + keys["deadband_soc"] * nominal_Ah
    surplus_Ah = at_least(above_half_Ah - slack_Ah - level_Ah, 0)
    full_at_Ah = at_least(ca.mmax(surplus_Ah), _EASING_SOC * nominal_Ah)
    return Bleeding(
        _within_heat(surplus_Ah / full_at_Ah, pack), memory.having(lifetime="life"), later
    )


def _remembered(pack: PackSymbols, memory: Memory) -> dict[str, ca.SX]:
    """What each cell holds and has room for, against the others. A shared current changes
    neither, so they are averaged over time and counted on by what is bled. The first shows best
    near empty and the second near full, and a flat curve between must not undo that."""
    socs, capacities_Ah = pack.cells["estimated_soc"], pack.cells["estimated_capacity_Ah"]
    bled_Ah = (
        pack.last_duties * or_else(pack.voltages_V, 0) / pack.series.bleed_ohm * SAMPLE_S / 3600
    )
    doubt_soc = pack.cells["deviation_soc"]
    found: dict[str, ca.SX] = {}
    for name, shares, sign in (("held", socs, -1), ("room", 1 - socs, 1)):
        doubts = at_least(doubt_soc + _CAPACITY_DOUBT * shares, _LEAST_DOUBT_SOC)
        trust = (_LEAST_DOUBT_SOC / doubts) ** _TRUST_POWER
        weight = (1 - SAMPLE_S / _MEMORY_S) * memory[f"{name}_weight"] + trust
        before_Ah = memory[f"{name}_Ah"] + sign * bled_Ah
        errors_Ah = shares * capacities_Ah - before_Ah
        change_Ah = trust / weight * (errors_Ah - ca.dot(trust, errors_Ah) / ca.sum1(trust))
        found |= {f"{name}_Ah": before_Ah + change_Ah, f"{name}_weight": weight}
    return found


def by_voltage(pack: PackSymbols, nominal_Ah: float) -> Bleeding:
    """The usual rule: bleed each cell that stands a threshold above the lowest, while it is above
    a starting voltage and the current is within bounds. The differences are filtered."""
    keys, voltages_V = pack.parameters, pack.voltages_V
    before_V = ca.SX.sym("above_mean_V", voltages_V.numel())
    rate = pack.current_A / nominal_Ah
    quiet = (rate <= keys["charge_rate"]) * (-rate <= keys["discharge_rate"])
    share = quiet * SAMPLE_S / (SAMPLE_S + keys["filter_s"])
    above_V = before_V + share * or_else(
        voltages_V - ca.sum1(voltages_V) / voltages_V.numel() - before_V, 0
    )
    high = (above_V - ca.mmin(above_V) > keys["threshold_V"]) * (voltages_V > keys["start_V"])
    return Bleeding(
        _within_heat(quiet * high, pack), Memory(above_mean_V=before_V), {"above_mean_V": above_V}
    )


def _within_heat(duties: ca.SX, pack: PackSymbols) -> ca.SX:
    most = pack.series.most_bleeding
    return duties * (most / at_least(ca.sum1(duties), most))
