"""Judges a trace against the budget, the limits, the goal and the guard's statuses."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.codegen.protection.findings import Diagnosis
from cellwright.hil import goals
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.faults.reactions import FaultOutcome, Reactions
from cellwright.hil.interventions import first_trip
from cellwright.hil.trace import Trace

Checks = dict[str, list[str]]
Rerun = Callable[[], tuple[Experiment, Trace]]  # the same run, without its injected faults
_NOT_FINITE = 3  # a solver_status, from firmware/solvers/solver.h


class Judgement(NamedTuple):
    checks: Checks  # the failures that each finds
    faults: list[FaultOutcome]
    not_judged: list[str]

    @property
    def failures(self) -> list[str]:
        return [failure for found in self.checks.values() for failure in found]


def misses(experiment: Experiment, trace: Trace) -> int:
    return int(np.sum(~(trace.answered("response_s") <= experiment.budget_s)))


def fallback_steps(trace: Trace) -> int:
    return int(np.sum(trace.answered("status") != Status.ok))


def timing_failures(experiment: Experiment, trace: Trace) -> list[str]:
    times_s = trace.answered("compute_s")
    found = [] if len(times_s) else ["No sample was completed, so nothing was timed."]
    if stopped := int(np.sum(~(times_s > 0))):
        found.append(
            f"The target's clock did not advance during {stopped} of {len(trace)} steps, "
            "so its times mean nothing."
        )
    if late := misses(experiment, trace):
        found.append(
            f"{late} of {len(trace)} replies missed the budget of {experiment.budget_s:g} s; "
            f"the slowest took {trace.answered('response_s').max():.4g} s."
        )
    return found


def limit_failures(experiment: Experiment, trace: Trace) -> list[str]:
    return judge(experiment, trace).checks["limits"]


def _achieved(experiment: Experiment, trace: Trace, rerun: Rerun | None) -> goals.Finding:
    """Faults excuse a shortfall only if they are its cause."""
    found = goals.assess(experiment, trace)
    if not (found.shortfall and experiment.faults and rerun):
        return found
    if goals.assess(*rerun()).shortfall:
        return goals.Finding(shortfall=f"{found.shortfall} It falls short without faults too.")
    return goals.Finding(unjudged="The goal, which the injected faults kept the run from reaching.")


def _guard_failures(experiment: Experiment, trace: Trace, excused: np.ndarray) -> list[str]:
    """The documented reaction to an injected fault is no failure."""
    found = []
    for output in experiment.controller.outputs:
        given = trace[f"commanded_{output.name}" if experiment.faults else output.name]
        if beyond := np.sum(~((given >= output.range[0]) & (given <= output.range[1]))):
            found.append(f"{output.name} was commanded out of its range in {beyond} samples.")
    if experiment.recorded:  # a log is what it is, and the guard only reports on it
        return found
    unexcused = trace["status"][~excused]
    statuses = Counter(Status(int(status)) for status in unexcused if status)
    if experiment.power:  # a processor that is not on takes no step
        del statuses[Status.no_reply]
    if statuses.pop(Status.safety_trip, 0) and (trip := first_trip(experiment.controller, trace)):
        sample, cause = trip
        what = "A safety limit" if cause == Diagnosis.safety_limit else f"Protection ({cause.name})"
        found.append(f"{what} tripped at {trace['time_s'][sample]:g} s and latched the safe state.")
    if statuses.total() > experiment.allowed_fallback_steps:
        causes = ", ".join(f"{count} {status.name}" for status, count in statuses.items())
        found.append(
            f"The fallback replaced the control law in {statuses.total()} steps ({causes}); "
            f"allowed_fallback_steps is {experiment.allowed_fallback_steps}."
        )
        if "solver_status" in trace and np.all(trace["solver_status"] == _NOT_FINITE):
            found[-1] += (
                " In every step the solver met a value that is not finite. Look in the model for "
                "a division by zero, or a function of math where a symbol needs CasADi's."
            )
    return found


def conduct(experiment: Experiment, trace: Trace) -> tuple[Checks, list[FaultOutcome]]:
    """The failures that each check of the trace finds, and what came of each injected fault."""
    return judge(experiment, trace)[:2]


def judge(experiment: Experiment, trace: Trace, rerun: Rerun | None = None) -> Judgement:
    """Without `rerun`, no fault excuses a missed goal."""
    reactions, achieved = Reactions(experiment, trace), _achieved(experiment, trace, rerun)
    outcomes = reactions.outcomes()
    broken = (_broken(limit, experiment, trace) for limit in experiment.limits)
    checks = {
        "limits": [each for each in (*broken, achieved.overshoot, achieved.shortfall) if each],
        "guard": _guard_failures(experiment, trace, reactions.excused),
    }
    if outcomes:
        checks["faults"] = [failure for outcome in outcomes for failure in outcome.failures]
    return Judgement(checks, outcomes, [*filter(None, [achieved.unjudged]), *experiment.unjudged])


def margins(experiment: Experiment, trace: Trace) -> dict[str, float]:
    """How far inside each limit the run stayed; negative is beyond it."""
    return {limit.signal: -float(limit.excess(trace).max()) for limit in experiment.limits}


def _broken(limit: Limit, experiment: Experiment, trace: Trace) -> str | None:
    values, excess = limit.values(trace), limit.excess(trace)
    broken = ~(excess <= limit.tolerance)  # NaN counts
    if not broken.any():
        return None
    worst = int(np.argmax(excess))
    bound = limit.lower if values[worst] < limit.lower else limit.upper
    return (
        f"{limit.signal} broke its limit of {bound:g} in {broken.sum()} samples; the worst was "
        f"{values[worst]:.6g} at {worst * experiment.controller.sample_time_s:g} s."
    )
