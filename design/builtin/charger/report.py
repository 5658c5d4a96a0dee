"""The metrics and charts of a fast charge."""

from dataclasses import replace
from typing import Any

import numpy as np

from cellwright.common.numbering import numbered
from cellwright.design.builtin.charging import TITLES, charging_charts, time_to_soc_s
from cellwright.design.builtin.packs import cell_number_chart, envelope_chart, most_often
from cellwright.design.method import Sections
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SOC_TOLERANCE
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.plant.plug import Situation

_ANODE = "Anode potential at the separator (V); lithium plates below 0"
_ENVELOPED = "voltage_V", "core_temp_degC"
_OPENING_SAMPLES = 6  # whose wide band would flatten the rest of a chart


def timed_soc(cell: FastCell, situation: Situation) -> float:
    return cell.reachable_soc(situation.target_soc, situation.ambient_degC) - SOC_TOLERANCE


def metrics(
    cell: FastCell, situation: Situation, experiment: Experiment, trace: Trace
) -> dict[str, Any]:
    found: dict[str, Any] = {
        "charge_time_s": time_to_soc_s(experiment, trace, timed_soc(cell, situation)),
        "final_soc": float(trace.with_final("soc")[-1]),
        "min_anode_potential_V": float(trace.with_final("least_anode_potential_V").min()),
        "max_voltage_V": float(trace.with_final("peak_voltage_V").max()),
        "max_core_temp_degC": float(trace.with_final("core_temp_degC").max()),
    }
    if "mismatch" in trace:
        raised_s = trace["time_s"][trace["mismatch"] > 1]
        found["model_mismatch_s"] = float(raised_s[0]) if len(raised_s) else None
    if cell.settings.situation == "any":
        drawn = {
            name: x for name, x in situation._asdict().items() if np.isscalar(x) and x != np.inf
        }
        found["situation"] = drawn | {"pauses": len(situation.pauses_s)}
    if not experiment.controller.series:
        return found
    anodes_V = _anodes_V(experiment, trace)
    return found | {
        "limiting_cell": limiting_cell(trace),
        "cell_nearest_plating": int(anodes_V.min(axis=1).argmin()) + 1,
        "final_lowest_soc": float(trace.with_final("lowest_soc")[-1]),
    }


def limiting_cell(trace: Trace) -> int | None:
    return most_often(_limiting(trace)) if "limiting_cell" in trace else None


def _limiting(trace: Trace) -> np.ndarray:
    return np.where(trace["current_A"] > 0, trace["limiting_cell"], np.nan)


def _anodes_V(experiment: Experiment, trace: Trace) -> np.ndarray:
    series = experiment.controller.series
    assert series
    return np.array([trace[name] for name in numbered("anode_potential_V", series.cells)])


def _with_flow(chart: Chart, trace: Trace) -> Chart:
    """Where a drive, the station or a load makes it differ from the command."""
    flowed_A = (
        trace.with_final("cell_current_A")[1:] if "cell_current_A" in trace else trace["current_A"]
    )
    if np.allclose(flowed_A, trace["current_A"]):
        return chart
    command, *others = chart.series
    flow = Series("in the cell", trace["time_s"], flowed_A)
    return replace(chart, series=[replace(command, label="command"), flow, *others])


def _signals(experiment: Experiment, trace: Trace, target_soc: float) -> list[Chart]:
    if not experiment.controller.series:
        anode = signal_chart(experiment, trace, "anode_potential_V", _ANODE)
        current, *others = charging_charts(experiment, trace, target_soc)
        return [anode, _with_flow(current, trace), *others]
    cells = {
        "nearest plating": _anodes_V(experiment, trace).argmin(axis=0) + 1,
        "limiting": _limiting(trace),
    }
    return [
        envelope_chart(experiment, trace, "anode_potential_V", _ANODE),
        _with_flow(signal_chart(experiment, trace, "current_A", TITLES["current_A"]), trace),
        cell_number_chart(
            trace, "The cell that sets the current, and the truly lowest anode", cells
        ),
        *(envelope_chart(experiment, trace, name, TITLES[name]) for name in _ENVELOPED),
        envelope_chart(experiment, trace, "soc", TITLES["soc"], {"target": target_soc}),
    ]


def charts(experiment: Experiment, trace: Trace, target_soc: float) -> Sections:
    def error(title: str, name: str, deviation: str, scale: float) -> Chart:
        shown = slice(min(_OPENING_SAMPLES, len(trace) - 1), None)
        found, band = (
            scale * (trace[f"estimated_{name}"] - trace[name]),
            2 * scale * trace[deviation],
        )
        return Chart(title, [Series("error", time_s[shown], found[shown], band=band[shown])])

    time_s, band = trace["time_s"], ", estimated less true, with two deviations"
    return {
        "Signals": _signals(experiment, trace, target_soc),
        "Estimates": [
            error(f"Anode potential{band} (mV)", "anode_potential_V", "deviation_anode_V", 1e3),
            error(f"State of charge{band} (%)", "soc", "deviation_soc", 100),
            Chart(
                "Voltage that the model does not explain (mV)",
                [Series("misfit", time_s, 1e3 * trace["misfit_V"])],
            ),
        ],
    }
