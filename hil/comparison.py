"""Several laws on the same plants: their figures with intervals, and their report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel

from cellwright.common.storage import Content, write_together
from cellwright.hil.campaign import Run, not_judged_in, pass_rate_95
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series, overlay, to_svg
from cellwright.hil.report.pages import flatten, format_value, render_page
from cellwright.hil.trace import Trace

IDEAL = "ideal"
_RESAMPLES = 4000


class Median(BaseModel):
    """With a 95 % interval from resampling the plants. None stands for runs that never finished."""

    value: float | None  # the median, where a run that never reaches its goal counts as the slowest
    interval_95: tuple[float | None, float | None]  # its 95 % interval, from resampling the plants

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        drawn = np.random.default_rng(0).choice(values, (_RESAMPLES, len(values)))
        ends = np.quantile(np.median(drawn, axis=1), (0.025, 0.975), method="nearest")
        value, lower, upper = (
            float(x) if np.isfinite(x) else None for x in (np.median(values), *ends)
        )
        return cls(value=value, interval_95=(lower, upper))

    def text(self, digits: int = 4) -> str:
        value, lower, upper = (
            "none" if x is None else format_value(float(f"{x:.{digits}g}"))
            for x in (self.value, *self.interval_95)
        )
        return f"{value} ({lower} to {upper})"


class Entry(BaseModel):
    failures: int  # the number of runs that failed
    pass_rate_95: tuple[float, float]  # the 95 % confidence interval of the pass rate
    median: Median  # the median of the metric
    ratios: dict[str, Median]  # its ratio to each other law's, taken plant by plant
    wins: dict[str, int]  # the number of plants on which it beat each other law
    least_margins: dict[str, float]  # the least margin to each limit
    median_margins: dict[str, Median]  # the median margin to each limit
    runs: list[Run]  # each run, as in a campaign

    @classmethod
    def of(cls, runs: Sequence[Run], own: np.ndarray, others: Mapping[str, np.ndarray]) -> Self:
        failures = sum(bool(run.failures) for run in runs)
        margins = {name: np.array([run.margins[name] for run in runs]) for name in runs[0].margins}
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = {name: np.where(own == each, 1, own / each) for name, each in others.items()}
        return cls(
            failures=failures,
            pass_rate_95=pass_rate_95(len(runs) - failures, len(runs)),
            median=Median.of(own),
            ratios={name: Median.of(each) for name, each in ratios.items()},
            wins={name: int(np.sum(own < each)) for name, each in others.items()},
            least_margins={name: each.min() for name, each in margins.items()},
            median_margins={name: Median.of(each) for name, each in margins.items()},
            runs=list(runs),
        )


class TradeOff(BaseModel):
    """Two metrics on the typical plant, as each law's margin is shifted from its own."""

    metrics: tuple[str, str]  # the names of two metrics
    shifts: tuple[float, ...]  # what was added to each law's own margin
    # for each law and shift, both metrics on the typical plant
    curves: dict[str, list[tuple[float, float]]] = {}

    def chart(self) -> Chart:
        series = [Series(name, *np.transpose(each)) for name, each in self.curves.items()]
        own = self.shifts.index(0)
        points = np.transpose([each[own] for each in self.curves.values()])
        series.append(Series("unshifted", points[0], points[1], "points"))
        return Chart(self.metrics[1], series, x_label=self.metrics[0])


class Comparison(BaseModel):
    format: Literal[1] = 1  # the number of this format
    design: str  # the design's name
    law: str  # the design's own law, whose runs decide the verdict
    metric: str  # the name of the metric that ranks the laws, for which lower is better
    quick: bool  # whether --quick was given
    verdict: Literal["pass", "fail"]  # `pass` or `fail`
    laws: dict[str, Entry]  # the figures of each law
    settings: dict[str, Any]  # the value of every key of the design
    trade_off: TradeOff | None = None  # how the laws trade two metrics, if the design has two
    not_judged: list[str] = []  # a sentence for each thing that the verdict left out
    also: dict[str, Literal["lower", "higher"]] = {}  # more metrics, and which way is better

    @classmethod
    def of(cls, runs: Mapping[str, Sequence[Run]], law: str, metric: str, **facts: Any) -> Self:
        values = {name: _values(each, metric) for name, each in runs.items()}
        laws = {
            name: Entry.of(each, values[name], {k: v for k, v in values.items() if k != name})
            for name, each in runs.items()
        }
        verdict: Any = "fail" if laws[law].failures else "pass"
        facts["not_judged"] = not_judged_in(runs[law])
        return cls(law=law, metric=metric, verdict=verdict, laws=laws, **facts)

    @property
    def count(self) -> int:
        return len(self.laws[self.law].runs)

    @property
    def yardstick(self) -> str:
        return IDEAL if IDEAL in self.laws else self.law

    @property
    def typical_seed(self) -> int:
        runs = self.laws[self.law].runs
        return runs[np.argsort(_values(runs, self.metric), kind="stable")[len(runs) // 2]].seed

    def findings(self) -> list[str]:
        """The design's own law against each other, whichever is the better."""
        own, lines = self.laws[self.law], []
        for name, ratio in own.ratios.items():
            lost = self.laws[name].wins[self.law]
            values = _values([*own.runs, *self.laws[name].runs], self.metric)
            lines.append(
                f"Plant by plant, {self.law} has {ratio.text(3)} times the {self.metric} of "
                f"{name}; {name} wins on {lost} of {self.count} plants."
                if np.isfinite(values).any()
                else f"Neither {self.law} nor {name} has a {self.metric} on any plant."
            )
            for metric in self.trade_off.metrics if self.trade_off else ():
                ours, theirs = (_values(self.laws[x].runs, metric).mean() for x in (self.law, name))
                means = f"{ours:.4g} with {self.law}, and {theirs:.4g} with {name}"
                lines.append(f"The mean {metric} is {means}.")
            for metric, better in self.also.items():
                ours, theirs = (_values(self.laws[x].runs, metric).mean() for x in (self.law, name))
                winner = self.law if (ours < theirs) == (better == "lower") else name
                means = f"{ours:.4g} with {self.law}, and {theirs:.4g} with {name}"
                lines.append(
                    f"The mean {metric} is {means}"
                    + f", so {winner} wins" * bool(ours != theirs)
                    + "."
                )
        return lines


def _values(runs: Sequence[Run], metric: str) -> np.ndarray:
    found = (dict(flatten(run.metrics)).get(metric) for run in runs)
    return np.array([np.inf if each is None else each for each in found], float)


def _panel(name: str, ends: tuple[float, float], typical: Mapping[str, Trace]) -> Chart:
    """The second law is dashed, since a pupil would otherwise hide its teacher."""
    chart = overlay(name, ends, typical)
    series = [replace(x, style="dashed") if k == 1 else x for k, x in enumerate(chart.series)]
    return replace(chart, series=series)


def write_comparison(
    folder: Path, comparison: Comparison, experiment: Experiment, typical: Mapping[str, Trace]
) -> None:
    picture = to_svg(*(_panel(name, ends, typical) for name, ends in experiment.overlaid.items()))
    share = 100 * np.arange(1, comparison.count + 1) / comparison.count

    def spread(title: str, values: Mapping[str, Any], limits: dict[str, float]) -> Chart:
        series = [Series(name, share, np.sort(each), "points") for name, each in values.items()]
        return Chart(title, series, limits, x_label="share of plants (%)")

    runs = {name: entry.runs for name, entry in comparison.laws.items()}
    charts = [
        spread(comparison.metric, {k: _values(v, comparison.metric) for k, v in runs.items()}, {})
    ]
    for name in (limit.signal for limit in experiment.limits):
        margins = {law: [run.margins[name] for run in each] for law, each in runs.items()}
        charts.append(spread(f"Margin to the limit on {name}", margins, {"limit": 0}))
    files: dict[Path, Content] = {
        folder / "compare.svg": picture,
        folder / "compare.html": render_page(
            "compare.html.j2", comparison=comparison, picture=picture, charts=charts
        ),
        folder / "compare.json": comparison.model_dump_json(indent=1) + "\n",
    }
    write_together(files, durable=True)
