"""The files that a run leaves: trace.csv, result.json, junit.xml and report.html."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from cellwright.codegen.protection.findings import requested
from cellwright.common.storage import Content, write_together
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series, limit_lines, to_svg
from cellwright.hil.report.result import Result
from cellwright.hil.trace import Trace


def write_run(
    folder: Path, result: Result, trace: Trace, sections: Mapping[str, Sequence[Chart]] | None
) -> None:
    """Without `sections`, the report has no charts at all."""
    times = [Series(name, trace["time_s"], trace[f"{name}_s"]) for name in ("response", "compute")]
    title = f"Time for each step, {result.timing.source} (s)"
    timing = Chart(title, times, {"budget": result.timing.budget_s}, log_y=True)
    shown = timing if result.steps and sections is not None else None
    page = render_page("run.html.j2", result=result, sections=sections or {}, timing_chart=shown)
    files: dict[Path, Content] = {
        folder / "trace.csv": trace.to_csv(),
        folder / "junit.xml": result.to_junit(),
        folder / "report.html": page,
        folder / "result.json": result.model_dump_json(indent=2) + "\n",
    }
    write_together(files, durable=True)


def signal_chart(
    experiment: Experiment,
    trace: Trace,
    name: str,
    title: str,
    marks: Mapping[str, float] | None = None,
) -> Chart:
    """A traced signal against its limits, or an input against its range."""
    held = any(output.name == name for output in experiment.controller.outputs)
    series = Series(name, trace["time_s"], trace[name], "steps" if held else "line")
    asked = []
    if (
        held
        and requested(name) in trace
        and np.any(np.abs(trace[requested(name)] - trace[name]) > 0)
    ):
        asked = [Series("before protection", trace["time_s"], trace[requested(name)], "faint")]
    return Chart(
        title, [series, *asked], limit_lines(experiment.judged.get(name, ())), dict(marks or {})
    )


def render_page(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        autoescape=True,
    )
    environment.filters.update(
        svg=lambda chart: base64.b64encode(to_svg(chart)).decode(),
        base64=lambda content: base64.b64encode(content).decode(),
        duration=format_duration,
        value=format_value,
        flatten=flatten,
    )
    return environment.get_template(template).render(**values)


def flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            for index, table in enumerate(value):
                given = {key: each for key, each in table.items() if each is not None}
                yield from flatten(given, f"{prefix}{name}.{index}.")
        else:
            yield f"{prefix}{name}", value


def format_duration(seconds: float | None) -> str:
    if seconds is None:
        return "none"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{format_value(float(f'{seconds * scale:.3g}'))} {unit}"


def format_value(value: Any) -> str:
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ", ".join(map(format_value, value)) or "none"
    if isinstance(value, int) or (isinstance(value, float) and 1e3 <= abs(value) < 1e12):
        return f"{value:,.0f}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
