"""Estimates in a result and in the report, from the trace's estimated_ and deviation_ columns."""

from collections.abc import Iterable

import numpy as np

from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

_BAND_DEVIATIONS = 1.96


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
