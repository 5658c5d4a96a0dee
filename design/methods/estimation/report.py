"""Estimates in a result and in the report, from the trace's estimated_ and deviation_ columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

_BAND_DEVIATIONS = 1.96
_SETTLING_S = 600.0


def last(trace: Trace, kind: str, names: Iterable[str]) -> dict[str, float | None]:
    known = {name: trace[f"{kind}_{name}"] for name in names}
    known = {name: values[np.isfinite(values)] for name, values in known.items()}
    return {name: float(values[-1]) if len(values) else None for name, values in known.items()}


def chart(trace: Trace, name: str, marks: dict[str, float]) -> Chart:
    band = _BAND_DEVIATIONS * trace[f"deviation_{name}"]
    series = [Series("estimate", trace["time_s"], trace[f"estimated_{name}"], band=band)]
    if name in trace:
        series.append(Series("truth", trace["time_s"], trace[name], "dashed"))
    return Chart(f"{name}, with its 95 % band", series, marks=marks)


def soc_errors(trace: Trace, truth: np.ndarray) -> dict[str, float]:
    """After the first ten minutes, unless the run is too short to spare them."""
    running_s = trace["time_s"] - trace["time_s"][0]  # a replay may begin in the middle of its log
    settling_s = _SETTLING_S * (running_s[-1] > 2 * _SETTLING_S)
    scored = (running_s >= settling_s) & np.isfinite(trace["estimated_soc"])
    if not scored.any():
        return {}
    errors = (trace["estimated_soc"] - truth)[scored]
    bands = _BAND_DEVIATIONS * trace["deviation_soc"][scored]
    return {
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "within_band": float(np.mean(np.abs(errors) <= bands)),
        "band_half_width": float(bands.mean()),
    }


def cell_metrics(trace: Trace) -> dict[str, Any]:
    """Of a run with a cell's observer."""
    found: dict[str, Any] = {"estimate": last(trace, "estimated", ["soc", "capacity_Ah"])}
    return found | ({"soc_error": soc_errors(trace, trace["soc"])} if "soc" in trace else {})


def cell_charts(trace: Trace) -> list[Chart]:
    time_s, charts = trace["time_s"], [chart(trace, "soc", {})]
    if "soc" in trace:
        charts.append(soc_error_chart(trace, trace["soc"], "the truth"))
    titles = {
        "estimated_capacity_Ah": "Estimated capacity (Ah)",
        "resistance_factor": "Resistance over 10 s, as a multiple of the model's",
    }
    return charts + [
        Chart(title, [Series("estimate", time_s, trace[name])])
        for name, title in titles.items()
        if name in trace
    ]


def soc_error_chart(trace: Trace, truth: np.ndarray, source: str) -> Chart:
    errors, band = 100 * (trace["estimated_soc"] - truth), 100 * _BAND_DEVIATIONS
    # The first seconds' band would dwarf the rest.
    shown = np.arange(len(trace)) >= min(10, len(trace) - 1)
    series = Series(
        "error", trace["time_s"][shown], errors[shown], band=band * trace["deviation_soc"][shown]
    )
    title = f"Estimated SOC minus {source}, with its 95 % band (%)"
    return Chart(title, [series], marks={"no error": 0})
