"""A result as a few lines on the terminal."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from cellwright.common.text import amount
from cellwright.hil.campaign import Campaign
from cellwright.hil.comparison import Comparison
from cellwright.hil.fmea.results import Fmea
from cellwright.hil.report.pages import flatten, format_duration, format_value
from cellwright.hil.report.result import Result

_TABLE_COLUMNS = 100
_SHOWN_ROWS = 8
_log = logging.getLogger(__name__)


def print_result(result: Result, report: Path) -> None:
    console = _console()
    timing, counted = result.timing, result.timing.instructions
    solver = f" with {result.solver}" if result.solver else ""
    precision = ", in single precision" if result.precision == "single" else ""
    quick = " (tuned with --quick)" if result.quick else ""
    title = f"  {result.design} on {result.target}{solver}{precision}{quick}"
    console.print(Text.assemble(_verdict(result.verdict), title))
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
        "protection": "; ".join(
            f"{x.diagnosis} ({x.tier}, {amount(x.samples, 'sample')} from {x.first_s:g} s)"
            for x in result.interventions
        ),
        **{f"fault {i}": f"{f.label}. {f.observed}" for i, f in enumerate(result.faults)},
        **{name: format_value(value) for name, value in flatten(result.metrics)},
    }
    if timing.response_s.max is None:
        rows["response"], rows["compute"] = "no step was answered", ""
    width = max(map(len, rows))
    for name, text in rows.items():
        if text:
            console.print(f"  {name:<{width}}  {text}")
    for each in result.warnings:
        _log.warning("Warning: %s", each)
    _close(result.not_judged, report)


def print_table(rows: Mapping[str, Result | str], out: Path) -> None:
    """A row is a design's result, or the error that kept it from running."""
    titles = "Budget", "Worst response", "Flash (KiB)", "RAM (KiB)", "Heap (KiB)"
    table = Table("Design", *(Column(t, justify="right") for t in titles), "Verdict", box=None)
    notes, results = [], [row for row in rows.values() if isinstance(row, Result)]
    for name, row in rows.items():
        if isinstance(row, str):
            table.add_row(name, *["-"] * len(titles), _verdict("error"))
            notes.append(f"{name}: {row}")
            continue
        times_s = row.timing.budget_s, row.timing.response_s.max
        times = ("-" if each is None else format_duration(each) for each in times_s)
        sizes = (row.memory.get(f"{part}_bytes") for part in ("flash", "ram", "heap"))
        shown = (f"{size / 1024:,.1f}" if size else "-" for size in sizes)
        table.add_row(name, *times, *shown, _verdict(row.verdict))
        notes += [f"{name}: {failure}" for failure in row.failures]
    console = _console()
    console.width = max(console.width, _TABLE_COLUMNS)
    console.print(table)
    for note in notes:
        console.print(note, style="red")
    for each in dict.fromkeys(each for row in results for each in row.not_judged):
        names = ", ".join(row.design for row in results if each in row.not_judged)
        console.print(f"Not judged in {names}: {each}")
    if results:
        console.print(f"On {results[0].target}; times are {results[0].timing.source}.", end=" ")
        console.print(f"Reports: {out}/DESIGN/report.html")


def print_campaign(campaign: Campaign, report: Path) -> None:
    print(f"{campaign.verdict.upper()}  {campaign.design}: {campaign.headline}")
    for run in campaign.worst(3):
        margins = ", ".join(f"{name} by {value:.4g}" for name, value in run.margins.items())
        passed = f"kept the limit on {margins}" if margins else "passed"
        print(f"  seed {run.seed}: {' '.join(run.failures) or passed}")
    for line in campaign.comparison():
        print(f"  {line}")
    _close(campaign.not_judged, report)


def print_comparison(comparison: Comparison, report: Path) -> None:
    console, yardstick = _console(), comparison.yardstick
    console.width = max(console.width, _TABLE_COLUMNS)
    title = f"  {comparison.design}: its laws on {comparison.count} plants, with 95 % intervals"
    console.print(Text.assemble(_verdict(comparison.verdict), title))
    table = Table(
        "law", f"median {comparison.metric}", f"ratio to {yardstick}", "failures", box=None
    )
    signal = next(iter(comparison.laws[comparison.law].least_margins), None)
    table.add_column(f"least margin of {signal}" if signal else "")
    for name, entry in comparison.laws.items():
        ratio = entry.ratios[yardstick].text(3) if name != yardstick else "1"
        least = f"{entry.least_margins[signal]:.4f}" if signal else ""
        table.add_row(name, entry.median.text(), ratio, str(entry.failures), least)
    console.print(table)
    for line in comparison.findings():
        console.print(line)
    _close(comparison.not_judged, report)


def print_fmea(fmea: Fmea, report: Path) -> None:
    print(f"{fmea.verdict.upper()}  {fmea.design}: {fmea.headline}")
    for failure in fmea.failures:
        print(f"  - {failure}")
    harmful = fmea.preventable_harm()
    for row in harmful[:_SHOWN_ROWS]:
        print(f"  {row.label} at {row.onset_s:g} s: {row.worst_text}")
    if len(harmful) > _SHOWN_ROWS:
        print(f"  and {len(harmful) - _SHOWN_ROWS} more")
    for signal, rows in fmea.unseen().items():
        print(f"No sensor shows {signal}. Its worst value under each kind of fault:")
        for row in rows[:_SHOWN_ROWS]:
            worst = f"{row.extreme(signal).value:.4f}"
            print(f"  {row.part}: {row.label}, from {row.onset_s:g} s: {worst}")
        if fmea.hostile():
            print(f"Under a hostile law, since protection cannot see {signal}:")
        for row in fmea.hostile():
            found = row.extreme(signal)
            print(
                f"  {row.label}: {found.value:.4f}{', which is harm' * (found.harm_s is not None)}"
            )
    if gaps := dict.fromkeys(each.label for each in fmea.beyond_software if each.harmful):
        print(f"Only hardware can prevent the harm from: {'; '.join(gaps)}.")
    _close(fmea.not_judged, report)


def _close(not_judged: Sequence[str], report: Path) -> None:
    if not_judged:
        print("Not judged:", *not_judged, sep="\n  - ")
    print(f"Report: {report}")


def _console() -> Console:
    return Console(highlight=False, markup=False, emoji=False, soft_wrap=True)


def _verdict(word: str) -> Text:
    return Text(word.upper(), "bold green" if word == "pass" else "bold red")
