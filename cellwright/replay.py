"""A recorded log in place of a plant, and what a run on it has to show."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.codegen.controller import Controller, Range
from cellwright.common.errors import InputError
from cellwright.design.builtin.packs import InSeries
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
from cellwright.logged_pack import LoggedPack, check_series

_TITLES = {
    "current_A": "Logged current (A; positive charges)",
    "voltage_V": "Logged voltage (V)",
    "surface_temp_degC": "Surface temperature (°C)",
}
_LINK = "link_voltage_V"  # a log has none, so the contactors are taken to be closed
_NAMED_GAPS = 8
_MOSTLY = 0.5
_UNJUDGED = (
    "The cell's limits, the design's goal and protection's trips, since a log does not respond to "
    "the firmware."
)
_NO_CELL = "Whether the log is of the design's cell, since the design has no cell file."
_WHICH_CELL = "Check that the design has this log's cell, as with --set cell=my-cell.toml"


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
        stated = design.stated.controller()
        self._review = design.stated.log_review(stated)
        if stream is None:
            recording = read_recording(playback.log, playback.hints)
            check_series(recording, _cells_in(design, stated))
            stream = resample(recording, stated.sample_time_s)
        self._stream = stream
        self._first = int(np.searchsorted(self._stream.time_s, playback.from_s))
        if self._first == len(self._stream.time_s):
            raise InputError(f"--from is after the log's end, at {self._stream.time_s[-1]:g} s.")
        self.duration_s = (len(self._stream.time_s) - self._first) * stated.sample_time_s
        given = playback.ambient_degC, getattr(design.settings, "ambient_degC", None), ROOM_DEGC
        self._assumed_degC = next(each for each in given if each is not None)
        constant_degC = np.full(len(self._stream.time_s), self._assumed_degC, float)
        self._temp_degC = (
            constant_degC if self._stream.temp_degC is None else self._stream.temp_degC
        )
        self._pack = stream.pack and LoggedPack(stream.pack, self._temp_degC, self._first)
        estimation = (x for x in design.given().values() if isinstance(x, CellEstimation))
        self._cell = self._review.model or next((x.model for x in estimation), None)

    def experiment(self, controller: Controller) -> Experiment:
        stream, playback = self._stream, self._playback
        columns = {
            "time_s": stream.time_s,
            "current_A": playback.current_gain * stream.current_A + playback.current_offset_A,
        }
        if self._pack and controller.series:
            columns |= self._pack.columns(controller.series)
        elif series := controller.series:  # of one cell
            columns |= {
                series.voltages[0]: stream.voltage_V,
                series.temperatures[0]: self._temp_degC,
            }
        if not (self._pack and controller.series):
            columns |= {"voltage_V": stream.voltage_V, "surface_temp_degC": self._temp_degC}
        if controller.disconnects and controller.series:
            columns[_LINK] = np.sum([columns[name] for name in controller.series.voltages], axis=0)
        if stream.charge_Ah is not None:
            columns["counter_Ah"] = stream.charge_Ah
        has_a_model = self._cell or self._review.tests_the_cell
        own = self._design.experiment(controller)
        return replace(
            own,
            parameters={**own.parameters, **self._review.parameters},
            told=None,
            power=None,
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
        logged = "the ambient's" if stream.pack and not stream.pack.thermometers else "logged"
        log = {
            "file": self._playback.log.name,
            "charge_Ah": float(trace["logged_current_A"][self._flowed(experiment, trace)].sum())
            * experiment.controller.sample_time_s
            / 3600,
            "temperature": assumed if stream.temp_degC is None else logged,
            "samples_beyond_limits": {
                name: int(np.any([(x < ends[0]) | (x > ends[1]) for x in lines.values()], 0).sum())
                for name, (lines, ends) in self._logged(trace).items()
            },
            "gaps_bridged": _named([each for each in stream.gaps if each.bridged]),
            "gaps_left_out": _named([each for each in stream.gaps if not each.bridged]),
        }
        found: dict[str, Any] = {"log": log}
        if self._pack and (series := experiment.controller.series):
            found["pack"] = self._pack.metrics(series, trace)
        if self._cell:
            found["against_cell"] = misfit(self._cell, stream, self._temp_degC)._asdict()
        if "estimated_soc" in trace:
            names = [name for name in ("soc", "capacity_Ah") if f"estimated_{name}" in trace]
            found["estimate"] = report.last(trace, "estimated", names)
        found |= self._review.metrics(trace)
        if (counted := self._counted_soc(trace)) is not None:
            given = self._playback.first_soc is not None
            anchor = "--first-soc" if given else "the estimate, so a constant error does not show"
            found["against_counter"] = report.soc_errors(trace, counted) | {"placed_by": anchor}
        return found

    def warnings(self, metrics: Mapping[str, Any]) -> list[str]:
        """The verdict is on the firmware, which can do no better than the cell that it is given."""
        found = self._review.warnings(metrics)
        found += self._pack.warnings(metrics) if self._pack else []
        if (fit := metrics.get("against_cell")) and not fit["error_V"] <= fit["allowed_V"]:
            found.append(
                "The log does not fit the design's cell. At the SOC and the age that suit it best, "
                f"its voltage is {1e3 * fit['error_V']:.0f} mV from the model's, and "
                f"{1e3 * fit['allowed_V']:.0f} mV would be usual. {_WHICH_CELL}."
            )
        if metrics.get("against_counter", {}).get("within_band", 1) < _MOSTLY:
            found.append(
                "The log's charge counter is mostly outside the 95 % band of the estimated SOC. "
                f"{_WHICH_CELL}, and that any --first-soc is right."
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
        charts += self._review.charts(trace)
        for name, (lines, ends) in self._logged(trace).items():
            logged = [Series(label, time_s, values) for label, values in lines.items()]
            charts.append(Chart(_TITLES[name], logged, limit_lines(ends)))
        charts += self._pack.charts(trace) if self._pack else []
        verb = "" if controller.estimates_only else ", as it would have been commanded"
        for name in (each.name for each in controller.outputs):
            if not name.endswith("_soc"):
                chart = signal_chart(experiment, trace, name, f"{name}{verb}")
                if controller.estimates_only:
                    own, *requested = chart.series
                    chart = Chart(name, [replace(own, label="estimate"), *requested])
                charts.append(chart)
        return {"Signals": charts}

    def _logged(self, trace: Trace) -> dict[str, tuple[dict[str, np.ndarray], Range]]:
        """Each reading or a pack's extremes of it, and the design's limits on it."""
        limits = self._review.limits
        charge_A, discharge_A = (each or np.inf for each in limits.most_A)
        ends_A = -discharge_A, charge_A
        ends_V = limits.voltage_min_V or -np.inf, limits.voltage_max_V or np.inf
        ends_degC = -np.inf, np.inf if limits.temp_max_degC is None else limits.temp_max_degC
        kinds = {"highest": "highest_", "lowest": "lowest_"} if self._pack else {"log": ""}

        def lines(name: str) -> dict[str, np.ndarray]:
            return {label: trace[prefix + name] for label, prefix in kinds.items()}

        return {
            "current_A": ({"log": trace["logged_current_A"]}, ends_A),
            "voltage_V": (lines("voltage_V"), ends_V),
            "surface_temp_degC": (lines("surface_temp_degC"), ends_degC),
        }

    def _flowed(self, experiment: Experiment, trace: Trace) -> np.ndarray:
        """The rows that end a sample, as the first of each stretch does not."""
        return ~np.isin(np.arange(len(trace)), [0, *experiment.resumes])

    def _counted_soc(self, trace: Trace) -> np.ndarray | None:
        """On the capacity of the design's cell, as it was fitted."""
        capacity_Ah = self._review.model.capacity_Ah if self._review.model else None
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
    series = controller.series
    given = ["current_A", *series.voltages, *series.temperatures] if series else [*_TITLES]
    given += [_LINK] * controller.disconnects
    if lacking := [each.name for each in controller.measurements if each.name not in given]:
        raise InputError(
            f"{controller.name} measures {', '.join(lacking)}, but a log gives only "
            f"{', '.join(_TITLES)}. Replay a design that measures only those."
        )


def _cells_in(design: Combined, stated: Controller) -> int | None:
    """None for a design of one cell that has no key `series`. It is known before any tuning."""
    if stated.series:
        return stated.series.cells
    series = getattr(design.settings, "series", None)
    return series if series == 1 or InSeries.name in design.given() else None


def _named(gaps: list[Gap]) -> list[str]:
    longest = sorted(gaps, key=lambda gap: gap.start_s - gap.end_s)[:_NAMED_GAPS]
    named = [str(each) for each in gaps if each in longest]
    return named + [f"and {len(gaps) - len(named)} shorter ones"] * (len(gaps) > len(named))
