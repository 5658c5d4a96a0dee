"""The metrics and charts of a fast charge."""

from typing import Any

from cellwright.design.builtin.charging import charging_charts, time_to_soc_s
from cellwright.design.builtin.fast.settings import SOC_TOLERANCE
from cellwright.design.method import Sections
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace

_OPENING_SAMPLES = 6  # whose wide band would flatten the rest of a chart


def metrics(experiment: Experiment, trace: Trace, target_soc: float) -> dict[str, Any]:
    return {
        "charge_time_s": time_to_soc_s(experiment, trace, target_soc - SOC_TOLERANCE),
        "final_soc": float(trace.with_final("soc")[-1]),
        "min_anode_potential_V": float(trace.with_final("least_anode_potential_V").min()),
        "max_voltage_V": float(trace.with_final("peak_voltage_V").max()),
        "max_core_temp_degC": float(trace.with_final("core_temp_degC").max()),
    }


def charts(experiment: Experiment, trace: Trace, target_soc: float) -> Sections:
    def error(title: str, name: str, deviation: str, scale: float) -> Chart:
        shown = slice(min(_OPENING_SAMPLES, len(trace) - 1), None)
        found, band = (
            scale * (trace[f"estimated_{name}"] - trace[name]),
            2 * scale * trace[deviation],
        )
        return Chart(title, [Series("error", time_s[shown], found[shown], band=band[shown])])

    time_s, title = trace["time_s"], "Anode potential at the separator (V); lithium plates below 0"
    anode = signal_chart(experiment, trace, "anode_potential_V", title)
    band = ", estimated less true, with two deviations"
    return {
        "Signals": [anode, *charging_charts(experiment, trace, target_soc)],
        "Estimates": [
            error(f"Anode potential{band} (mV)", "anode_potential_V", "deviation_anode_V", 1e3),
            error(f"State of charge{band} (%)", "soc", "deviation_soc", 100),
            Chart(
                "Voltage that the model does not explain (mV)",
                [Series("misfit", time_s, 1e3 * trace["misfit_V"])],
            ),
        ],
    }
