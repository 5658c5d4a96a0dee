"""A result as a few lines on the terminal."""

from pathlib import Path

from rich.console import Console
from rich.text import Text

from cellwright.hil.campaign import Campaign
from cellwright.hil.report import flatten, format_duration, format_value
from cellwright.hil.result import Result


def print_result(result: Result, report: Path) -> None:
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    timing, counted = result.timing, result.timing.instructions
    colour = "green" if result.verdict == "pass" else "red"
    solver = f" with {result.solver}" if result.solver else ""
    quick = " (tuned with --quick)" if result.quick else ""
    title = f"  {result.design} on {result.target}{solver}{quick}"
    console.print(Text.assemble((result.verdict.upper(), f"bold {colour}"), title))
    for failure in result.failures:
        console.print(f"  - {failure}", style="red")
    rows = {
        "steps": f"{result.steps} of {result.planned_steps}; {timing.misses} late, "
        f"{result.fallback_steps} on the fallback",
        "response": f"worst {format_duration(timing.response_s.max)} of "
        f"{format_duration(timing.budget_s)} ({timing.source})",
        "compute": f"median {format_duration(timing.compute_s.p50)}, "
        f"worst {format_duration(timing.compute_s.max)} ({timing.source})",
        "instructions": f"median {counted.p50:,.0f}, worst {counted.max:,.0f}" if counted else "",
        "memory": ", ".join(
            f"{name.removesuffix('_bytes').replace('_', ' ')} {size / 1024:,.1f} KiB"
            for name, size in result.memory.items()
        ),
        **{name: format_value(value) for name, value in flatten(result.metrics)},
    }
    width = max(map(len, rows))
    for name, text in rows.items():
        if text:
            console.print(f"  {name:<{width}}  {text}")
    console.print(f"Report: {report}")


def print_campaign(campaign: Campaign, report: Path) -> None:
    print(f"{campaign.verdict.upper()}  {campaign.design}: {campaign.headline}")
    for run in campaign.worst(3):
        margins = ", ".join(f"{name} {value:.4g}" for name, value in run.margins.items())
        print(f"  seed {run.seed}: {' '.join(run.failures) or f'nearest its limits ({margins})'}")
    print(f"Report: {report}")
