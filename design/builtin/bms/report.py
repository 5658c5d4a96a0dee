"""The figures of a pack's life, and its story in charts."""

from typing import Any

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.design.builtin.bms.cell import PackCell
from cellwright.design.builtin.bms.goal import soc_errors
from cellwright.design.builtin.packs import most_often
from cellwright.design.method import Sections
from cellwright.design.parts.supervisor import Mode
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series, limit_lines
from cellwright.hil.trace import Trace
from cellwright.plant.lives.days import Doing

_SOCS = np.linspace(0, 1, 101)
_A_CHARGE_SOC = 0.05  # that a store takes in before it is drawn on again


def most_often_fullest(trace: Trace) -> int:
    return ("fullest_cell" in trace and most_often(trace["fullest_cell"])) or 1


def _spans(holds: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.r_[False, holds, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def metrics(cell: PackCell, trace: Trace) -> dict[str, Any]:
    doing, state, soc, errors = trace["doing"], trace["state"], trace["soc"], soc_errors(trace)
    is_in = np.isin(doing, (Doing.fast_charge, Doing.slow_charge)) & (state != Mode.full)
    at_home = (doing == Doing.at_home) & (state == Mode.charging)
    stored = sum(soc[end - 1] - soc[start] > _A_CHARGE_SOC for start, end in _spans(at_home))
    power_W = trace["current_A"].astype(float) * trace["pack_voltage_V"]
    mean_V = cell.settings.series * float(np.mean(cell.circuit.open_circuit.at(_SOCS)))
    fast_s = int(np.sum(is_in & (doing == Doing.fast_charge)))
    life = {
        "charges": len(_spans(np.isin(doing, (Doing.fast_charge, Doing.slow_charge))))
        + int(stored),
        "plugged_in_s": int(np.sum(is_in | at_home)),
        "trips": len(_spans(state == Mode.fault)),
        "soc_rmse": float(np.sqrt(np.mean(errors**2))) if len(errors) else None,
        "fast_charge_s": fast_s,
        "fast_charged_soc": float(
            np.diff(trace.with_final("soc"))[doing == Doing.fast_charge].sum()
        ),
        "usable_Wh": float(trace["capacity_Ah"][-1]) * mean_V,
        "delivered_Wh": float(-power_W[power_W < 0].sum() / 3600),
        "heater_Wh": float(trace["heat_W"].sum(dtype=float) / 3600),
        "drives": len(_spans(doing == Doing.driving)),
        "power_offs": len(_spans(doing == Doing.switched_off)),
        "updates": len(_spans(doing == Doing.updating)),
        "awake_s": len(errors),
        "mean_air_degC": float(trace["air_degC"].mean(dtype=float)),
    }
    found: dict[str, Any] = {"life": life}
    if len(errors):
        inside = np.abs(errors) <= 1.96 * trace.answered("deviation_soc")
        found["soc_within_band"] = float(inside.mean())
    if "anode_potential_V" in trace:
        found["min_anode_potential_V"] = float(trace["anode_potential_V"].min())
    return found | {
        "min_voltage_V": float(trace["lowest_voltage_V"].min()),
        "max_voltage_V": float(trace["highest_voltage_V"].max()),
        "max_temp_degC": float(trace["highest_temp_degC"].max()),
    }


def charts(experiment: Experiment, trace: Trace) -> Sections:
    hours, is_awake = trace["time_s"] / 3600, trace["status"] != Status.no_reply
    judged = experiment.judged

    def true(label: str, name: str, style: Any = "line") -> Series:
        return Series(label, hours, trace[name], style)

    def given(label: str, name: str, sign: int = 1, style: Any = "line", **more: Any) -> Series:
        return Series(label, hours, np.where(is_awake, sign * trace[name], np.nan), style, **more)

    def chart(title: str, *series: Series, limited: tuple[str, ...] = (), **more: Any) -> Chart:
        limits = limit_lines(end for name in limited for end in judged[name])
        return Chart(title, series, limits, x_label="time (h)", **more)

    def lanes(title: str, series: Series, kinds: Any) -> Chart:
        return chart(title, series, names={x.value: x.name.replace("_", " ") for x in kinds})

    band = np.where(is_awake, 1.96 * trace["deviation_soc"], np.nan)
    story = [
        lanes("", true("the pack is", "doing", "steps"), Doing),
        lanes("", given("supervisor", "state", style="steps"), Mode),
        chart("SOC", given("estimate", "estimated_soc", band=band), true("true", "soc", "dashed")),
        chart(
            "Current (A)",
            true("flowed", "current_A"),
            given("charger's", "charger_current_A"),
            given("10 s limits", "charge_limit_A", style="faint"),
            given("_discharge", "discharge_limit_A", -1, "faint"),
        ),
        chart(
            "Cell voltage (V)",
            true("highest", "highest_voltage_V"),
            true("lowest", "lowest_voltage_V"),
            limited=("lowest_voltage_V", "highest_voltage_V"),
        ),
        chart(
            "Temperature (°C)",
            true("hottest cell", "highest_temp_degC"),
            true("air", "air_degC", "dashed"),
            limited=("highest_temp_degC",),
        ),
    ]
    if "anode_potential_V" in trace:
        lowest = Series("lowest", hours, np.fmin(trace["anode_potential_V"], 0.2))
        story.append(chart("Anode (V, to 0.2)", lowest, limited=("anode_potential_V",)))
    spread = Series("spread", hours, trace["highest_soc"] - trace["lowest_soc"])
    more = [
        chart("Energy left (Wh)", given("estimate", "energy_left_Wh")),
        chart("Time to full (s)", given("estimate", "time_to_full_s")),
        chart(
            "Usable capacity (Ah)",
            given("estimate", "estimated_capacity_Ah"),
            true("true", "capacity_Ah", "dashed"),
        ),
        chart("Spread of the cells' SOCs", spread),
        *[chart("Heater (W)", true("all cells", "heat_W"))] * bool(trace["heat_W"].any()),
    ]
    return {"Signals": [Chart("The life at a glance", (), stacked=story)], "Estimates": more}
