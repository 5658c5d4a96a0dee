"""result.json, and the same verdict as JUnit XML."""

import re
from typing import Any, Literal, Self
from xml.etree import ElementTree

import numpy as np
from pydantic import BaseModel

from cellwright.hil.faults.reactions import FaultOutcome
from cellwright.hil.interventions import Intervention


class Spread(BaseModel):
    """Empty for a run without samples."""

    p50: float | None = None  # the median
    p99: float | None = None  # the 99th percentile
    max: float | None = None  # the largest value

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        if not len(values):
            return cls()
        p50, p99, largest = np.percentile(values, [50, 99, 100])
        return cls(p50=p50, p99=p99, max=largest)


class Timing(BaseModel):
    source: Literal["measured", "estimated"]  # `measured`, or `estimated` on an emulator
    basis: str  # how the times were found
    realtime: bool  # whether the wall clock paced the run
    budget_s: float  # the longest response that is on time
    misses: int  # the number of late replies
    compute_s: Spread  # the target's own time for a step
    response_s: Spread  # the same, with the time on the wire
    instructions: Spread | None = None  # the instructions of a step, on an emulated Cortex-M


class Result(BaseModel):
    format: Literal[1] = 1  # the number of this format
    design: str  # the design's name
    target: str  # where the firmware ran
    solver: str | None  # the solver, if the law has one
    precision: Literal["double", "single"] = "double"  # `double` or `single`
    verdict: Literal["pass", "fail"]  # `pass` or `fail`
    failures: list[str]  # a sentence for each failure
    checks: dict[str, list[str]]  # the same sentences, under the check that found them
    not_judged: list[str] = []  # a sentence for each thing that the verdict left out
    warnings: list[str] = []  # a sentence for each doubt about a replayed log
    steps: int  # the number of samples that ran
    planned_steps: int  # the number that should have run
    fallback_steps: int  # the number of replies whose status was not `ok`
    quick: bool  # whether --quick was given
    metrics: dict[str, Any]  # the design's own figures
    memory: dict[str, int]  # flash, RAM, stack and heap in bytes, as far as the target can tell
    timing: Timing  # how long the steps took
    link: dict[str, int]  # counts of requests, retries, damaged frames, weight updates and silences
    faults: list[FaultOutcome] = []  # what came of each injected fault
    protected: bool = False  # whether protection was on
    interventions: list[Intervention] = []  # what protection did, for each diagnosis
    design_hash: str  # the hash that identifies the firmware
    parameters: dict[str, float] = {}  # the run-time parameters, after any tuning
    settings: dict[str, Any]  # the value of every key of the design

    def to_junit(self) -> str:
        failed = sum(bool(failures) for failures in self.checks.values())
        name = _xml_text(f"{self.design} on {self.target}")
        counts = {"tests": str(len(self.checks)), "failures": str(failed), "errors": "0"}
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(root, "testsuite", counts, name=name)
        for check, failures in self.checks.items():
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=check)
            if failures:
                ElementTree.SubElement(case, "failure", message=_xml_text(" ".join(failures)))
        said = self.timing.basis, *self.warnings, *(f"Not judged: {x}" for x in self.not_judged)
        ElementTree.SubElement(suite, "system-out").text = _xml_text("\n".join(said))
        ElementTree.indent(root)
        return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def _xml_text(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "?", text)
