"""What a pack's readings say by themselves, without a model or an estimate."""

import casadi as ca

from cellwright.codegen.controller import Series
from cellwright.codegen.memory import GAP, Memory
from cellwright.codegen.ports import Ports
from cellwright.codegen.tasks import OPEN_WIRE, SHIFTED, Task
from cellwright.design.methods.estimation.kalman import at_least, is_good, within

_TOP_V, _TOP_S = 0.03, 20.0
_NAMES = "high_V", "mean_V", "current_A", "coldest_degC", "hottest_degC"


def readings_task(series: Series, end_A: float) -> Task:
    """Each is the median of its last three good values, so that one false sample changes nothing.
    The pack is `at_the_top` once the current at the highest voltage has fallen to `end_A`."""
    ports, memory = (
        Ports(),
        Memory(**dict.fromkeys(_NAMES, 3), top_s=1, is_read=len(_NAMES), gap=GAP),
    )
    voltages_V, temps_degC = (
        ports.column("measured", each) for each in (series.voltages, series.temperatures)
    )
    are_read = is_good(ca.sum1(voltages_V)) * (1 - ports[SHIFTED]) * (ports[OPEN_WIRE] == 0)
    current_A, is_warm = ports["measured.current_A"], is_good(ca.sum1(temps_degC))
    values = (
        ca.mmax(voltages_V),
        ca.sum1(voltages_V) / series.cells,
        current_A,
        ca.mmin(temps_degC),
        ca.mmax(temps_degC),
    )
    are_good = ca.vertcat(are_read, are_read, is_good(current_A), is_warm, is_warm)
    was_read, found, later = (1 - memory["gap"]) * memory["is_read"], {}, {}
    for index, (name, value) in enumerate(zip(_NAMES, values, strict=True)):
        before = ca.if_else(was_read[index], memory[name][:2], value)
        later[name] = ca.if_else(are_good[index], ca.vertcat(value, before), memory[name])
        first, second, third = ca.vertsplit(later[name])
        found[name] = within(first, ca.fmin(second, third), at_least(second, third))
    is_high = found["high_V"] > ports["parameter.voltage_max_V"] - _TOP_V
    top_s = is_high * (found["current_A"] < end_A) * ca.fmin(memory["top_s"] + 1, _TOP_S)
    found |= {"at_the_top": top_s >= _TOP_S, "after_a_gap": memory["gap"]}
    kept = memory.packed(**later, top_s=top_s, is_read=ca.logic_or(was_read, are_good), gap=0)
    return ports.task("readings", found, (memory, kept))
