"""What each fault did, whether software could have prevented it, and the report."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel

from cellwright.codegen.controller import Status
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.common.storage import write_together
from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.kinds import RUNAWAYS
from cellwright.hil.fmea.cases import Case
from cellwright.hil.harm import Extreme, extremes, first_harm_s
from cellwright.hil.interventions import first_opening, first_trip
from cellwright.hil.report.charts import overlay
from cellwright.hil.report.pages import render_page
from cellwright.hil.trace import Trace

Excuse = Literal["lost", "stuck on", "drift", "bias from the start", "load", "law"]

_HARDWARE: dict[Excuse, str] = {
    "lost": "Feedback from the actuator, such as a flow switch, and a cut-out of its own.",
    "stuck on": "A second way to cut its power: a contactor that a trip opens, or a thermal fuse.",
    "drift": "A second, independent sensor, or a comparator with its own reference.",
    "bias from the start": "A second, independent sensor, or a check against a reference.",
    "load": "A contactor or a power limit for the load, which a trip operates.",
}


class Row(Case):
    worst: list[Extreme]  # each signal that has a limit
    diagnosis: str | None  # what tripped the firmware, or else the first reading that it rejected
    diagnosed_s: float | None  # when that happened
    harm: bool  # whether there was harm
    harm_s: float | None  # when it began
    # why no firmware could prevent harm from this fault. A load is blamed only if a run with the
    # safe outputs does harm too, and the firmware's run is worse by no more than `allowed`. It is
    # `law` if a hostile law harmed only signals that no sensor shows
    beyond_software: Excuse | None
    # the error of the plant's model, if that ended the run, which counts as harm
    error: str | None = None

    @classmethod
    def judge(
        cls,
        case: Case,
        experiment: Experiment,
        trace: Trace,
        error: str | None,
        in_safe_state: Callable[[], list[Extreme]],
    ) -> Self:
        """`in_safe_state` runs the same plant with the safe outputs from the onset. A plant that
        its model cannot follow counts as harmed.
        """
        worst = extremes(experiment, trace)
        harm_s, excuse = first_harm_s(worst), _excuse(case, experiment, trace)
        # Under a hostile law only protection is left, and it works from the sensors.
        if case.part == "law" and harm_s is not None and not error:
            excuse = "law" if all(x.unseen or x.harm_s is None for x in worst) else None
        if excuse is None and harm_s is not None and _no_worse(worst, in_safe_state()):
            excuse = "load"
        if harm_s is None and error:
            harm_s = float(trace["time_s"][-1])
        lost = np.flatnonzero(trace["status"] == Status.bad_measurement)
        found = first_trip(experiment.controller, trace)
        found = first_opening(experiment.controller, trace) or found
        found = found or ((lost[0], Diagnosis.reading_lost) if len(lost) else None)
        return cls(
            **case.model_dump(),
            worst=worst,
            diagnosis=found[1].name if found else None,
            diagnosed_s=trace["time_s"][found[0]] if found else None,
            harm=harm_s is not None,
            harm_s=harm_s,
            beyond_software=excuse,
            error=error,
        )

    @property
    def severity(self) -> float:
        return max(map(_severity, self.worst), default=0)

    def extreme(self, signal: str) -> Extreme:
        return next(each for each in self.worst if each.signal == signal)

    @property
    def worst_text(self) -> str:
        """A signal that no sensor shows has a column of its own, so it is named only for harm."""
        named = [each for each in self.worst if not each.unseen or each.harm_s is not None]
        if not named:
            return "no signal has a limit"
        worst = max(named, key=_severity)
        return f"{worst.signal} {worst.value:.4g}"


def _severity(extreme: Extreme) -> float:
    return extreme.excess / (extreme.allowed or 1)


def _excuse(case: Case, experiment: Experiment, trace: Trace) -> Excuse | None:
    """A bias that begins while the processor is not running is there when it starts."""
    if case.part == "actuator":
        guarded = {each.name for each in experiment.controller.outputs if each.guarded}
        if case.fault in RUNAWAYS or case.signal in guarded:
            return None
        return "lost" if case.fault == "lost" else "stuck on"
    if case.fault == "drift":
        return "drift"
    before = trace["status"][trace["time_s"] < case.onset_s][-2:]
    is_new = not len(before) or Status.no_reply in before
    return "bias from the start" if case.fault == "bias" and is_new else None


def _no_worse(worst: Sequence[Extreme], safe: Sequence[Extreme]) -> bool:
    """The safe state does each harm too, and the firmware added no harm of its own to that."""
    return all(
        reference.harm_s is not None and each.excess <= reference.excess + each.allowed
        for each, reference in zip(worst, safe, strict=True)
        if each.harm_s is not None
    )


class Gap(BaseModel):
    """One kind of fault that software cannot be relied on to make harmless."""

    label: str  # the kind of fault
    tried: int  # the number of cases
    harmful: int  # how many of them did harm
    largest_harmless_size: float | None  # the largest size that was harmless, with all below it
    undiagnosed: int  # how many of the harmful cases were never diagnosed
    # the least time from the diagnosis to the harm, which may be negative
    least_warning_s: float | None
    hardware: str  # what would cover the fault

    @classmethod
    def of(cls, label: str, rows: Sequence[Row], excuse: Excuse) -> Self:
        harmful, largest = [row for row in rows if row.harm], None
        if excuse in ("drift", "bias from the start"):
            least = min((abs(row.size or 0) for row in harmful), default=np.inf)
            harmless = (row.size for row in rows if row.size and abs(row.size) < least)
            largest = max(harmless, key=abs, default=None)
        warnings_s = [
            row.harm_s - row.diagnosed_s
            for row in harmful
            if row.harm_s is not None and row.diagnosed_s is not None
        ]
        return cls(
            label=label,
            tried=len(rows),
            harmful=len(harmful),
            largest_harmless_size=largest,
            undiagnosed=len(harmful) - len(warnings_s),
            least_warning_s=min(warnings_s, default=None),
            hardware=_HARDWARE[excuse],
        )


def _gap_label(row: Row) -> str:
    if row.beyond_software == "load":
        return "the load, in the safe state"
    if row.part == "actuator":
        return row.label
    return f"{row.signal} {row.beyond_software}, {'low' if (row.size or 0) < 0 else 'high'}"


class Fmea(BaseModel):
    format: Literal[1] = 1  # the number of this format
    design: str  # the design's name
    solver: str | None  # the solver, if the law has one
    quick: bool  # whether --quick was given
    protected: bool  # whether protection was on
    verdict: Literal["pass", "fail"]  # `pass` or `fail`
    rows: list[Row]  # each case
    beyond_software: list[Gap]  # each kind of fault that only hardware can cover
    settings: dict[str, Any]  # the value of every key of the design
    failures: list[str] = []  # how the run without a fault missed its goal, if it did
    not_judged: list[str] = []  # a sentence for each thing that the verdict left out

    @classmethod
    def of(cls, rows: list[Row], **facts: Any) -> Self:
        groups: dict[tuple[str, Excuse], list[Row]] = {}
        for row in rows:
            if row.beyond_software and row.beyond_software != "law":
                groups.setdefault((_gap_label(row), row.beyond_software), []).append(row)
        gaps = [Gap.of(label, group, excuse) for (label, excuse), group in groups.items()]
        failed = facts.get("failures") or any(x.harm and not x.beyond_software for x in rows)
        return cls(verdict="fail" if failed else "pass", rows=rows, beyond_software=gaps, **facts)

    def preventable_harm(self) -> list[Row]:
        """The worst first."""
        rows = (row for row in self.rows if row.harm and not row.beyond_software)
        return sorted(rows, key=lambda row: -row.severity)

    @property
    def headline(self) -> str:
        count = sum(not row.beyond_software for row in self.rows)
        others = [row.harm for row in self.rows if row.beyond_software not in (None, "law")]
        unseen = sum(row.beyond_software == "law" for row in self.rows)
        hostile = f". A hostile law did unseen harm in {unseen} of its {len(self.hostile())} cases"
        return (
            f"harm in {len(self.preventable_harm())} of the {count} cases that firmware must "
            f"survive, and in {sum(others)} of the {len(others)} that only hardware can cover"
        ) + hostile * bool(unseen)

    def hostile(self) -> list[Row]:
        return [row for row in self.rows if row.part == "law"]

    def unseen(self) -> dict[str, list[Row]]:
        """For each signal that no sensor shows, the worst case of each kind of fault, in order."""
        found = {}
        for signal in (each.signal for each in self.rows[0].worst if each.unseen):
            kinds: dict[Any, Row] = {}
            others = (row for row in self.rows if row.part != "law")
            for row in sorted(others, key=lambda row: -row.extreme(signal).excess):
                kinds.setdefault((row.part, row.signal, row.fault, row.beyond_software), row)
            found[signal] = list(kinds.values())
        return found

    def nearest_harm(self, count: int) -> list[Row]:
        rows = [row for row in self.rows if not row.beyond_software]
        return sorted(rows, key=lambda row: (not row.harm, -row.severity))[:count]


def write_fmea(
    folder: Path, fmea: Fmea, experiment: Experiment, shown: Mapping[str, Trace]
) -> None:
    charts = [overlay(name, levels, shown) for name, levels in experiment.overlaid.items() if shown]
    page = render_page("fmea.html.j2", fmea=fmea, charts=charts)
    record = fmea.model_dump_json(indent=1) + "\n"
    write_together({folder / "fmea.html": page, folder / "fmea.json": record}, durable=True)
