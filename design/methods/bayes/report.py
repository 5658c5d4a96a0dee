"""What a trial notes of its run, and what the report makes of a study."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cellwright.design.methods.bayes.tuner import is_safe
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series, limit_lines
from cellwright.hil.trace import Trace

MARGINS = "least_margin"
_SKETCH_POINTS = 60


def sketch(experiment: Experiment, trace: Trace) -> dict[str, str]:
    """As text, so that the artifacts do not spend a line on each number."""
    kept = np.linspace(0, len(trace) - 1, _SKETCH_POINTS).astype(int)
    return {
        name: " ".join(map("{:g}".format, trace[name][kept].round(4)))
        for name in ("time_s", *experiment.judged)
    }


def least(margins: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {name: min(each[name] for each in margins) for name in margins[0]}


def metrics(trials: list[dict], wishes: int) -> dict[str, Any]:
    ran = [trial for trial in trials if trial["objective"]]
    unsafe = sum(not is_safe(trial, wishes) for trial in ran)
    found: dict[str, Any] = {
        "trials": len(trials),
        "unsafe": unsafe,
        "failed": len(trials) - len(ran),
    }
    if all(MARGINS in trial["note"] for trial in ran):
        found["least_margin"] = least([trial["note"][MARGINS] for trial in ran])
    return {"tuning": found}


def charts(experiment: Experiment, record: dict[str, Any], wishes: int) -> list[Chart]:
    ran = {index: trial for index, trial in enumerate(record["trials"]) if trial["objective"]}

    def line(index: int, name: str, label: str, style: Any) -> Series:
        x, y = (np.array(ran[index]["note"][key].split(), float) for key in ("time_s", name))
        return Series(label, x, y, style)

    charts = []
    for name, levels in experiment.judged.items():
        series = [line(i, name, "_" if n else "trials", "faint") for n, i in enumerate(ran)]
        series += [line(0, name, "untuned", "line")] if 0 in ran else []
        series.append(line(record["best"], name, "tuned", "line"))
        # A limit that no trial came near would only flatten the picture.
        values = np.concatenate([np.asarray(each.y) for each in series])
        middle, span = (values.max() + values.min()) / 2, 0.7 * np.ptp(values)
        charts.append(
            Chart(
                f"Trials: {name}",
                series,
                limit_lines(x for x in levels if abs(x - middle) <= span),
            )
        )
    groups = {
        "safe": [i for i in ran if is_safe(ran[i], wishes)],
        "unsafe": [i for i in ran if not is_safe(ran[i], wishes)],
    }
    points = [Series(k, v, [ran[i]["objective"] for i in v], "points") for k, v in groups.items()]
    best = record["best"]
    points.append(Series("chosen", [best], [ran[best]["objective"]], "star"))
    return [*charts, Chart("Objective", points, x_label="trial")]
