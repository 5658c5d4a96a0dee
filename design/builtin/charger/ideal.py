"""The yardstick: a charge that is told the true anode potential, voltage, temperature and SOC."""

from collections.abc import Mapping
from typing import Any

from cellwright.codegen.controller import Status
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.hil.faults.kinds import samples_in
from cellwright.hil.trace import Trace
from cellwright.plant.aged.ideal import Oracle

_ANODE_V, _VOLTAGE_V, _TEMP_K = 1e-4, 2e-4, 0.002  # how closely it rides each limit
_APPROACH = 2  # samples; heat goes on being released after the current has fallen


def ideal_trace(cell: FastCell, plant: Any) -> Trace:
    settings, limits = cell.settings, cell.settings.limits
    before = plant.signals()

    def beyond(after: Mapping[str, float]) -> float:
        rise_K = after["core_temp_degC"] - before["core_temp_degC"]
        return max(
            (limits.anode_min_V - after["least_anode_potential_V"]) / _ANODE_V,
            (after["peak_voltage_V"] - cell.highest_V) / _VOLTAGE_V,
            (before["core_temp_degC"] + _APPROACH * rise_K - limits.temp_max_degC) / _TEMP_K,
        )

    oracle, steps = Oracle(plant, cell.largest_A, beyond), samples_in(settings.duration_s, SAMPLE_S)
    trace = Trace(steps)
    while len(trace) < steps and before["soc"] < settings.target_soc:
        row = {"time_s": len(trace) * SAMPLE_S, **before, "status": Status.ok}
        trace.append(row | {"current_A": oracle.advance(SAMPLE_S)})
        trace.final = before = plant.signals()
    return trace
