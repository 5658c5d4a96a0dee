"""Faults in the report: when they struck, and what they did to each signal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.reactions import FaultOutcome
from cellwright.hil.report.charts import TIME_LABEL, Chart, Series
from cellwright.hil.trace import Trace


def with_faults(
    sections: Mapping[str, Sequence[Chart]],
    experiment: Experiment,
    trace: Trace,
    outcomes: Sequence[FaultOutcome],
) -> dict[str, Sequence[Chart]]:
    controller, pairs = experiment.controller, list(zip(experiment.faults, outcomes, strict=True))
    spans = [
        (each.first_s, each.last_s + controller.sample_time_s)
        for fault, each in pairs
        if each.first_s is not None and each.last_s is not None and fault.part != "link"
    ]
    charts = []
    for part, signals, prefix, truth in (
        ("sensor", controller.measurements, "measured", "true"),
        ("actuator", controller.outputs, "commanded", "applied"),
    ):
        for name in (each.name for each in signals):
            if any(fault.part == part and fault.signal in (None, name) for fault, _ in pairs):
                series = [Series(prefix, trace["time_s"], trace[f"{prefix}_{name}"], "steps")]
                if name in trace:
                    series.append(Series(truth, trace["time_s"], trace[name], "dashed"))
                charts.append(Chart(f"The {part} of {name}", series))
    shaded = [
        replace(chart, shaded=spans) if chart.x_label == TIME_LABEL else chart
        for chart in (*sections.get("Signals", ()), *charts)
    ]
    return {**sections, "Signals": shaded}
