"""The yardstick: a charge that is told the true anode potential, voltage, temperature and SOC, and
whose station follows at once."""

from collections.abc import Mapping

from cellwright.codegen.controller import Status
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.hil.faults.kinds import samples_in
from cellwright.hil.trace import Trace
from cellwright.plant.aged.ideal import Oracle
from cellwright.plant.plug import AtAPlug

_ANODE_V, _VOLTAGE_V, _TEMP_K = 1e-4, 2e-4, 0.002  # how closely it rides each limit
_APPROACH = 2  # samples; heat goes on being released after the current has fallen


def ideal_trace(cell: FastCell, plug: AtAPlug, hottest_degC: float) -> Trace:
    """From the plug on."""
    settings, limits, situation = cell.settings, cell.settings.limits, plug.situation
    while not plug.is_plugged_in:
        plug.advance({}, SAMPLE_S)
    before = plug.battery.signals()

    def beyond(after: Mapping[str, float]) -> float:
        rise_K = after["core_temp_degC"] - before["core_temp_degC"]
        return max(
            (limits.anode_min_V - after["least_anode_potential_V"]) / _ANODE_V,
            (after["peak_voltage_V"] - cell.highest_V) / _VOLTAGE_V,
            (before["core_temp_degC"] + _APPROACH * rise_K - hottest_degC) / _TEMP_K,
        )

    largest_A = min(cell.largest_A, max(situation.cap_A - situation.load_A, cell.end_A))
    oracle, steps = (
        Oracle(plug.battery, largest_A, beyond),
        samples_in(settings.duration_s, SAMPLE_S),
    )
    trace, is_full = Trace(steps), False
    while len(trace) < steps and before["soc"] < situation.target_soc and not is_full:
        row = {"time_s": len(trace) * SAMPLE_S, **before, "status": Status.ok}
        if situation.offered_A(row["time_s"]):
            current_A = oracle.advance(SAMPLE_S)
        else:
            plug.battery.advance({"current_A": (current_A := -situation.load_A)}, SAMPLE_S)
        trace.append(row | {"current_A": max(current_A, 0)})
        trace.final = before = plug.battery.signals()
        is_full = 0 <= current_A < cell.end_A and before["voltage_V"] > cell.held_V
    return trace
