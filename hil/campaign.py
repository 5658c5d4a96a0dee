"""One controller against many plants: the pass rate, the worst runs, and their report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel

from cellwright.codegen.storage import write_together
from cellwright.hil import verdict
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series, limit_lines
from cellwright.hil.report.pages import flatten, render_page
from cellwright.hil.trace import Trace


class Run(BaseModel):
    seed: int
    failures: list[str]
    margins: dict[str, float]  # how far inside each limit it stayed
    metrics: dict[str, Any]

    @classmethod
    def judge(cls, seed: int, experiment: Experiment, trace: Trace, metrics: dict) -> Self:
        failures = verdict.limit_failures(experiment, trace)
        failures += verdict.guard_failures(experiment, trace)
        failures += verdict.fault_failures(experiment, trace)
        margins = verdict.margins(experiment, trace)
        return cls(seed=seed, failures=failures, margins=margins, metrics=metrics)


class Campaign(BaseModel):
    format: Literal[1] = 1
    design: str
    solver: str | None
    quick: bool
    verdict: Literal["pass", "fail"]
    passes: int
    pass_rate: float
    pass_rate_95: tuple[float, float]  # Clopper and Pearson's interval
    settings: dict[str, Any]
    runs: list[Run]

    @classmethod
    def of(cls, runs: list[Run], **facts: Any) -> Self:
        from scipy.stats import binomtest

        passes = sum(not run.failures for run in runs)
        return cls(
            verdict="pass" if passes == len(runs) else "fail",
            passes=passes,
            pass_rate=passes / len(runs),
            pass_rate_95=tuple(binomtest(passes, len(runs)).proportion_ci()),
            runs=runs,
            **facts,
        )

    @property
    def headline(self) -> str:
        lower, upper = self.pass_rate_95
        return (
            f"{self.passes} of {len(self.runs)} runs passed, {self.pass_rate:.1%} "
            f"(95 % confidence: {lower:.1%} to {upper:.1%})"
        )

    def worst(self, count: int) -> list[Run]:
        """Failed runs first; then in turn the run nearest each limit, whose units differ."""
        margins = np.array([list(run.margins.values()) for run in self.runs])
        ranks = margins.argsort(axis=0, kind="stable").argsort(axis=0)
        nearness = ranks.min(axis=1, initial=len(self.runs))
        order = sorted(
            range(len(self.runs)), key=lambda i: (not self.runs[i].failures, nearness[i])
        )
        return [self.runs[i] for i in order[:count]]

    def metric_spreads(self) -> dict[str, list[float]]:
        """For each numeric metric: how many runs have it, then least, median, mean and most."""
        columns: dict[str, list[float]] = {}
        for name, value in (pair for run in self.runs for pair in flatten(run.metrics)):
            if isinstance(value, int | float):
                columns.setdefault(name, []).append(float(value))
        return {
            name: [len(values), *(float(of(values)) for of in (np.min, np.median, np.mean, np.max))]
            for name, values in columns.items()
        }


def write_campaign(
    folder: Path, campaign: Campaign, experiment: Experiment, worst: Mapping[int, Trace]
) -> None:
    share = 100 * np.arange(1, len(campaign.runs) + 1) / len(campaign.runs)
    margins = [
        Chart(
            f"Margin to the limit on {name}",
            [Series("runs", share, sorted(run.margins[name] for run in campaign.runs), "points")],
            {"limit": 0},
            x_label="share of runs (%)",
        )
        for name in campaign.runs[0].margins
    ]
    signals = _overlays(experiment, worst)
    page = render_page("campaign.html.j2", campaign=campaign, margins=margins, signals=signals)
    record = campaign.model_dump_json(indent=1) + "\n"
    write_together({folder / "campaign.html": page, folder / "campaign.json": record}, durable=True)


def _overlays(experiment: Experiment, traces: Mapping[int, Trace]) -> Sequence[Chart]:
    return [
        Chart(
            name,
            [Series(f"seed {seed}", each["time_s"], each[name]) for seed, each in traces.items()],
            limit_lines(levels),
        )
        for name, levels in experiment.judged.items()
    ]
