"""The page of a fit: its errors, the models that were tried, and its plots."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.report.pages import render_page
from cellwright.lab.cell_file import FullCellFile
from cellwright.lab.fitting.model import Model
from cellwright.lab.fitting.scores import Score
from cellwright.lab.fitting.selection import Fit
from cellwright.plant.cells.full_circuit import FullCell
from cellwright.plant.cells.reduction import step_resistance_ohm

_SOC = np.linspace(0, 1, 201)
_OVER_SOC = "state of charge"
_MOST_PLOTTED = 8  # of the fitted logs
_NAMES = {
    "pair": ("RC pair", "RC pairs"),
    "kinetics": ("a current-dependent term",),
    "lag": ("surface lag (diffusion)", "surface lags (diffusion)"),
    "hysteresis": ("hysteresis",),
}


def size_in_words(model: Model) -> str:
    counts = Counter(part.kind for part in model.parts)
    return ", ".join(
        f"{counts[kind]} {names[counts[kind] > 1]}" if names[1:] else names[0]
        for kind, names in _NAMES.items()
        if counts[kind]
    )


def fit_page(
    name: str,
    cell: FullCellFile,
    fit: Fit,
    fitted: Sequence[Score],
    checks: Sequence[Score],
    **words: Any,
) -> str:
    worst = sorted(fitted, key=lambda each: -(each.rmse_mV() or 0))[:_MOST_PLOTTED]
    which = "Fitted logs" if len(worst) == len(fitted) else f"The {len(worst)} worst fitted logs"
    sections = {
        "Checks on logs that were not fitted": [
            chart for each in checks for chart in _log_charts(each)
        ],
        "The fitted model": _cell_charts(cell, cell.data.temp_degC if cell.data else []),
        which: [chart for each in worst for chart in _log_charts(each)],
    }
    trials = [
        (size_in_words(model), model.frame.ends("pair")[1], 1e3 * x.mean_error_V, x is fit.chosen)
        for x in fit.trials
        for model in x.models[:1]
    ]
    return render_page(
        "fit.html.j2", name=name, errors=cell.errors, trials=trials, sections=sections, **words
    )


def _log_charts(score: Score) -> list[Chart]:
    time_s, name = score.samples.time_s, score.log.name
    voltages = [
        Series("measured", time_s, score.samples.voltage_V),
        Series("model", time_s, score.model_V, "dashed"),
    ]
    errors = [Series("error", time_s, 1e3 * score.errors_V)]
    return [
        Chart(f"{name}: voltage (V)", voltages),
        Chart(f"{name}: model minus measurement (mV)", errors),
    ]


def _cell_charts(cell: FullCell, range_degC: Sequence[float]) -> list[Chart]:
    level_V = cell.open_circuit.at(_SOC)
    curves = [Series("open circuit", _SOC, level_V)]
    if cell.hysteresis:
        curves += [
            Series(f"after a {name}", _SOC, level_V + side * cell.hysteresis.at(_SOC), "dashed")
            for name, side in (("charge", 1), ("discharge", -1))
        ]
    shown_degC = {cell.reference_degC}
    if cell.series.activation_K:
        shown_degC |= {round(each) for each in range_degC}
    charts = [Chart("Open-circuit voltage (V)", curves, x_label=_OVER_SOC)]
    for duration_s in (1, 100):
        series = [
            Series(
                f"{each:g} °C",
                _SOC,
                1e3 * step_resistance_ohm(cell, _SOC, each, -cell.capacity_Ah, duration_s),
            )
            for each in sorted(shown_degC)
        ]
        title = f"Resistance after {duration_s} s of discharge at 1C (mΩ)"
        charts.append(Chart(title, series, x_label=_OVER_SOC, log_y=len(series) > 1))
    return charts
