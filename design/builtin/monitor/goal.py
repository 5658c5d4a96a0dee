"""What a monitor must achieve. Offering nothing would keep every limit."""

from dataclasses import dataclass

import numpy as np

from cellwright.hil.experiment import Experiment
from cellwright.hil.goals import Finding, Goal
from cellwright.hil.trace import Trace

_LEAST_SHARE, _LEAST_SAMPLES = 0.1, 30
_WORST_SOC_ERROR, _SETTLED_S = 0.2, 1800.0


@dataclass(frozen=True)
class Informs(Goal):
    hottest_degC: float  # above it, the offers are meant to fall

    def assess(self, experiment: Experiment, trace: Trace) -> Finding:
        unjudged, is_cool = [], trace["surface_temp_degC"] < self.hottest_degC
        for side in ("charge", "discharge"):
            true_A, offered_A = trace[f"true_{side}_limit_A"], trace[f"{side}_limit_A"]
            # Near a voltage limit, the safety margin may rightly take all the room.
            rows = is_cool & (true_A > experiment.judged[f"{side}_limit_A"][1] / 2)
            if rows.sum() < _LEAST_SAMPLES:
                unjudged.append(f"whether enough {side} current is offered")
            elif not (share := offered_A[rows].sum() / true_A[rows].sum()) >= _LEAST_SHARE:
                return Finding(
                    shortfall=f"The monitor offered {share:.0%} of the {side} current that was "
                    f"safe, and should offer at least {_LEAST_SHARE:.0%}."
                )
        errors = (trace["estimated_soc"] - trace["soc"])[len(trace) // 2 :]
        if trace["time_s"][-1] < _SETTLED_S:
            unjudged.append("the error of the estimated SOC")
        elif not (rmse := np.sqrt(np.mean(errors**2))) <= _WORST_SOC_ERROR:
            return Finding(
                shortfall=f"In the second half of the run, estimated_soc had an RMS error of "
                f"{rmse:.2f}, and should have at most {_WORST_SOC_ERROR}."
            )
        said = f"{', and '.join(unjudged)}, of which the run shows too little."
        return Finding(unjudged=said[0].upper() + said[1:] if unjudged else "")
