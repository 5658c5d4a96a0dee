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

    p50: float | None = None
    p99: float | None = None
    max: float | None = None

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        if not len(values):
            return cls()
        p50, p99, largest = np.percentile(values, [50, 99, 100])
        return cls(p50=p50, p99=p99, max=largest)


class Timing(BaseModel):
    source: Literal["measured", "estimated"]
    basis: str
    realtime: bool
    budget_s: float
    misses: int
    compute_s: Spread
    response_s: Spread
    instructions: Spread | None = None


class Result(BaseModel):
    format: Literal[1] = 1
    design: str
    target: str
    solver: str | None
    precision: Literal["double", "single"] = "double"
    verdict: Literal["pass", "fail"]
    failures: list[str]
    checks: dict[str, list[str]]  # the failures again, under the check that found them
    not_judged: list[str] = []
    warnings: list[str] = []
    steps: int
    planned_steps: int
    fallback_steps: int
    quick: bool
    metrics: dict[str, Any]
    memory: dict[str, int]
    timing: Timing
    link: dict[str, int]
    faults: list[FaultOutcome] = []
    protected: bool = False
    interventions: list[Intervention] = []
    design_hash: str
    parameters: dict[str, float] = {}  # as the firmware ran with them, so after tuning
    settings: dict[str, Any]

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
