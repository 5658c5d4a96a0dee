"""A recorded log in place of a plant, and what a run on it has to show."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.codegen.controller import Controller, Range
from cellwright.common.errors import InputError
from cellwright.design.combined import Combined
from cellwright.design.method import Sections
from cellwright.design.methods.estimation import report
from cellwright.design.methods.estimation.cell_method import CellEstimation
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart, Series, limit_lines
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.lab.fitting.logs import ROOM_DEGC
from cellwright.lab.fitting.misfit import misfit
from cellwright.lab.readers.recording import read_recording
from cellwright.lab.readers.table import Hints
from cellwright.lab.resampling import Gap, Stream, resample

_TITLES = {
    "current_A": "Logged current (A; positive charges)",
    "voltage_V": "Logged voltage (V)",
    "surface_temp_degC": "Surface temperature (°C)",
}
_NAMED_GAPS = 8
_MOSTLY = 0.5
_MODEL_ERROR_V = 0.025  # RMS; a real cell's published parameters are often 10 mV or more off
_UNJUDGED = (
    "The cell's limits, the design's goal and protection's trips, since a log does not respond to "
    "the firmware."
)
_NO_CELL = "Whether the log is of the design's cell, since the design has no cell file."
_WHICH_CELL = "Check that the design has this log's cell, as with --set {}"


@dataclass(frozen=True)
class Playback:
    """`first_soc` is of the log's first row. It places the counter in the report, and the firmware
    is not told it. The gain and the offset are errors to add to the current.
    """

    log: Path
    hints: Hints
    ambient_degC: float | None = None
    first_soc: float | None = None
    from_s: float = 0.0
    current_gain: float = 1.0
    current_offset_A: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"The replay's {name} must be a number, and not {value}.")


class _LoggedPlant:
    def __init__(self, columns: Mapping[str, np.ndarray]) -> None:
        self._columns, self._row = columns, 0

    def signals(self) -> dict[str, float]:
        """An output may have the name of a reading, and then takes its column in the trace."""
        row = self.measure()
        return row | {"logged_current_A": row["current_A"]}

    def measure(self) -> dict[str, float]:
        return {name: values.item(self._row) for name, values in self._columns.items()}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self._row = min(self._row + 1, len(self._columns["time_s"]) - 1)


class Replay:
    """It stands in for a design's own experiment, metrics and charts."""

    def __init__(self, design: Combined, playback: Playback, stream: Stream | None = None) -> None:
        self._design, self._playback = design, playback
        if "series" in design.given():
            raise InputError(
                "A log holds one cell's readings, so it cannot be replayed through a pack. "
                "Use --set series=1."
            )
        stated = design.stated.controller()
        self._stream = stream or resample(
            read_recording(playback.log, playback.hints), stated.sample_time_s
        )
        self._first = int(np.searchsorted(self._stream.time_s, playback.from_s))
        if self._first == len(self._stream.time_s):
            raise InputError(f"--from is after the log's end, at {self._stream.time_s[-1]:g} s.")
        self.duration_s = (len(self._stream.time_s) - self._first) * stated.sample_time_s
        self._assumed_degC = playback.ambient_degC
        if self._assumed_degC is None:
            self._assumed_degC = getattr(design.settings, "ambient_degC", ROOM_DEGC)
        constant_degC = np.full(len(self._stream.time_s), self._assumed_degC, float)
        self._temp_degC = (
            constant_degC if self._stream.temp_degC is None else self._stream.temp_degC
        )
        estimation = (x for x in design.given().values() if isinstance(x, CellEstimation))
        self._cell = design.stated.cell_model() or next((x.model for x in estimation), None)

    def experiment(self, controller: Controller) -> Experiment:
        stream, playback = self._stream, self._playback
        columns = {
            "time_s": stream.time_s,
            "current_A": playback.current_gain * stream.current_A + playback.current_offset_A,
            "voltage_V": stream.voltage_V,
            "surface_temp_degC": self._temp_degC,
        }
        if stream.charge_Ah is not None:
            columns["counter_Ah"] = stream.charge_Ah
        has_a_model = self._cell or "misfit_V" in controller.diagnostics
        return replace(
            self._design.experiment(controller),
            plant=_LoggedPlant({name: each[self._first :] for name, each in columns.items()}),
            duration_s=self.duration_s,
            limits=(),
            until=None,
            goal=None,
            unjudged=(_UNJUDGED, *[_NO_CELL] * (not has_a_model)),
            companion=None,
            recorded=True,
            resumes={row - self._first for row in stream.resumes if row > self._first},
        )

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        stream, assumed = self._stream, f"not logged; {self._assumed_degC:g} °C was assumed"
        log = {
            "file": self._playback.log.name,
            "charge_Ah": float(trace["logged_current_A"][self._flowed(experiment, trace)].sum())
            * experiment.controller.sample_time_s
            / 3600,
            "temperature": assumed if stream.temp_degC is None else "logged",
            "samples_beyond_limits": {
                name: int(np.sum((values < ends[0]) | (values > ends[1])))
                for name, (values, ends) in self._logged(trace).items()
            },
            "gaps_bridged": _named([each for each in stream.gaps if each.bridged]),
            "gaps_left_out": _named([each for each in stream.gaps if not each.bridged]),
        }
        found: dict[str, Any] = {"log": log}
        if self._cell:
            found["against_cell"] = misfit(self._cell, stream, self._temp_degC)._asdict()
        if "estimated_soc" in trace:
            names = [name for name in ("soc", "capacity_Ah") if f"estimated_{name}" in trace]
            found["estimate"] = report.last(trace, "estimated", names)
        if "misfit_V" in trace and np.isfinite(error_V := _model_error_V(trace)).any():
            found["model_error"] = {
                "rms_V": float(np.sqrt(np.nanmean(error_V**2))),
                "worst_V": float(np.nanmax(np.abs(error_V))),
                "min_estimated_anode_potential_V": float(
                    np.nanmin(trace["estimated_anode_potential_V"])
                ),
            }
        if (counted := self._counted_soc(trace)) is not None:
            given = self._playback.first_soc is not None
            anchor = "--first-soc" if given else "the estimate, so a constant error does not show"
            found["against_counter"] = report.soc_errors(trace, counted) | {"placed_by": anchor}
        return found

    def warnings(self, metrics: Mapping[str, Any]) -> list[str]:
        """The verdict is on the firmware, which can do no better than the cell that it is given."""
        found, advice = [], _WHICH_CELL.format("cell=my-cell.toml")
        if (fit := metrics.get("against_cell")) and not fit["error_V"] <= fit["allowed_V"]:
            found.append(
                "The log does not fit the design's cell. At the SOC and the age that suit it best, "
                f"its voltage is {1e3 * fit['error_V']:.0f} mV from the model's, and "
                f"{1e3 * fit['allowed_V']:.0f} mV would be usual. {advice}."
            )
        if (error_V := metrics.get("model_error", {}).get("rms_V", 0)) > _MODEL_ERROR_V:
            found.append(
                f"The log does not fit the design's cell. Its voltage is {1e3 * error_V:.0f} mV "
                f"from the model's. {_WHICH_CELL.format('pybamm_plant=my-cell.json')}."
            )
        if metrics.get("against_counter", {}).get("within_band", 1) < _MOSTLY:
            found.append(
                "The log's charge counter is mostly outside the 95 % band of the estimated SOC. "
                f"{advice}, and that any --first-soc is right."
            )
        return found

    def charts(self, experiment: Experiment, trace: Trace) -> Sections:
        time_s, controller, charts = trace["time_s"], experiment.controller, []
        if "estimated_soc" in trace and "deviation_soc" in trace:
            charts.append(report.chart(trace, "soc", {}))
        if (counted := self._counted_soc(trace)) is not None:
            counter = Series("counter", time_s, counted, "dashed")
            charts = [
                replace(charts[0], series=[*charts[0].series, counter]),
                report.soc_error_chart(trace, counted, "the counter's"),
            ]
        if "misfit_V" in trace:
            anode = Series(
                "estimate",
                time_s,
                trace["estimated_anode_potential_V"],
                band=2 * trace["deviation_anode_V"],
            )
            charts += [
                Chart(
                    "Logged voltage less the model's (V)",
                    [Series("error", time_s, _model_error_V(trace))],
                ),
                Chart("Anode potential at the separator (V)", [anode], {"plating": 0}),
            ]
        for name, (values, ends) in self._logged(trace).items():
            charts.append(Chart(_TITLES[name], [Series("log", time_s, values)], limit_lines(ends)))
        verb = "" if controller.estimates_only else ", as it would have been commanded"
        for name in (each.name for each in controller.outputs):
            if not name.endswith("_soc"):
                chart = signal_chart(experiment, trace, name, f"{name}{verb}")
                if controller.estimates_only:
                    own, *requested = chart.series
                    chart = Chart(name, [replace(own, label="estimate"), *requested])
                charts.append(chart)
        return {"Signals": charts}

    def _logged(self, trace: Trace) -> dict[str, tuple[np.ndarray, Range]]:
        """Each reading, and the design's limits on it."""
        given = self._design.settings.model_dump(exclude_none=True).get("limits")
        limits: dict[str, float] = given if isinstance(given, dict) else {}
        cell = getattr(self._design.stated, "cell", None)  # charge-fast's defaults are its cell's
        largest_A = limits.get("current_max_A", getattr(cell, "largest_A", np.inf))
        highest_V = limits.get("voltage_max_V", getattr(cell, "highest_V", np.inf))
        ends_V = limits.get("voltage_min_V", -np.inf), highest_V
        ends_A = -(limits.get("discharge_max_A", largest_A)), largest_A
        ends_degC = -np.inf, limits.get("temp_max_degC", np.inf)
        return {
            "current_A": (trace["logged_current_A"], ends_A),
            "voltage_V": (trace["voltage_V"], ends_V),
            "surface_temp_degC": (trace["surface_temp_degC"], ends_degC),
        }

    def _flowed(self, experiment: Experiment, trace: Trace) -> np.ndarray:
        """The rows that end a sample, as the first of each stretch does not."""
        return ~np.isin(np.arange(len(trace)), [0, *experiment.resumes])

    def _counted_soc(self, trace: Trace) -> np.ndarray | None:
        """On the capacity of the design's cell, as it was fitted."""
        capacity_Ah = getattr(getattr(self._design.stated, "cell", None), "capacity_Ah", None)
        if not all(name in trace for name in ("counter_Ah", "estimated_soc", "deviation_soc")):
            return None
        if capacity_Ah is None and "estimated_capacity_Ah" in trace:
            capacity_Ah = report.last(trace, "estimated", ["capacity_Ah"])["capacity_Ah"]
        known = np.isfinite(trace["estimated_soc"])
        if capacity_Ah is None or not known.any():
            return None
        moved, first = trace["counter_Ah"] / capacity_Ah, self._playback.first_soc
        return moved + (
            np.median((trace["estimated_soc"] - moved)[known]) if first is None else first
        )


def check_can_replay(controller: Controller) -> None:
    if lacking := [each.name for each in controller.measurements if each.name not in _TITLES]:
        raise InputError(
            f"{controller.name} measures {', '.join(lacking)}, but a log gives only "
            f"{', '.join(_TITLES)}. For a built-in charger, add --set sensing=real, which makes it "
            "measure only those."
        )


def _model_error_V(trace: Trace) -> np.ndarray:
    """Of an electrochemical model, once its estimator has fitted the cell's age."""
    return trace["voltage_V"] - trace["estimated_voltage_V"] + trace["misfit_V"]


def _named(gaps: list[Gap]) -> list[str]:
    longest = sorted(gaps, key=lambda gap: gap.start_s - gap.end_s)[:_NAMED_GAPS]
    named = [str(each) for each in gaps if each in longest]
    return named + [f"and {len(gaps) - len(named)} shorter ones"] * (len(gaps) > len(named))
