"""charge-fast: its laws behind one estimator and one protection, and its experiment."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Law, Parameter, Series
from cellwright.design.base import Design, LogReview
from cellwright.design.builtin.charger import report, scenes
from cellwright.design.builtin.charger.fitted import (
    parameters_in,
    rated_floor_V,
    taken_on_trust,
    with_the_files_keys,
)
from cellwright.design.builtin.charger.ideal import ideal_trace
from cellwright.design.builtin.charger.identity import identity_of
from cellwright.design.builtin.charger.mpc_tuning import tuned_mpc
from cellwright.design.builtin.charger.pack import (
    behind_a_neighbours_thermometer,
    drawn_ageings,
    drawn_pack,
    others_sensors,
    pack_controller,
)
from cellwright.design.builtin.charger.review import ModelReview
from cellwright.design.builtin.charger.rival_tuning import tuned_cccv, tuned_table
from cellwright.design.builtin.charger.safeguards import protection_of, sensors_of
from cellwright.design.builtin.charger.settings import FastSettings
from cellwright.design.builtin.charger.trials import training_case
from cellwright.design.builtin.charger.tuning import PopulationTuning, RatingTuning, Search
from cellwright.design.builtin.charging import current_command
from cellwright.design.builtin.limits import limited
from cellwright.design.builtin.own_cell import stand_ins
from cellwright.design.builtin.packs import InSeries, sensed_by
from cellwright.design.method import Method, Sections
from cellwright.design.parts.charger import policy, rivals
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.command import command
from cellwright.design.parts.charger.estimator import Estimator
from cellwright.design.parts.charger.forecast import PROBE, Forecast
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.design.parts.charger.known import APPENDED, of_a_fitted
from cellwright.design.parts.charger.margin import MARGIN, Margin, with_the_spread
from cellwright.design.parts.charger.mpc import mpc
from cellwright.design.parts.charger.plug import plug_parameters
from cellwright.hil.experiment import Experiment
from cellwright.hil.trace import Trace
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.aged.equations import USUAL_CELL
from cellwright.plant.aged.population import Ageing
from cellwright.plant.battery import Battery
from cellwright.plant.plug import AtAPlug
from cellwright.plant.sensors import SensorErrors, with_errors

_PERFECT = SensorErrors.model_construct(None, **dict.fromkeys(SensorErrors.model_fields, 0.0))


class _Kind(NamedTuple):
    parameters: Callable[[FastCell], tuple[Parameter, ...]]
    law: Callable[..., Law]
    search: Search | None
    falls_back: bool = False  # to the rating, if the model is wrong


_KINDS = {
    "mpc": _Kind(lambda _: PROBE, mpc, tuned_mpc, falls_back=True),
    "table": _Kind(rivals.table_parameters, rivals.table, tuned_table, falls_back=True),
    "cccv": _Kind(rivals.cccv_parameters, rivals.cccv, tuned_cccv),
    "rated": _Kind(lambda _: (), rivals.rated, None),
}


class ChargeFast(Design[FastSettings]):
    settings_type = FastSettings
    compared_metric = "charge_time_s"
    margin: ClassVar[Margin] = MARGIN

    def __init__(self, name: str, settings: FastSettings) -> None:
        cell, true, older = settings.cell or USUAL_CELL, settings.plant_cell, settings.pybamm_plant
        own, file = (read_pybamm_cell(older), None) if older else parameters_in("cell", cell)
        super().__init__(name, with_the_files_keys(settings, file) if file else settings)
        grouped = partial(replace, parallel=settings.parallel)
        self._source_cell = grouped(own)
        self._true_cell = grouped(parameters_in("plant_cell", true)[0]) if true else None

    @property
    def cell(self) -> FastCell:
        """As the controller knows it, and as tuning simulates it."""
        return FastCell(self._source_cell, self.settings)

    @property
    def battery(self) -> Battery:
        cell, name = self.cell, str(self._source_cell.name)
        known: Battery = Battery(name, dfn=self._source_cell, population=self.settings.cells)
        usual = {"current_max_A": cell.largest_A, "voltage_max_V": cell.highest_V}
        return limited(known, self.settings.limits, **usual)

    def cell_identity(self) -> str:
        return self.battery.identity

    def methods(self) -> list[Method]:
        settings, kind = self.settings, _KINDS[self.settings.tuned_law]
        identify = partial(identity_of, settings, self._source_cell)
        given = settings.tuning, settings.in_tuning()
        found: list[Method] = []
        if kind.falls_back and not settings.rating:
            found.append(RatingTuning(tuned_cccv, *given, identify=identify))
        if kind.search:
            found.append(PopulationTuning(kind.search, *given, identify=identify))
        if settings.law == "policy":
            forecast = self._forecast()
            taught = {"features": policy.features(forecast), "episode": self._episode}
            found.append(
                policy.FilteredImitation(
                    settings.training, policy.beyond(forecast), **taught, identify=identify
                )
            )
        series = Series(settings.series, settings.pack.cells_per_sensor)
        return found + [InSeries(partial(pack_controller, series=series))] * (series.cells > 1)

    def _forecast(self) -> Forecast:
        """The released parameters keep their places."""
        cell, settings, kind = self.cell, self.settings, _KINDS[self.settings.tuned_law]
        margin = with_the_spread(self.margin, cell.physics)
        parameters = (
            Parameter("target_soc", (0.0, 1.0), settings.target_soc),
            *plug_parameters(cell),
            *kind.parameters(cell),
            *(each.weight for each in margin if settings.tuned_law == "mpc"),
            *rivals.cccv_parameters(cell, added=True) * (kind.falls_back and not settings.rating),
        )
        return Forecast(cell, sorted(parameters, key=lambda each: each.added), margin)

    def controller(self) -> Controller:
        settings, forecast, kind = self.settings, self._forecast(), _KINDS[self.settings.tuned_law]
        (cell := forecast.cell).check()
        observer = Estimator(cell, forecast.named, kind.falls_back).observer(settings.series > 1)
        observer = replace(observer, finish=command(forecast, kind.falls_back))
        given = [ca.SX.sym("measurements", len(sensors := sensors_of(cell))), forecast.parameters]
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=sensors,
            outputs=(current_command(0.0, cell.largest_A),),
            parameters=forecast.stated,
            law=kind.law(forecast, observer),
            fallback=ca.Function("fallback", given, [ca.SX(0)]),
            baud=settings.link.baud,
            protection=protection_of(cell),
            appended=(*APPENDED, *of_a_fitted(cell)),
        )

    def experiment(self, controller: Controller) -> Experiment:
        plug, settings = self._plug(bool(controller.series)), self.settings
        sensed = sensed_by(controller, plug, settings, self.cell.chemistry.nominal_Ah)
        if not self.cell.physics or self._true_cell:
            return self._charge_of(controller, sensed, plug)
        cell, situation = self.simulated, plug.situation
        ageings = drawn_ageings(settings, 0.5)[0] if controller.series else [self._one_ageing()]
        floor_V = min(rated_floor_V(cell, each, situation) for each in ageings)
        return self._charge_of(controller, sensed, plug, floor_V)

    @property
    def simulated(self) -> FastCell:
        """With the plants of this run. Of a set, the seed picks the model, and 0 is the lowest."""
        if self._true_cell:
            return replace(self.cell, true=self._true_cell)
        return self.cell.with_member(self.settings.seed + 1)

    def _one_ageing(self) -> Ageing:
        drawn = self.settings.cells.draw(np.random.default_rng([self.settings.seed, 18]))
        return self.settings.plant.applied_to(drawn)

    def repeated_laws(self) -> set[str]:
        return set() if self.settings.rating else {"rated"}

    def ideal_trace(self) -> Trace:
        settings = self.settings
        return ideal_trace(
            self.cell, self._plug(settings.series > 1), settings.limits.temp_max_degC
        )

    def _plug(self, in_series: bool) -> AtAPlug:
        situation = scenes.situation_of(cell := self.simulated)
        if in_series:
            return scenes.at_a_plug(cell, drawn_pack(cell, situation), situation)
        return scenes.at_a_plug(
            cell, scenes.one_cell(cell, self._one_ageing(), situation), situation
        )

    def log_review(self, controller: Controller) -> LogReview:
        return ModelReview(self.battery.limits, cell=self.cell)

    def _episode(self, controller: Controller, seed: tuple[int, ...]) -> Experiment:
        """The network learns what the cell may take, which no load and no drive is part of."""
        usual = copy.copy(self)
        usual.settings = self.settings.model_copy(update=self.settings.in_tuning())
        case = training_case(usual.cell, (*seed, 1802), corner=seed[-1] % 3 == 0)
        return usual.charge(
            controller, case._replace(situation=case.situation._replace(load_A=0.0, watched=False))
        )

    def charge(self, controller: Controller, case: scenes.Case) -> Experiment:
        """Of one cell, which for a pack has its thermometer on a neighbour."""
        settings, situation = self.settings, case.situation
        cell = self.cell.with_member(case.member, rough=True)
        read: Any
        if settings.series > 1:
            read, plug = behind_a_neighbours_thermometer(cell, case)
        else:
            read = plug = scenes.at_a_plug(
                cell, scenes.one_cell(cell, case.ageing, situation), situation
            )
        errors = _PERFECT if case.sensors == "perfect" else settings.sensors
        given = cell.chemistry.nominal_Ah, situation.ambient_degC, case.seed
        sensed = with_errors(read, errors, *given, extreme=case.sensors == "extreme")
        # The rated charge may plate a model, so the trials judge its anode themselves.
        return self._charge_of(controller, sensed, plug, -1.0 if cell.physics else 0.0)

    def _charge_of(
        self, controller: Controller, sensed: Any, plug: AtAPlug, floor_V: float = 0.0
    ) -> Experiment:
        """The simulated cell is the coldest part, and the thermometers sit on the rest."""
        settings, situation = self.settings, plug.situation
        sensed.offset = sensed.offset + settings.cold_spot_K * np.char.endswith(
            sensed.names, "degC"
        )
        return self.new_experiment(
            controller,
            plant=sensed,
            parameters={"target_soc": situation.target_soc},
            told=plug.told if situation.watched else None,
            unjudged=(
                *stand_ins(self._source_cell, self._true_cell),
                *taken_on_trust(self.cell, bool(self._true_cell), floor_V),
            ),
            **scenes.judged_by(self.cell, situation, floor_V),
        )

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        return report.metrics(self.cell, scenes.situation_of(self.cell), experiment, trace)

    def spared_sensors(self, experiment: Experiment, healthy: Trace) -> set[str]:
        if not (series := experiment.controller.series):
            return set()
        return others_sensors(series, report.limiting_cell(healthy) or 1)

    def charts(self, experiment: Experiment, trace: Trace) -> Sections:
        return report.charts(experiment, trace, scenes.situation_of(self.cell).target_soc)
