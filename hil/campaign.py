"""One controller against many plants: the pass rate, the worst runs, and their report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel

from cellwright.common.storage import write_together
from cellwright.hil import verdict
from cellwright.hil.experiment import Experiment
from cellwright.hil.interventions import interventions
from cellwright.hil.report.charts import Chart, Series, overlay
from cellwright.hil.report.pages import flatten, render_page
from cellwright.hil.trace import Trace

NO_LINK = "Timing and the serial link, since the controller ran in process. `run` judges those."


def pass_rate_95(passes: int, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's interval."""
    from scipy.stats import binomtest

    lower, upper = binomtest(passes, runs).proportion_ci()
    return lower, upper


class Run(BaseModel):
    seed: int  # the seed that drew the plant
    failures: list[str]  # a sentence for each failure
    margins: dict[str, float]  # the least distance to each limit, which is negative beyond it
    metrics: dict[str, Any]  # the design's own figures
    diagnoses: list[str] = []  # what protection diagnosed
    not_judged: list[str] = []  # a sentence for each thing that the verdict left out

    @classmethod
    def judge(
        cls,
        seed: int,
        experiment: Experiment,
        trace: Trace,
        metrics: dict,
        rerun: verdict.Rerun | None = None,
    ) -> Self:
        found = verdict.judge(experiment, trace, rerun)
        return cls(
            seed=seed,
            failures=found.failures,
            margins=verdict.margins(experiment, trace),
            metrics=metrics,
            diagnoses=[each.diagnosis for each in interventions(experiment.controller, trace)],
            not_judged=found.not_judged,
        )

    def cut_short(self, cause: str) -> Self:
        """Part of a run has a part of its cost, which must not pass for a low one."""
        update = {"failures": [cause, *self.failures], "metrics": dict.fromkeys(self.metrics)}
        return self.model_copy(update=update)


def not_judged_in(runs: Sequence[Run]) -> list[str]:
    counts = Counter(each for run in runs for each in run.not_judged)
    return [
        *(x if n == len(runs) else f"{x} ({n} of {len(runs)} runs)" for x, n in counts.items()),
        NO_LINK,
    ]


class LimiterAlone(BaseModel):
    """The same plants under full command, which protection turns into CC-CV."""

    metric: str  # the name of the metric to compare, for which lower is better
    runs: list[Run]  # each run


class Campaign(BaseModel):
    format: Literal[1] = 1  # the number of this format
    design: str  # the design's name
    solver: str | None  # the solver, if the law has one
    quick: bool  # whether --quick was given
    verdict: Literal["pass", "fail"]  # `pass` or `fail`
    passes: int  # the number of runs that passed
    pass_rate: float  # their share
    pass_rate_95: tuple[float, float]  # its Clopper-Pearson 95 % confidence interval
    settings: dict[str, Any]  # the value of every key of the design
    runs: list[Run]  # each run
    # for the two circuit MPCs, the same plants under full command, which is CC-CV
    limiter_alone: LimiterAlone | None = None
    not_judged: list[str] = []  # a sentence for each thing that the verdict left out

    @classmethod
    def of(cls, runs: list[Run], **facts: Any) -> Self:
        passes = sum(not run.failures for run in runs)
        return cls(
            verdict="pass" if passes == len(runs) else "fail",
            passes=passes,
            pass_rate=passes / len(runs),
            pass_rate_95=pass_rate_95(passes, len(runs)),
            runs=runs,
            not_judged=not_judged_in(runs),
            **facts,
        )

    @property
    def headline(self) -> str:
        lower, upper = self.pass_rate_95
        return (
            f"{self.passes} of {len(self.runs)} runs passed, {self.pass_rate:.1%} "
            f"(95 % confidence: {lower:.1%} to {upper:.1%})"
        )

    def comparison(self) -> list[str]:
        if self.limiter_alone is None:
            return []
        metric, lines, columns = self.limiter_alone.metric, [], []
        rivals = {"the law": self.runs, "the limiter alone (CC-CV)": self.limiter_alone.runs}
        for name, runs in rivals.items():
            values = np.array([run.metrics.get(metric) or np.inf for run in runs])
            columns.append(values)
            passes, there = sum(not run.failures for run in runs), values[np.isfinite(values)]
            spread = (
                f" (median {np.median(there):.0f}, most {there.max():.0f})" if len(there) else ""
            )
            lines.append(f"{name}: {passes} runs passed, and {len(there)} have a {metric}{spread}")
        wins = int(np.sum(columns[1] < columns[0]))
        return [*lines, f"the limiter alone is faster in {wins} of {len(self.runs)} runs"]

    def diagnosis_counts(self) -> dict[str, int]:
        """In how many runs protection gave each diagnosis."""
        return dict(Counter(name for run in self.runs for name in run.diagnoses))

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
    labelled = {f"seed {seed}": trace for seed, trace in worst.items()}
    signals = [overlay(name, levels, labelled) for name, levels in experiment.overlaid.items()]
    page = render_page("campaign.html.j2", campaign=campaign, margins=margins, signals=signals)
    record = campaign.model_dump_json(indent=1) + "\n"
    write_together({folder / "campaign.html": page, folder / "campaign.json": record}, durable=True)
