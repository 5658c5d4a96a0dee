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


class Intervention(BaseModel):
    """All the samples with one diagnosis, and the highest tier among them."""

    diagnosis: str
    tier: str
    meaning: str
    samples: int
    first_s: float
    last_s: float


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


def overruled(controller: Controller, trace: Trace) -> np.ndarray:
    """For each sample, the largest share of an output's range by which protection overruled the
    law; 1 once tripped. A soft start or a sensor's test says nothing of the law, and is left out.
    """
    shares = np.zeros(len(trace))
    if not controller.protected:
        return shares
    for output in controller.outputs:
        change = np.abs(trace[requested(output.name)] - trace[output.name])
        shares = np.fmax(shares, change / (output.range[1] - output.range[0]))
    shares[trace[TIER] == Tier.trip] = 1
    return shares * ((trace[TIER] >= Tier.limit) & (trace[DIAGNOSIS] > Diagnosis.sensor_test))
