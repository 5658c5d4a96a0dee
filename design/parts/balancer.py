"""Passive balancing: which cells to bleed, by their estimated charge or by their voltage."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol

import casadi as ca
from pydantic import Field

from cellwright.codegen.controller import Parameter, Series
from cellwright.codegen.memory import GAP, Memory, State
from cellwright.common.sections import Positive, Section
from cellwright.design.methods.estimation.kalman import at_least, or_else, within
from cellwright.plant.cells.full_circuit import FullCell

_BLEED_RATE = 0.02  # in capacities per hour, at half charge
_CAPACITY_DOUBT = 0.02
_OWN_SHARE = 0.45  # of an estimate's deviation, that its channel's own errors may cause
_LEAST_DOUBT_SOC, _UNIT_DOUBT_SOC = 0.002, 0.02
# An estimate's error lasts for hours, so many poor samples must not outweigh a few good ones.
_TRUST_POWER, _MEMORY_S = 8, 4000.0
_FORGETS_S, _CREDIT_FADES_S = 2e5, 1e6
_MOST_BOLD = 0.95  # of the doubt, that may be risked
_LEAST_DUTY = 0.05  # is not worth the readings that it spoils
_BLEEDS_FOR = 4  # samples, between two pauses
_EASING_SOC = 0.002  # the bleed tapers off over this much surplus


class Balancing(Section):
    """Passive balancing of a pack, with a switched bleed resistor across each cell."""

    rule: Literal["off", "charge", "voltage"] = Field(
        "off",
        description="How the cells to bleed are chosen: `charge` goes by each cell's estimated "
        "charge, and `voltage` is the usual voltage threshold, for comparison. Both need a "
        "`series` of at least 2.",
    )
    bleed_ohm: Positive | None = Field(
        None,
        description="The resistance of each bleed resistor. If left out, it is sized to draw C/50 "
        "from a half-charged cell.",
    )
    heat_max_W: Positive | None = Field(
        None,
        description="The limit on the heat of all the resistors together, as a mean over a "
        "second. If left out, it is the heat of half of them at `limits.voltage_max_V`.",
    )
    deadband_soc: float = Field(
        0.002,
        ge=0,
        le=1,
        description="The `charge` rule leaves this much surplus in a cell, as a share of the "
        "nominal capacity.",
    )
    slack_share: float = Field(
        0.5,
        ge=0,
        le=1,
        description="A cell that is larger than the smallest can be out of balance by half of its "
        "extra capacity at no cost to the pack. The `charge` rule tolerates this share of that "
        "amount.",
    )
    threshold_V: float = Field(
        0.02,
        ge=0,
        le=1,
        description="The `voltage` rule bleeds a cell that is more than this far above the lowest "
        "cell.",
    )
    start_V: float = Field(
        0.0,
        ge=0,
        le=5,
        description="The `voltage` rule bleeds only cells whose voltage is above this.",
    )
    charge_rate: float = Field(
        100.0,
        ge=0,
        le=100,
        description="The `voltage` rule pauses while the pack charges at more than this C-rate. "
        "The default in effect never pauses it.",
    )
    discharge_rate: float = Field(
        100.0,
        ge=0,
        le=100,
        description="The `voltage` rule pauses while the pack discharges at more than this "
        "C-rate. The default in effect never pauses it.",
    )
    filter_s: float = Field(
        600.0,
        ge=0,
        le=1e4,
        description="The time constant of the low-pass filter that the `voltage` rule applies to "
        "the differences between the cells' voltages.",
    )


class Balanced(Protocol):
    """Symbols of a pack. `cells` has a column for each of the monitor's estimates."""

    series: Series
    sample_s: float
    parameters: dict[str, ca.SX]
    cells: dict[str, ca.SX]
    voltages_V: ca.SX
    current_A: ca.SX
    last_duties: ca.SX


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


def with_resistors(keys: Balancing, series: Series, cell: FullCell, highest_V: float) -> Series:
    if keys.rule == "off":
        return replace(series, refresh=1)
    ohm = keys.bleed_ohm or float(cell.open_circuit.at(0.5)) / (_BLEED_RATE * cell.capacity_Ah)
    most = keys.heat_max_W / (highest_V**2 / ohm) if keys.heat_max_W else series.cells / 2
    return replace(series, bleed_ohm=ohm, most_bleeding=most)


def bleeding(keys: Balancing, pack: Balanced, nominal_Ah: float) -> Bleeding:
    """A bleed current drops a voltage in the sense wires, so the resistors pause for long enough
    that each cell is read anew without it. They also pause after a gap."""
    refresh = pack.series.refresh
    bleeds_for, timing = max(_BLEEDS_FOR, 2 * refresh), Memory(clock=1, gap=GAP).having(added=True)
    clock = ca.if_else(timing["gap"], bleeds_for, timing["clock"])
    period = bleeds_for + (1 if refresh == 1 else 2 * refresh)
    is_clean = ca.logic_or(clock == 0, clock >= bleeds_for + refresh)
    rule = by_charge if keys.rule == "charge" else partial(by_voltage, is_clean=is_clean)
    duties, memory, later = rule(pack, nominal_Ah)
    next_clock = ca.logic_or(clock > 0, ca.sum1(duties) > 0) * (clock + 1) * (clock + 1 < period)
    whole = Memory.joined(memory, timing)
    return Bleeding((clock < bleeds_for) * duties, whole, later | {"clock": next_clock, "gap": 0})


def by_charge(pack: Balanced, nominal_Ah: float) -> Bleeding:
    """A pack gives all that its smallest cell holds once that cell is both the first to fill and
    the first to empty. Cells are therefore lined up by their half-charged points, and a larger
    cell may be off by a share of what it has to spare. The duties go with the surplus, so all the
    cells finish together.

    Only a surplus beyond the doubt is bled. Once a spread is proven, half of it may be risked on
    each side, since the pack then still ends no worse than it was. The cells are then lined up
    nearer to the end at which they are better known."""
    keys, count = pack.parameters, pack.series.cells
    sizes = dict.fromkeys(("held_Ah", "held_weight", "room_Ah", "room_weight"), count)
    memory = Memory(**sizes, proven_Ah=State(added=True)).having(lifetime="life")
    later = _remembered(pack, memory)
    held_Ah, room_Ah = later["held_Ah"], later["room_Ah"]
    low_Ah, high_Ah = (nominal_Ah * _doubt_soc(later[f"{end}_weight"]) for end in ("held", "room"))
    slack_Ah = keys["slack_share"] * (held_Ah + room_Ah - ca.mmin(held_Ah + room_Ah)) / 2
    doubt_Ah = (low_Ah + high_Ah) / 2

    def beyond_Ah(level_soc: Any, margin_Ah: ca.SX) -> ca.SX:
        above_Ah = (1 - level_soc) * held_Ah - level_soc * room_Ah
        return above_Ah - margin_Ah - ca.mmin(above_Ah + margin_Ah)

    faded_Ah = memory["proven_Ah"] * (1 - pack.sample_s / _CREDIT_FADES_S)
    later["proven_Ah"] = at_least(ca.mmax(beyond_Ah(0.5, slack_Ah + doubt_Ah)), faded_Ah)
    boldness = within(later["proven_Ah"] * count / (2 * ca.sum1(doubt_Ah)), 0, 1)
    toward_full = boldness * (1 / (1 + (ca.sum1(high_Ah) / ca.sum1(low_Ah)) ** 4) - 0.5)
    margin_Ah = (1 - 2 * ca.fabs(toward_full)) * slack_Ah + (1 - _MOST_BOLD * boldness) * doubt_Ah
    surplus_Ah = beyond_Ah(0.5 + toward_full, margin_Ah) - keys["deadband_soc"] * nominal_Ah
    surplus_Ah = at_least(surplus_Ah, 0)
    full_at_Ah = at_least(ca.mmax(surplus_Ah), _EASING_SOC * nominal_Ah)
    duties = surplus_Ah / full_at_Ah
    return Bleeding(_within_heat(duties * (duties > _LEAST_DUTY), pack), memory, later)


def _remembered(pack: Balanced, memory: Memory) -> dict[str, ca.SX]:
    """What each cell holds and has room for, against the others. A shared current changes
    neither, so they are averaged over time and counted on by what is bled. The first shows best
    near empty and the second near full, and a flat curve between must not undo that."""
    socs, capacities_Ah = pack.cells["estimated_soc"], pack.cells["estimated_capacity_Ah"]
    sample_s, deviations = pack.sample_s, pack.cells["deviation_soc"]
    bled_Ah = pack.last_duties * or_else(pack.voltages_V, 0) / pack.series.bleed_ohm
    bled_Ah *= sample_s / 3600
    # At the end of its curve, one cell is known far better than those that it is compared with.
    own_soc = _OWN_SHARE * at_least(deviations, ca.sum1(deviations) / deviations.numel())
    found: dict[str, ca.SX] = {}
    for name, shares, sign in (("held", socs, -1), ("room", 1 - socs, 1)):
        doubts = at_least(own_soc + _CAPACITY_DOUBT * shares, _LEAST_DOUBT_SOC)
        trust = (_UNIT_DOUBT_SOC / doubts) ** _TRUST_POWER
        weight = (1 - sample_s / _FORGETS_S) * memory[f"{name}_weight"]
        weight += at_least(trust - weight * sample_s / _MEMORY_S, 0)
        before_Ah = memory[f"{name}_Ah"] + sign * bled_Ah
        errors_Ah = shares * capacities_Ah - before_Ah
        change_Ah = trust / weight * (errors_Ah - ca.dot(trust, errors_Ah) / ca.sum1(trust))
        found |= {f"{name}_Ah": before_Ah + change_Ah, f"{name}_weight": weight}
    return found


def _doubt_soc(weight: ca.SX) -> ca.SX:
    """The eighth root undoes the trust's power."""
    return _UNIT_DOUBT_SOC / ca.sqrt(ca.sqrt(ca.sqrt(weight / _MEMORY_S)))


def by_voltage(pack: Balanced, nominal_Ah: float, is_clean: ca.SX) -> Bleeding:
    """The usual rule: bleed each cell that stands a threshold above the lowest, while it is above
    a starting voltage and the current is within bounds. The differences are filtered."""
    keys, voltages_V = pack.parameters, pack.voltages_V
    before_V = ca.SX.sym("above_mean_V", voltages_V.numel())
    rate = pack.current_A / nominal_Ah
    quiet = (rate <= keys["charge_rate"]) * (-rate <= keys["discharge_rate"])
    share = is_clean * quiet * pack.sample_s / (pack.sample_s + keys["filter_s"])
    above_V = before_V + share * or_else(
        voltages_V - ca.sum1(voltages_V) / voltages_V.numel() - before_V, 0
    )
    high = (above_V - ca.mmin(above_V) > keys["threshold_V"]) * (voltages_V > keys["start_V"])
    return Bleeding(
        _within_heat(quiet * high, pack), Memory(above_mean_V=before_V), {"above_mean_V": above_V}
    )


def _within_heat(duties: ca.SX, pack: Balanced) -> ca.SX:
    most = pack.series.most_bleeding
    return duties * (most / at_least(ca.sum1(duties), most))
