"""The monitor's estimator, for any design that has a cell's voltage and current."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import casadi as ca

from cellwright.codegen.controller import Controller
from cellwright.codegen.memory import Memory
from cellwright.codegen.observer import Observer, Observing
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Artifacts
from cellwright.design.method import Method, Sections
from cellwright.design.methods.estimation import report, wiring
from cellwright.design.methods.estimation.cell_observer import reported
from cellwright.design.methods.estimation.current_limits import CurrentLimits
from cellwright.design.methods.estimation.gauge import Gauge
from cellwright.design.methods.estimation.kalman import or_else
from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.kinds import samples_in
from cellwright.hil.trace import Trace
from cellwright.lab.batteries import circuit_in
from cellwright.lab.cell_file import FullCellFile, read_cell_file, warn_of_rating
from cellwright.plant.battery import Battery

ESTIMATED = (
    "soc",
    "deviation_soc",
    "capacity_Ah",
    "resistance_factor",
    "charge_limit_A",
    "discharge_limit_A",
)
_SENSORS = "voltage_V", "current_A"


@dataclass(frozen=True)
class CellEstimation(Method):
    """Gives a controller the monitor's estimator. A design can have this or `Estimation`.

    The controller must measure `voltage_V` and `current_A`, and should measure `surface_temp_degC`.
    The law gets an estimate in place of each measurement that is named `soc`, `deviation_soc`,
    `capacity_Ah`, `resistance_factor`, `charge_limit_A` or `discharge_limit_A`.

    - `cell` is the path of a cell file, whose limits the last two estimates keep.
    - `averaged` says that each reading is a mean over the sample, and not a value at its end.
    - `voltage_noise_V` is the standard deviation of the voltage sensor's noise.
    - `discharge_max_A` caps the discharge limit, in place of the cell file's rating.
    - `voltage_refresh_s` is how often the voltage is renewed, if that is not in every sample.
    - `window_s` is for how long the two limits can be drawn.
    """

    name = "estimation"

    cell: str | Path | FullCellFile
    _: KW_ONLY
    averaged: bool = False
    voltage_noise_V: float = 0.002
    discharge_max_A: float | None = None
    voltage_refresh_s: float | None = None
    window_s: float = 10.0

    def __post_init__(self) -> None:
        if not isinstance(self.cell, str | Path | FullCellFile):
            raise InputError(f"cell must be a cell file's path, not {self.cell!r}.")
        for name in ("voltage_noise_V", "discharge_max_A", "voltage_refresh_s", "window_s"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{name} is {value:g}, but must be above zero.")

    @cached_property
    def model(self) -> FullCellFile:
        cell = self.cell
        return cell if isinstance(cell, FullCellFile) else read_cell_file(Path(cell)).full()

    def effect(self, found: Artifacts) -> Any:
        given = self.averaged, self.voltage_noise_V, self.discharge_max_A
        later = self.voltage_refresh_s, self.window_s  # stored tunings were made without these
        is_usual = later == (None, CellEstimation.window_s)
        return [self.model.model_dump(exclude_defaults=True), *given, *(() if is_usual else later)]

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        if not isinstance(controller.law, Observing):
            raise InputError("CellEstimation needs a law that can take an observer, as an Mpc can.")
        cell, wished = self.model, [each.name for each in controller.measurements]
        readings = wiring.readings_of(controller, _SENSORS, ESTIMATED)
        sample_s = controller.sample_time_s
        refresh = samples_in(self.voltage_refresh_s or sample_s, sample_s)
        observer = Gauge.of(cell, sample_s, self.averaged, refresh, self.voltage_noise_V)
        sensed = (readings.get(name, math.nan) for name in (*_SENSORS, "surface_temp_degC"))
        later, estimate, response, unexplained = observer.update(*sensed)

        if "charge_limit_A" in wished and cell.data and cell is not self.cell:
            warn_of_rating(str(self.cell), cell.data, cell.limits.most_A[0])

        shown, held = reported(estimate, response), Memory(**dict.fromkeys(wished, 1))
        known = {name: or_else(readings[name], held[name]) for name in readings}
        known |= zip(ESTIMATED, shown.values(), strict=False)
        found_now, most = (estimate, response, unexplained), cell.limits
        limits = CurrentLimits(
            observer.slow.cell,
            observer.slow.curves,
            *found_now,
            self.window_s,
            self.averaged * sample_s / 2,
        )
        for name, side, limit_V, most_A in (
            ("charge_limit_A", 1, most.voltage_max_V, most.most_A[0]),
            ("discharge_limit_A", -1, most.voltage_min_V, self.discharge_max_A or most.most_A[1]),
        ):
            if name in wished:
                if limit_V is None or most_A is None:
                    raise InputError(
                        f"{name} needs the cell's limits. Give voltage_min_V, voltage_max_V, "
                        "charge_max_A and discharge_max_A under [limits] in the cell file."
                    )
                known[name] = limits.largest_A(side, limit_V, most_A)
                shown[name] = known[name]
        outputs = {each.name for each in controller.outputs}
        shown = {name: value for name, value in shown.items() if name not in outputs}
        memory = Memory(known=held, cell=observer.memory)
        given, updated = [ca.vertcat(*readings.values())], {"known": held.packed(**known)}
        found_by = Observer.of(memory, given, updated | {"cell": later}, shown, "known")
        identity = controller.cell or Battery("", circuit_in(cell)).identity
        return wiring.observed(replace(controller, cell=identity), readings, found_by)

    def equip(self, experiment: Experiment, found: Artifacts) -> None:
        """A design that hands over a model, and not a file, answers for its limits itself."""
        if not isinstance(self.cell, FullCellFile):
            experiment.unjudged += self.model.untried(self.model.limits.most_A[0])

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        return report.cell_metrics(trace)

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        return {"Estimates": report.cell_charts(trace)}
