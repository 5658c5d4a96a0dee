"""A replayed log against the electrochemical model, with the cell's age fitted to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.common.numbering import numbered
from cellwright.design.base import LogReview
from cellwright.design.parts.charger import mismatch
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import AGEING
from cellwright.design.parts.charger.unknowns import FACTORS, Unknowns
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace

# A fast charge is hot and far from rest, and parameters that fit a gentle one may not fit that.
_TESTING_SHARE, _TESTING_SOC, _TESTING_K = 0.4, 0.15, 10.0


@dataclass(frozen=True)
class ModelReview(LogReview):
    cell: FastCell = field(kw_only=True)

    tests_the_cell = True

    def metrics(self, trace: Trace) -> dict[str, Any]:
        if not (known := np.isfinite(error_V := _model_error_V(trace))).any():
            return {}
        found = {
            "rms_V": np.sqrt(np.nanmean(error_V**2)),
            "worst_V": np.nanmax(np.abs(error_V)),
            "min_estimated_anode_potential_V": np.nanmin(trace["estimated_anode_potential_V"]),
        }
        ageing = {name.removeprefix("estimated_"): float(trace[name][known][-1]) for name in AGEING}
        answer, reason = self._judged(trace, found["rms_V"])
        if answer != "no" and trace["status"][-1] == Status.safety_trip:
            answer, reason = (
                "unproven",
                (
                    f"Protection tripped at {trace['time_s'][known][-1]:g} s, which stopped the "
                    "estimator. To judge the rest of the log, add --set protection.enabled=false."
                ),
            )
        return {
            "model_error": {name: float(value) for name, value in found.items()},
            "ageing": ageing,
            "parameters": {"describe_the_cell": answer, "reason": reason},
        }

    def _judged(self, trace: Trace, rms_V: float) -> tuple[str, str]:
        cell, most_V = self.cell, mismatch.most_unexplained_V(self.cell)
        if (raised := np.flatnonzero(trace["mismatch"] > 1)).size:
            first = raised[0]
            return "no", f"{self._cause(trace, first)} at {trace['time_s'][first]:g} s."
        if rms_V > most_V:
            return "no", (
                f"The voltage is {1e3 * rms_V:.0f} mV RMS from the model's, at the age that suits "
                f"it best, and {1e3 * most_V:.0f} mV is the most that may be."
            )
        current_A, least_A = trace["logged_current_A"], _TESTING_SHARE * cell.largest_A
        is_hard = current_A >= least_A
        hard_soc = current_A[is_hard].sum() * SAMPLE_S / (3600 * cell.window.capacity_Ah)
        if hard_soc >= _TESTING_SOC and np.ptp(trace["estimated_temp_degC"][is_hard]) >= _TESTING_K:
            return "yes", "The estimates stay within the population, and explain the voltage."
        return "unproven", (
            "Nothing contradicts them, but the log is too gentle to test a fast charge. It needs "
            f"{_TESTING_SOC:.0%} of a charge at {least_A:.3g} A or more, in which the cell warms "
            f"by {_TESTING_K:g} K. It charges at {max(np.nanmax(current_A), 0):.3g} A at most."
        )

    def _cause(self, trace: Trace, sample: int) -> str:
        own = {name.removeprefix("estimated_"): trace[name][sample] for name in AGEING}
        values = {name: np.log(value) if name in FACTORS else value for name, value in own.items()}
        strange = mismatch.strangeness(
            self.cell, Unknowns(**dict.fromkeys(Unknowns._fields, 0) | values)
        )
        if np.linalg.norm([*strange.values()]) < 1:
            if trace["suspicion"][sample - 1] >= mismatch.SUREST_SUSPICION:
                return "Transport in the cell proves slower than they say"
            apart_V = abs(_model_error_V(trace)[sample])
            return f"No age explains the voltage, which is {1e3 * apart_V:.0f} mV from the model's"
        names = sorted(filter(strange.get, strange), key=lambda name: -strange[name])[:2]
        furthest = " and ".join(f"{name} = {own[name]:.3g}" for name in names)
        return f"The estimates leave the population, with {furthest},"

    def warnings(self, metrics: Mapping[str, Any]) -> list[str]:
        if (found := metrics.get("parameters", {})).get("describe_the_cell") != "no":
            return []
        return [
            f"The log does not fit the design's cell: {self.cell.source.name} does not describe "
            f"it. {found['reason']} Check that the design has this log's cell, as with --set "
            "cell=my-cell.json."
        ]

    def charts(self, trace: Trace) -> list[Chart]:
        time_s, band_V = trace["time_s"], 2 * trace["deviation_anode_V"]
        error = Series("error", time_s, _model_error_V(trace))
        anode = Series("estimate", time_s, trace["estimated_anode_potential_V"], band=band_V)
        return [
            Chart("Logged voltage less the model's (V)", [error]),
            Chart("Anode potential at the separator (V)", [anode], {"plating": 0}),
        ]


def _model_error_V(trace: Trace) -> np.ndarray:
    """A pack reports the model's voltage of its limiting cell."""
    if "limiting_cell" in trace:
        cells, logged_V = trace["limiting_cell"], np.full(len(trace), np.nan)
        for number, name in enumerate(
            numbered("voltage_V", int(np.nan_to_num(cells).max(initial=0))), 1
        ):
            logged_V[cells == number] = trace[name][cells == number]
    else:
        logged_V = trace["voltage_V"]
    return logged_V - trace["estimated_voltage_V"] + trace["misfit_V"]
