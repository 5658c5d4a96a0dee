"""The parts of bms, and the wires between them."""

from dataclasses import dataclass

import casadi as ca

from cellwright.codegen.controller import Output, Series
from cellwright.codegen.memory import Memory
from cellwright.codegen.ports import Ports, Wired
from cellwright.codegen.protection.findings import OF_THE_LAW, Diagnosis
from cellwright.codegen.tasks import Task, Wiring
from cellwright.common.numbering import numbered
from cellwright.design.builtin.bms.cell import PackCell
from cellwright.design.builtin.bms.safeguards import highest_ohm
from cellwright.design.builtin.bms.settings import SAMPLE_S
from cellwright.design.methods.estimation.curves import Curves
from cellwright.design.methods.estimation.gauge import Gauge
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts import balancer, heater, outlook
from cellwright.design.parts.charger import rivals
from cellwright.design.parts.charger.command import on_a_wrong_model_A
from cellwright.design.parts.charger.string import charger_task
from cellwright.design.parts.counter import counter_task
from cellwright.design.parts.health import RECORD, health_task
from cellwright.design.parts.monitor import OFFERS, as_one_cell, monitor_task
from cellwright.design.parts.readings import readings_task
from cellwright.design.parts.supervisor import Mode, supervisor_task

_BRAKING_SHARE = 1 / 3  # of the largest current, which the charger's model allows from rest
_HOLDS_SHARE, _GENTLE_RATE = 0.4, 0.2
_IDLE_S = 90.0
_DIAGNOSTICS = "estimated_soc_", "estimated_anode", "emptiest", "fullest"


@dataclass
class _Balanced:
    series: Series
    sample_s: float
    parameters: dict[str, ca.SX]
    cells: dict[str, ca.SX]
    voltages_V: ca.SX
    current_A: ca.SX
    last_duties: ca.SX


def law_of(cell: PackCell, outputs: tuple[Output, ...]) -> Wired:
    settings, series = cell.settings, cell.series
    tasks = {"readings": readings_task(series, cell.end_A)}
    if settings.law == "plain":
        tasks["counter"] = counter_task(cell.circuit)
    else:
        sensors = settings.sensors
        gauge = Gauge.of(cell.circuit, SAMPLE_S, True, sensors.refresh, sensors.voltage_noise_V)
        tasks["monitor"] = monitor_task(gauge, cell.limits)
        if cell.fast:
            wires = {name: f"monitor.{name}" for name in ("read_V", "mean_A", "swing_A")}
            wires |= {name: f"commands.state.{name}" for name in ("last_A", "is_charging")}
            wires["temp_degC"] = "measured.surface_temp_degC"
            tasks["charger"] = charger_task(cell.fast, series.cells, wires)
        tasks["health"] = health_task("charger" in tasks)
    tasks["pack"] = _pack_task(cell, tasks)
    wires = {name: f"pack.{name}" for name in tasks["pack"].results}
    wires |= {"link_V": "measured.link_voltage_V", "was_closed": "last.negative_contactor"}
    tasks["supervisor"] = supervisor_task(wires)
    tasks["commands"] = commands = _commands_task(cell, tasks, outputs)
    reports = {"allowed_A": "pack.allowed_A", "rated_A": "pack.rated_A"}
    reports |= {OF_THE_LAW: f"commands.{OF_THE_LAW}"}
    reports |= {x: f"pack.{x}" for x in tasks["pack"].results if x.startswith(_DIAGNOSTICS)}
    return Wired(Wiring((*tasks.values(),), commands.wires([x.name for x in outputs]), reports))


def _pack_task(cell: PackCell, tasks: dict[str, Task]) -> Task:
    """The pack's estimates, and the currents that its cells allow."""
    ports, count, curves = Ports(), cell.settings.series, Curves(cell.circuit)
    read = ports.named("readings", tasks["readings"].results)
    if "health" in tasks:
        cells = ports.of_cells(tasks["health"], count)
        found, offers = as_one_cell(cells), ports.of_cells(tasks["monitor"], count)
        # Unsure of a flat curve, the monitor offers nothing. Protection can taper a gentle current.
        found |= {x: at_least(ca.mmin(offers[x]), _GENTLE_RATE * cell.one_C) for x in OFFERS}
        found |= zip(
            numbered("estimated_soc", count), ca.vertsplit(cells["estimated_soc"]), strict=True
        )
    else:
        found = cells = ports.named("counter", RECORD)
        found = found | {name: cell.most_A[name.startswith("dis")] for name in OFFERS}
    rated_A = _rated_A(cell, ports, read)
    allowed = {"allowed_A": rated_A, "allowed_30s_A": rated_A, "is_waiting": 0, "mismatched": 0}
    at_the_top = read["at_the_top"]
    if "charger" in tasks:
        fast = ports.of_cells(tasks["charger"], count)
        is_sure, mismatched = ca.mmin(fast["is_sure"]), ca.mmax(fast["is_mismatched"])
        for name in ("allowed_A", "allowed_30s_A"):
            law_A = ca.mmin(fast[name])
            law_A = ca.if_else(mismatched, on_a_wrong_model_A(law_A, rated_A), law_A)
            if "owed_A" in fast:
                law_A = ca.fmax(law_A, ca.fmin(ca.mmin(fast["owed_A"]), rated_A))
            allowed[name] = ca.if_else(is_sure, law_A, rated_A)
        allowed |= {"is_waiting": 1 - is_sure, "mismatched": mismatched}
        at_the_top = ca.logic_or(at_the_top, ca.mmax(fast["is_done"]))
        found["estimated_anode_potential_V"] = ca.mmin(fast["anode_potential_V"])
    mean_soc, each_Ah = (
        ca.sum1(cells[name]) / cells[name].numel()
        for name in ("estimated_soc", "estimated_capacity_Ah")
    )
    held_Ah = found["estimated_soc"] * found["estimated_capacity_Ah"]
    found |= allowed | {
        "rated_A": rated_A,
        "at_the_top": at_the_top,
        "pack_V": count * read["mean_V"],
        "rate": read["current_A"] / cell.one_C,
        "state_of_health": ca.mmin(cells["estimated_capacity_Ah"]) / cell.one_C,
        "energy_left_Wh": outlook.energy_Wh(curves, count, mean_soc, held_Ah, each_Ah),
    }
    return ports.task("pack", found)


def _rated_A(cell: PackCell, ports: Ports, read: dict[str, ca.SX]) -> ca.SX:
    if cell.rating or not cell.fast:
        return cell.rated_A(read["coldest_degC"], read["hottest_degC"])
    named = ports.named("parameter", [x.name for x in rivals.cccv_parameters(cell.fast)])
    room_V = named["constant_voltage_V"] - read["high_V"]
    held_A = read["current_A"] + _HOLDS_SHARE * room_V / cell.fast.ohm(read["coldest_degC"])
    return rivals.tuned_cccv_A(named, read["coldest_degC"] - cell.settings.cold_spot_K, held_A)


def _commands_task(cell: PackCell, tasks: dict[str, Task], outputs: tuple[Output, ...]) -> Task:
    ports, series = Ports(), cell.series
    found = {
        x: ports[f"{name}.{x}"] for name in ("pack", "supervisor") for x in tasks[name].results
    }
    may_flow, may_charge = found["may_flow"], found["may_charge"]
    for name in OFFERS:
        if name.startswith("charge"):
            most_A = found["allowed_30s_A" if "30s" in name else "allowed_A"]
            braking_A = cell.most_A[0] * (_BRAKING_SHARE if "charger" in tasks else 1)
            found[name] = ca.mmin(ca.vertcat(found[name], most_A, braking_A))
        found[name] *= may_flow
    cells_A = ca.fmin(found["allowed_A"], ports["parameter.available_A"])
    found["charger_current_A"] = may_charge * (1 - found["is_waiting"]) * cells_A
    found["charge_voltage_V"] = may_flow * series.cells * ports["parameter.voltage_max_V"]
    memories = [_heating(cell, ports, found), _forecast(cell, ports, found, "charger" in tasks)]
    memories += [_bleeding(cell, ports, tasks, found)] if series.bleeds else []

    own = Memory(last_A=1, is_charging=1, idle_s=1)
    is_asked = ports["parameter.switched_on"] + ports["parameter.plugged_in"]
    is_busy = is_asked + found["negative_contactor"] + sum(found[name] for name in series.bleeds)
    later = {
        "last_A": ca.if_else(may_charge, found["charger_current_A"], found["charge_limit_A"]),
        "is_charging": found["state"] == Mode.charging,
        "idle_s": (is_busy == 0) * ca.fmin(own["idle_s"] + SAMPLE_S, _IDLE_S),
    }
    found["may_sleep"] = later["idle_s"] >= _IDLE_S
    results = {x.name: within(found[x.name], *x.range) for x in outputs}
    results[OF_THE_LAW] = may_charge * found["mismatched"] * Diagnosis.model_mismatch.value
    return ports.task("commands", results, *memories, (own, own.packed(**later)))


# Each of the next three adds its outputs to those that were `found`, and gives its memory with the
# next value of that.


def _heating(cell: PackCell, ports: Ports, found: dict[str, ca.SX]) -> tuple[Memory, ca.SX]:
    settings, available_A = cell.settings, ports["parameter.available_A"]
    is_capped = available_A < found["allowed_A"]
    asked_A = ca.if_else(is_capped, found["allowed_A"], ports["last.charger_current_A"])
    scene = heater.Scene(
        may_charge=found["may_charge"],
        charge_soon=ports["parameter.charge_soon"],
        hottest_degC=ports["readings.hottest_degC"],
        until_degC=ports["parameter.heat_until_degC"],
        rate=found["rate"],
        asked_rate=asked_A / cell.one_C,
        left_soc=ports["parameter.target_soc"] - found["estimated_soc"],
        soc=found["estimated_soc"],
    )
    heat = heater.heating(scene, settings.follow_s, settings.law == "plain")
    found["heater_duty"] = (settings.heater.power_W > 0) * found["may_flow"] * heat.is_on
    heater_W = heat.is_fed * ports["last.heater_duty"] * settings.heater.power_W * settings.series
    left_A = available_A - found["charger_current_A"]
    found["heater_current_A"] = within(heater_W / found["pack_V"], 0, left_A)
    return heat.memory, heat.later


def _forecast(
    cell: PackCell, ports: Ports, found: dict[str, ca.SX], models_the_anode: bool
) -> tuple[Memory, ca.SX]:
    allowed_A = ca.fmin(found["allowed_A"], ports["parameter.charge_max_A"])
    flows_A = found["rate"] * cell.one_C, ports["last.charger_current_A"]
    pace = outlook.pace(allowed_A, *(found["may_charge"] * each for each in flows_A))
    found["time_to_full_s"] = (found["state"] != Mode.full) * outlook.time_to_full_s(
        Curves(cell.circuit),
        (found["estimated_soc"], ports["parameter.target_soc"]),
        found["estimated_capacity_Ah"],
        (pace.allowed_A, ca.fmin(pace.given_A, ports["parameter.available_A"]), cell.end_A),
        ports["parameter.voltage_max_V"],
        highest_ohm(cell, ports["readings.coldest_degC"]),
        models_the_anode * (1 - found["mismatched"]),
    )
    return pace.memory, pace.later


def _bleeding(
    cell: PackCell, ports: Ports, tasks: dict[str, Task], found: dict[str, ca.SX]
) -> tuple[Memory, ca.SX]:
    series, keys = cell.series, cell.balancing
    pack = _Balanced(
        series,
        SAMPLE_S,
        ports.named("parameter", [each.name for each in balancer.parameters(keys)]),
        ports.of_cells(tasks["health"], series.cells) if "health" in tasks else {},
        ports.column("measured", series.voltages),
        ports["measured.current_A"],
        ports.column("last", series.bleeds),
    )
    duties, memory, later = balancer.bleeding(keys, pack, cell.one_C)
    found |= zip(
        series.bleeds, ca.vertsplit(ca.if_else(found["may_balance"], duties, 0)), strict=True
    )
    return memory, memory.packed(**later)
