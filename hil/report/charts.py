"""Charts as data, so that designs can describe them without importing a plotting library."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from cellwright.hil.trace import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TIME_LABEL = "time (s)"
_MOST_POINTS = 6000
_ABOVE_IN, _EACH_IN, _BELOW_IN, _PAD_IN = 0.115, 1.84, 0.46, 0.03


@dataclass(frozen=True)
class Series:
    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "steps", "dashed", "points", "star", "faint"] = "line"
    band: ArrayLike | None = None  # half the width of a shaded band around y


@dataclass(frozen=True)
class Chart:
    """`limits` are drawn in red and `marks` in grey; both map a label to a level."""

    title: str
    series: Sequence[Series]
    limits: dict[str, float] = field(default_factory=dict)
    marks: dict[str, float] = field(default_factory=dict)
    x_label: str = TIME_LABEL
    log_y: bool = False
    shaded: Sequence[tuple[float, float]] = ()  # the spans of injected faults
    names: Mapping[int, str] = field(default_factory=dict)  # of the levels of a code
    stacked: Sequence["Chart"] = ()  # are drawn in its place, over one axis of time


def limit_lines(levels: Iterable[float]) -> dict[str, float]:
    return {f"limit {level:.4g}": level for level in levels if np.isfinite(level)}


def overlay(name: str, levels: Iterable[float], traces: Mapping[str, Trace]) -> Chart:
    """One signal of several runs, by their labels."""
    series = [Series(label, each["time_s"], each[name]) for label, each in traces.items()]
    return Chart(name, series, limit_lines(levels))


def to_svg(*charts: Chart, titled: bool = False) -> bytes:
    """Several are stacked over one axis of time, each with its title. One has it if `titled`."""
    charts = tuple(each for chart in charts for each in chart.stacked or [chart])
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

    style: Any = {"font.size": 9, "text.parse_math": False, "svg.hashsalt": "cellwright"}
    with matplotlib.rc_context(style):
        height = _BELOW_IN + _EACH_IN * len(charts)
        figure = Figure(figsize=(9, height))
        places = {"left": 0.09, "right": 0.81, "bottom": _BELOW_IN / height, "hspace": 0.08}
        places["top"] = 1 - _ABOVE_IN / height
        stack = figure.subplots(len(charts), sharex=True, squeeze=False, gridspec_kw=places)[:, 0]
        for axes, chart in zip(stack, charts, strict=True):
            _fill(axes, chart)
            axes.set_ylabel(chart.title if titled or len(charts) > 1 else "")
        stack[-1].set_xlabel(charts[-1].x_label)
        image = io.BytesIO()
        # A long label or a tall legend enlarges the picture, instead of being cut off.
        to_inches = figure.dpi_scale_trans.inverted()
        legends = (x.get_legend().get_window_extent().transformed(to_inches) for x in stack)
        whole = Bbox.union([figure.bbox_inches, *(each.padded(_PAD_IN) for each in legends)])
        figure.savefig(image, format="svg", metadata={"Date": None}, bbox_inches=whole)
    return image.getvalue()


def _fill(axes: "Axes", chart: Chart) -> None:
    import matplotlib

    for series in chart.series:
        _draw(axes, series)
    for levels, colour, line in ((chart.limits, "#c62828", "--"), (chart.marks, "#555", ":")):
        for label, level in levels.items():
            axes.axhline(level, color=colour, linestyle=line, linewidth=1, label=label)
    for count, span in enumerate(chart.shaded):
        axes.axvspan(*span, color="#f9a825", alpha=0.25, label="_" if count else "fault")
    if chart.log_y and any(np.any(np.asarray(series.y) > 0) for series in chart.series):
        axes.set_yscale("log")
        lowest, highest = axes.get_ylim()
        if highest < 300 * lowest:
            axes.yaxis.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(matplotlib.ticker.NullFormatter())
    else:
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    linear: tuple[Literal["x", "y"], ...] = ("x",) if chart.log_y else ("x", "y")
    for axis in linear:
        if all(np.asarray(getattr(series, axis)).dtype.kind == "i" for series in chart.series):
            axes.locator_params(axis=axis, integer=True, min_n_ticks=1)  # rounds, trials and cells
    if chart.names:
        axes.set_yticks([*chart.names], chart.names.values(), fontsize=7)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw(axes: "Axes", series: Series) -> None:
    x, y = np.asarray(series.x), np.asarray(series.y)
    kept = _keep_extremes(y)
    x, y = x[kept], y[kept]
    styles: dict[str, dict[str, Any]] = {
        "line": {},
        "steps": {"drawstyle": "steps-post"},
        "dashed": {"linestyle": "--"},
        "points": {"linestyle": "none", "marker": "o", "markersize": 3},
        "star": {"linestyle": "none", "marker": "*", "markersize": 11},
        "faint": {"color": "#999", "alpha": 0.4, "zorder": 1},
    }
    (line,) = axes.plot(x, y, label=series.label, linewidth=1.1, **styles[series.style])
    if series.band is not None:
        band = np.asarray(series.band)[kept]
        axes.fill_between(x, y - band, y + band, color=line.get_color(), alpha=0.2, linewidth=0)


def _keep_extremes(y: np.ndarray) -> np.ndarray:
    """Thins a long series without hiding its peaks."""
    everything = np.arange(len(y))
    if len(y) <= _MOST_POINTS:
        return everything
    bins = np.array_split(everything, _MOST_POINTS // 2)
    return np.unique([part[pick(y[part])] for part in bins for pick in (np.argmin, np.argmax)])
