"""Passive balancing: which cells to bleed, by their estimated charge or by their voltage."""

from typing import NamedTuple

import casadi as ca

from cellwright.codegen.controller import Parameter
from cellwright.codegen.series import PackSymbols
from cellwright.design.builtin.monitor.settings import SAMPLE_S, Balancing
from cellwright.design.methods.estimation.kalman import at_least, or_else

_EASING_SOC = 0.002  # the bleed tapers off over this much surplus


class Bleeding(NamedTuple):
    duties: ca.SX
    memory: ca.SX = ca.SX(0, 1)
    next_memory: ca.SX = ca.SX(0, 1)


def parameters(keys: Balancing) -> list[Parameter]:
    """The keys of the rule in use."""
    ranges = {
        "off": {},
        "charge": {"deadband_soc": 1, "deadband_deviations": 10, "slack_share": 1},
        "voltage": {"threshold_V": 1, "start_V": 5, "quiet_rate": 100, "filter_s": 1e4},
    }[keys.rule]
    return [Parameter(name, (0, most), getattr(keys, name)) for name, most in ranges.items()]


def by_charge(pack: PackSymbols, nominal_Ah: float) -> Bleeding:
    """A pack gives all that its smallest cell holds once that cell is both the first to fill and
    the first to empty. Cells are therefore lined up by their half-charged points, and a larger
    cell may be off by half of what it has to spare. The duties go with the surplus, so all the
    cells finish together, and those in most doubt are bled least while the estimates improve."""
    cells, keys = pack.cells, pack.parameters
    capacity_Ah = cells["estimated_capacity_Ah"]
    above_half_Ah = (cells["estimated_soc"] - 0.5) * capacity_Ah
    slack_Ah = keys["slack_share"] * (capacity_Ah - ca.mmin(capacity_Ah)) / 2
    slack_Ah += keys["deadband_deviations"] * cells["deviation_soc"] * capacity_Ah
    level_Ah = ca.mmin(above_half_Ah + slack_Ah) + keys["deadband_soc"] * nominal_Ah
    surplus_Ah = at_least(above_half_Ah - slack_Ah - level_Ah, 0)
    full_at_Ah = at_least(ca.mmax(surplus_Ah), _EASING_SOC * nominal_Ah)
    return Bleeding(_within_heat(surplus_Ah / full_at_Ah, pack))


def by_voltage(pack: PackSymbols, nominal_Ah: float) -> Bleeding:
    """The usual rule: bleed each cell that stands a threshold above the lowest, while it is above
    a starting voltage and the current is small. The differences are filtered against noise."""
    keys, voltages_V = pack.parameters, pack.voltages_V
    before_V = ca.SX.sym("above_mean_V", voltages_V.numel())
    now_V = voltages_V - ca.sum1(voltages_V) / voltages_V.numel()
    quiet = ca.fabs(pack.current_A) <= keys["quiet_rate"] * nominal_Ah
    share = quiet * SAMPLE_S / (SAMPLE_S + keys["filter_s"])
    above_V = before_V + share * or_else(now_V - before_V, 0)
    high = (above_V - ca.mmin(above_V) > keys["threshold_V"]) * (voltages_V > keys["start_V"])
    return Bleeding(_within_heat(quiet * high, pack), before_V, above_V)


def _within_heat(duties: ca.SX, pack: PackSymbols) -> ca.SX:
    most = pack.series.most_bleeding
    return duties * (most / at_least(ca.sum1(duties), most))
