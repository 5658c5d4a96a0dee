"""What protection did in a run, as its trace shows."""

import numpy as np
from pydantic import BaseModel

from cellwright.codegen.controller import Controller, Status
from cellwright.codegen.protection.findings import (
    DIAGNOSIS,
    MEANINGS,
    TIER,
    Diagnosis,
    Tier,
    requested,
)
from cellwright.hil.trace import Trace

_TRICKLE_SHARE = 0.02
_FAULT = 5  # of cw_pack_mode


class Intervention(BaseModel):
    """All the samples with one diagnosis, and the highest tier among them."""

    diagnosis: str  # its name
    tier: str  # the highest tier that it had
    meaning: str  # a sentence that explains it
    samples: int  # the number of samples that had it
    first_s: float  # the time of the first
    last_s: float  # the time of the last


def interventions(controller: Controller, trace: Trace) -> list[Intervention]:
    """In the order in which they began."""
    if not (controller.protected and len(trace)):
        return []
    found = []
    for code in dict.fromkeys(trace[DIAGNOSIS][trace[DIAGNOSIS] > 0]):
        diagnosis, chosen = Diagnosis(int(code)), trace[DIAGNOSIS] == code
        found.append(
            Intervention(
                diagnosis=diagnosis.name,
                tier=Tier(int(trace[TIER][chosen].max())).name,
                meaning=MEANINGS[diagnosis],
                samples=int(chosen.sum()),
                first_s=trace["time_s"][chosen][0],
                last_s=trace["time_s"][chosen][-1],
            )
        )
    return found


def first_trip(controller: Controller, trace: Trace) -> tuple[int, Diagnosis] | None:
    """Its sample and its cause."""
    for sample in np.flatnonzero(trace["status"] == Status.safety_trip)[:1]:
        code = trace[DIAGNOSIS][sample] if controller.protected else Diagnosis.safety_limit
        return int(sample), Diagnosis(int(code))
    return None


def first_opening(controller: Controller, trace: Trace) -> tuple[int, Diagnosis] | None:
    """Of a pack's contactors, for any fault."""
    for sample in np.flatnonzero(trace["state"] == _FAULT)[:1] if controller.disconnects else ():
        if trace[TIER][sample] >= Tier.derate:
            return int(sample), Diagnosis(int(trace[DIAGNOSIS][sample]))
    return None


def reflects_on_law(controller: Controller, trace: Trace) -> np.ndarray:
    """The samples in which it would be the law's mistake if protection overruled it. A soft start
    and a sensor's test are not, nor is a trickle: the limiter's margin ends every charge that is
    held at its limit for long enough.
    """
    sizes = [
        np.fmax(np.abs(trace[requested(each.name)]), np.abs(trace[each.name])) / np.ptp(each.range)
        for each in controller.outputs
    ]
    probing = np.isin(trace[DIAGNOSIS], [Diagnosis.soft_start, Diagnosis.sensor_test])
    return ~probing & (np.max(sizes, axis=0) > _TRICKLE_SHARE)


def overruled(controller: Controller, trace: Trace) -> float:
    """The largest change that protection made, as a share of the output's range; a trip is 1."""
    if np.any(trace[TIER] == Tier.trip):
        return 1.0
    chosen = reflects_on_law(controller, trace) & (trace[TIER] >= Tier.limit)
    changes = [
        np.abs(trace[requested(each.name)] - trace[each.name])[chosen] / np.ptp(each.range)
        for each in controller.outputs
    ]
    return float(np.max(changes, initial=0))
