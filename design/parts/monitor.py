"""The monitor as a part of a pack's firmware, and what a pack's cells amount to."""

from collections.abc import Mapping
from dataclasses import replace

import casadi as ca

from cellwright.codegen.memory import Memory
from cellwright.codegen.ports import Ports
from cellwright.codegen.series import of_least
from cellwright.codegen.tasks import Task
from cellwright.design.methods.estimation.cell_filter import X
from cellwright.design.methods.estimation.cell_observer import reported
from cellwright.design.methods.estimation.current_limits import CurrentLimits
from cellwright.design.methods.estimation.gauge import Gauge
from cellwright.design.methods.estimation.kalman import at_least, is_good
from cellwright.plant.battery import CellLimits

WINDOWS_S = {"": 10.0, "_2s": 2.0, "_30s": 30.0}
OFFERS = tuple(f"{side}_limit{x}_A" for x in WINDOWS_S for side in ("charge", "discharge"))
MEAN_OF = 5  # samples, which make one of the charger's
_AGREES_WITHIN_V, _STEEP_V = 0.03, 0.5
_DOUBTED_SHARE = 0.9


def as_one_cell(cells: Mapping[str, ca.SX]) -> dict[str, ca.SX]:
    """The pack can give what its emptiest cell holds, and take what its fullest has room for."""
    held_Ah = cells["estimated_soc"] * cells["estimated_capacity_Ah"]
    room_Ah = cells["estimated_capacity_Ah"] - held_Ah
    emptiest, low = of_least(cells, held_Ah, "deviation_soc")
    fullest, high = of_least(cells, room_Ah, "deviation_soc")
    capacity_Ah = at_least(ca.mmin(held_Ah) + ca.mmin(room_Ah), 1e-6)
    soc = ca.mmin(held_Ah) / capacity_Ah
    return {
        "estimated_soc": soc,
        "deviation_soc": (1 - soc) * low["deviation_soc"] + soc * high["deviation_soc"],
        "estimated_capacity_Ah": capacity_Ah,
        "resistance_factor": ca.mmax(cells["resistance_factor"]),
        "emptiest_cell": emptiest,
        "fullest_cell": fullest,
    }


def monitor_task(gauge: Gauge, limits: CellLimits) -> Task:
    """For each cell. It also hands the charger its readings, without their false samples."""
    ports, own = Ports(), gauge.memory
    voltage_V, current_A, temp_degC = ports.named(
        "measured", ("voltage_V", "current_A", "surface_temp_degC")
    ).values()
    later, estimate, response, unexplained = gauge.update(voltage_V, current_A, temp_degC)
    found, forecast = reported(estimate, response), gauge.slow
    ends_V = {"charge": limits.voltage_max_V, "discharge": limits.voltage_min_V}
    offered = Memory(**dict.fromkeys(OFFERS, 1), was_doubted=1)
    # A first surprise is as a rule a false reading, and must not take the power away.
    is_doubted = (unexplained.set_aside_V > 0) * (1 - offered["was_doubted"])
    for ending, window_s in WINDOWS_S.items():
        given = estimate, response, unexplained, window_s, forecast.sample_s / 2
        within_window = CurrentLimits(forecast.cell, forecast.curves, *given)
        for (name, end_V), side, most_A in zip(ends_V.items(), (1, -1), limits.most_A, strict=True):
            assert end_V and most_A
            kept_A = is_doubted * _DOUBTED_SHARE * offered[offer := f"{name}_limit{ending}_A"]
            found[offer] = at_least(within_window.largest_A(side, end_V, most_A), kept_A)

    recent = Memory(currents_A=MEAN_OF - 1, read_V=1, read_A=1, read_age=1)
    flowed_A = ca.if_else(is_good(current_A), estimate.current_A, recent["currents_A"][0])
    currents_A, is_read = ca.vertcat(flowed_A, recent["currents_A"]), is_good(estimate.reading_V)
    is_read *= 1 - is_doubted
    read = {
        "currents_A": currents_A[:-1],
        "read_V": ca.if_else(is_read, estimate.reading_V, recent["read_V"]),
        "read_A": ca.if_else(is_read, flowed_A, recent["read_A"]),
        "read_age": (1 - is_read) * (recent["read_age"] + 1),
    }
    mean_A, is_fresh = ca.sum1(currents_A) / MEAN_OF, read["read_age"] < MEAN_OF
    found |= {
        "mean_A": mean_A,
        "read_V": ca.if_else(is_fresh * (read["read_V"] > 0), read["read_V"], ca.SX.nan()),
        "swing_A": ca.norm_inf(ca.vertcat(read["read_A"], currents_A) - mean_A),
    }
    kept = offered.packed(**{x: found[x] for x in OFFERS}, was_doubted=unexplained.set_aside_V > 0)
    memories = (own, later), (offered, kept), (recent, recent.packed(**read))
    task = ports.task("monitor", found, *memories, each_cell=True)
    assert isinstance(task.step, ca.Function)
    memory, *others = given = task.step.sx_in()
    pieces = task.memory.unpacked(memory)
    pieces["filter"] = _after_open_contactors(gauge, pieces["filter"], others[0][0])
    step = task.step.call([task.memory.packed(**pieces), *others])
    return replace(task, step=ca.Function("monitor", given, step))


def _after_open_contactors(gauge: Gauge, memory: ca.SX, voltage_V: ca.SX) -> ca.SX:
    """No charge passes in a gap, so a flat curve is no reason to forget the SOC. Where the voltage
    tells it, or contradicts it, the filter still looks for it afresh."""
    filter_, pieces = gauge.slow, gauge.slow.memory.unpacked(memory)
    soc, cell = pieces["mean"][X.soc], filter_.cell
    loaded_V = filter_.usual_ohm(pieces["temp_degC"]) * ca.fabs(pieces["lagged_A"][0])
    gap_V = cell.hysteresis.at(soc) if cell.hysteresis else 0
    off_V = ca.fabs(voltage_V - filter_.curves.open_V(soc))
    stands = (off_V < _AGREES_WITHIN_V + gap_V + loaded_V) * pieces["gap"] * pieces["started"]
    stands *= filter_.curves.slope_V(soc, 0.05) < _STEEP_V
    rested = {name: (1 - stands) * pieces[name] for name in ("gap", "lagged_A")}
    return filter_.memory.packed(**pieces | rested)
