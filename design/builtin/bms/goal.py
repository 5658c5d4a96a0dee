"""What a pack's firmware must achieve. Leaving the contactors open would keep every limit."""

from dataclasses import dataclass

import numpy as np

from cellwright.design.builtin.bms.cell import PackCell
from cellwright.design.parts.supervisor import Mode
from cellwright.hil.experiment import Experiment
from cellwright.hil.goals import Finding, Goal
from cellwright.hil.interventions import first_opening
from cellwright.hil.trace import Trace
from cellwright.plant.lives.days import Doing

_MIDDLE_SOC, _INSIDE_K, _LEAST_SAMPLES = (0.25, 0.7), 12.0, 300
_ENOUGH_RATE, _LEAST_SHARE = 0.1, 0.6
_WORST_SOC_ERROR, _SETTLED_S = 0.2, 1800


@dataclass(frozen=True)
class Serves(Goal):
    """The contactors never open for a fault, and a pack that is well inside its limits gives and
    takes at least a small current."""

    cell: PackCell

    def assess(self, experiment: Experiment, trace: Trace) -> Finding:
        if opening := first_opening(experiment.controller, trace):
            cause, time_s = opening[1], trace["time_s"][opening[0]]
            return Finding(shortfall=f"The contactors opened for {cause.name} at {time_s:g} s.")
        (coldest, hottest), unjudged = self.cell.charging_degC, []
        is_inside = (trace["soc"] > _MIDDLE_SOC[0]) & (trace["soc"] < _MIDDLE_SOC[1])
        is_inside &= trace["highest_temp_degC"] < hottest - _INSIDE_K / 2
        is_inside &= (trace["doing"] >= Doing.driving) & (trace["doing"] <= Doing.at_home)
        may_charge = trace["lowest_temp_degC"] > max(coldest, 0) + _INSIDE_K
        may_charge &= (trace["doing"] != Doing.driving) & (trace["state"] != Mode.full)
        may_draw = trace["wants_full_charge"] == 0  # or else the grid feeds the house
        for name, sign, chosen in (("charge", 1, may_charge), ("discharge", -1, may_draw)):
            enough_A = min(_ENOUGH_RATE * self.cell.one_C, self.cell.most_A[sign < 0])
            wanted_A = np.clip(sign * trace["wanted_A"], 0, enough_A)[is_inside & chosen]
            flowed_A = np.clip(sign * trace["current_A"], 0, enough_A)[is_inside & chosen]
            if np.count_nonzero(wanted_A) < _LEAST_SAMPLES:
                unjudged.append(f"whether a {name} is allowed")
            elif not (share := flowed_A.sum() / wanted_A.sum()) >= _LEAST_SHARE:
                return Finding(
                    shortfall=f"Well inside its limits, the pack was allowed {share:.0%} of a "
                    f"gentle {name}, and should be allowed at least {_LEAST_SHARE:.0%}."
                )
        errors = soc_errors(trace)
        if len(errors) < _SETTLED_S:
            unjudged.append("the error of the estimated SOC")
        elif not (rmse := np.sqrt(np.mean(errors[len(errors) // 2 :] ** 2))) <= _WORST_SOC_ERROR:
            return Finding(
                shortfall=f"In the second half of the life, estimated_soc had an RMS error of "
                f"{rmse:.2f}, and should have at most {_WORST_SOC_ERROR}."
            )
        said = f"{', and '.join(unjudged)}, of which the life shows too little."
        return Finding(unjudged=said[0].upper() + said[1:] if unjudged else "")


def soc_errors(trace: Trace) -> np.ndarray:
    """While the firmware runs."""
    return (trace.answered("estimated_soc") - trace.answered("soc")).astype(float)
