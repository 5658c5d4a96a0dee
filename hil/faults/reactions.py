"""Holds a trace to the documented reaction to each of its faults."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel

from cellwright.codegen.controller import Status
from cellwright.codegen.protection.findings import TIER, Diagnosis, Tier, requested
from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.injector import ANNOUNCED, strikes_column
from cellwright.hil.faults.kinds import KINDS, RUNAWAYS, Fault, wires_of
from cellwright.hil.harm import extremes, first_harm_s
from cellwright.hil.interventions import first_trip
from cellwright.hil.trace import Trace

_SAMPLES_TO_RESUME = 2


class FaultOutcome(BaseModel):
    kind: str  # the kind of fault
    label: str  # the fault in words
    strikes: int  # how often it struck
    first_s: float | None  # the time of the first strike
    last_s: float | None  # the time of the last
    reaction: str  # the reaction that is required
    observed: str  # what happened
    failures: list[str]  # a sentence for each way in which the reaction was wrong


class Reactions:
    """Works out, from what the device was sent, what it should have answered."""

    def __init__(self, experiment: Experiment, trace: Trace) -> None:
        self._experiment, self._trace = experiment, trace
        self._status = trace["status"]
        self._trip = first_trip(experiment.controller, trace)
        self._expected = np.full(len(trace), Status.ok)
        # The samples in which a status other than ok is a documented reaction.
        self.excused = np.zeros(len(trace), bool)
        if experiment.faults and len(trace):
            self._expect()

    def outcomes(self) -> list[FaultOutcome]:
        return [self._outcome(*each) for each in enumerate(self._experiment.faults)]

    def _struck(self, part_or_kind: str, signal: str | None = None) -> np.ndarray:
        found = np.zeros(len(self._trace), bool)
        wires = wires_of(self._experiment.controller)
        for index, fault in enumerate(self._experiment.faults):
            above = fault.kind == "open_wire" and wires[str(fault.signal)] == signal
            if part_or_kind in (fault.part, fault.kind) and (
                fault.signal in (None, signal) or above
            ):
                found |= self._trace[strikes_column(index)] > 0
        return found

    def _expect(self) -> None:
        sensors = self._experiment.controller.measurements
        answered = self._status != Status.no_reply
        readings = np.array([self._trace[f"measured_{each.name}"] for each in sensors]).T
        struck = np.array([self._struck("sensor", each.name) for each in sensors]).T
        valid = _within(readings, [each.valid for each in sensors])
        dangerous = valid & ~_within(readings, [each.trip for each in sensors]) & answered[:, None]
        latched = np.logical_or.accumulate(dangerous.any(axis=1))
        diagnosed = self._trip is not None and self._trip[1] != Diagnosis.safety_limit
        if self._trip and diagnosed:
            latched[self._trip[0] :] = True
        self._screened = np.where(valid, readings, np.nan)
        self._expected[self._struck("solver_failure")] = Status.solver_failed
        self._expected[~valid.all(axis=1)] = Status.bad_measurement
        self._expected[latched] = Status.safety_trip
        self._expected[~answered | self._struck("reset")] = Status.no_reply

        misled = struck.any(axis=1) & (self._status == Status.outside_domain)
        self._disturbed = (self._expected != Status.ok) | misled
        injected = (struck & ~valid).any(axis=1) | self._struck("solver_failure") | misled
        injected |= ~answered
        self.excused = (injected | _delayed(injected, 1)) & (self._status != Status.safety_trip)
        tripped = int(np.argmax(latched))
        if (struck & dangerous)[tripped].any() or (diagnosed and self._has_broken_by(tripped)):
            self.excused |= latched

    def _has_broken_by(self, sample: int) -> bool:
        return any(
            fault.breaks_hardware and self._trace[strikes_column(index)][: sample + 1].any()
            for index, fault in enumerate(self._experiment.faults)
        )

    def _outcome(self, index: int, fault: Fault) -> FaultOutcome:
        strikes, time_s = self._trace[strikes_column(index)], self._trace["time_s"]
        struck = np.flatnonzero(strikes > 0)
        lapses = (
            self._lapses(fault, struck)
            if len(struck)
            else ["it never struck, so it tested nothing"]
        )
        return FaultOutcome(
            kind=fault.kind,
            label=fault.label,
            strikes=int(strikes.sum()),
            first_s=time_s[struck[0]] if len(struck) else None,
            last_s=time_s[struck[-1]] if len(struck) else None,
            reaction=KINDS[fault.kind].reaction,
            observed=self._observed(fault, struck) if len(struck) else "It never struck.",
            failures=[f"faults.{index} ({fault.label}): {lapse}." for lapse in lapses],
        )

    def _lapses(self, fault: Fault, struck: np.ndarray) -> list[str]:
        """A link's receipts are checked as they come, and a wrong one ends the run."""
        if fault.part == "link":
            return []
        near = np.zeros(len(self._trace), bool)
        near[struck[0] : struck[-1] + 1 + _SAMPLES_TO_RESUME] = True
        near |= (self._expected == Status.safety_trip) & (
            self._expected[struck] == Status.safety_trip
        ).any()
        time_s = self._trace["time_s"]
        lapses = [
            f"{what} at {time_s[np.argmax(wrong & near)]:g} s"
            for what, wrong in self._wrongs(fault, near)
            if (wrong & near).any()
        ]
        if fault.breaks_hardware and (fault.part == "sensor" or fault.kind in RUNAWAYS):
            harm_s = first_harm_s(extremes(self._experiment, self._trace))
            if harm_s is not None and harm_s > time_s[struck[0]]:
                lapses.append(f"harm followed at {harm_s:g} s")
        return lapses

    def _wrongs(self, fault: Fault, near: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        for status in (Status.bad_measurement, Status.solver_failed, Status.safety_trip):
            missed = (self._expected == status) & (self._status != status)
            yield f"the status was not {status.name}", missed
        unnoticed = (self._expected == Status.no_reply) & (self._status != Status.no_reply)
        yield "the reset went unnoticed", unnoticed
        yield "the outputs were not the documented ones", self._wrong_outputs(near)
        idle = ~self._disturbed & (self._status != Status.ok)
        stuck = idle & _delayed(idle, 1) & _delayed(self._disturbed, _SAMPLES_TO_RESUME)
        yield "control had not resumed two good samples later,", stuck
        if fault.kind == "silent_host" and ANNOUNCED in self._trace:
            yield "the target did not announce its safe state", self._trace[ANNOUNCED] == 0

    def _wrong_outputs(self, near: np.ndarray) -> np.ndarray:
        controller, wrong = self._experiment.controller, np.zeros(len(near), bool)
        carries_on = controller.estimates_only or controller.disconnects
        goes_on = (self._status == Status.bad_measurement) & carries_on
        guarded = np.flatnonzero(near & (self._status > Status.ok) & ~goes_on)
        if len(guarded):
            outputs = controller.outputs
            parameters = controller.parameter_values(self._experiment.parameters)
            due = np.hstack(
                [controller.fall_back(x, parameters).full() for x in self._screened[guarded]]
            ).T
            usable = _within(due, [each.range for each in outputs]).all(axis=1)
            tripped = self._status[guarded] == Status.safety_trip
            due[~usable | tripped] = [each.safe for each in outputs]
            given = np.array([self._trace[f"commanded_{each.name}"][guarded] for each in outputs])
            if controller.protected:  # which may overrule the fallback, but must say so
                asked = [self._trace[requested(each.name)][guarded] for each in outputs]
                given = np.where(
                    (self._trace[TIER][guarded] >= Tier.limit) & ~tripped, asked, given
                )
            informs = [each.informs for each in outputs]
            wrong[guarded] = ~(np.isclose(given.T, due) | informs).all(axis=1)
        return wrong

    def _observed(self, fault: Fault, struck: np.ndarray) -> str:
        if fault.part == "link":
            answered = np.sum(self._status != Status.no_reply)
            return f"The target confirmed that it got each of {answered} samples once, undamaged."
        counts = Counter(Status(int(each)).name for each in self._status[struck])
        seen = (
            f"Status when struck: {', '.join(f'{count} {name}' for name, count in counts.items())}."
        )
        if fault.kind == "reset" and "no_reply" in counts:
            seen = "The host noticed the reset."
        announced = ANNOUNCED in self._trace and np.any(self._trace[ANNOUNCED][struck] == 1)
        if fault.kind == "silent_host" and announced:
            seen = "The target announced its safe state."
        if fault.breaks_hardware and self._trip and self._trip[0] >= struck[0]:
            sample, cause = self._trip
            return f"{seen} It tripped at {self._trace['time_s'][sample]:g} s: {cause.name}."
        guarded = struck[self._status[struck] != Status.ok]
        if not len(guarded):
            return seen
        later = guarded[-1] + np.flatnonzero(self._status[guarded[-1] :] == Status.ok)
        if not len(later):
            return f"{seen} Control was off to the end."
        return f"{seen} Control resumed at {self._trace['time_s'][later[0]]:g} s."


def _within(values: np.ndarray, ranges: list[tuple[float, float]]) -> np.ndarray:
    lower, upper = np.transpose(ranges)
    return np.isfinite(values) & (values >= lower) & (values <= upper)


def _delayed(flags: np.ndarray, samples: int) -> np.ndarray:
    return np.r_[np.zeros(samples, bool), flags][: len(flags)]
