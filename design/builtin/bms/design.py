"""bms: its controller, and the life that it is tested in."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import casadi as ca

from cellwright.codegen.controller import Controller
from cellwright.codegen.protection.findings import OF_THE_LAW
from cellwright.common.storage import digest
from cellwright.design.base import Design, LogReview
from cellwright.design.builtin.bms import report, signals
from cellwright.design.builtin.bms.cell import PackCell, read_group
from cellwright.design.builtin.bms.goal import Serves
from cellwright.design.builtin.bms.law import law_of
from cellwright.design.builtin.bms.living import PackLife
from cellwright.design.builtin.bms.safeguards import protection_of
from cellwright.design.builtin.bms.settings import SAMPLE_S, BmsSettings
from cellwright.design.builtin.bms.tuning import tunings_of
from cellwright.design.builtin.charger.fitted import rated_floor_V, taken_on_trust
from cellwright.design.builtin.charger.pack import others_sensors
from cellwright.design.builtin.charging import (
    NO_ANODE,
    TEMPERATURE_TOLERANCE_K,
    VOLTAGE_TOLERANCE_V,
)
from cellwright.design.builtin.own_cell import stand_ins
from cellwright.design.method import Method, Sections
from cellwright.design.parts.charger.keys import USUAL_FIRST_SOC
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.trace import Trace
from cellwright.plant.aged.equations import USUAL_CELL
from cellwright.plant.lives.days import Doing
from cellwright.plant.plug import Situation

_OVERLOAD_S, _INRUSH_SHARE = 15.0, 0.12


class Bms(Design[BmsSettings]):
    settings_type = BmsSettings
    also_compared: ClassVar[Mapping[str, Literal["lower", "higher"]]] = {
        **{f"life.{name}": "lower" for name in ("plugged_in_s", "soc_rmse", "heater_Wh")},
        **{f"life.{name}": "higher" for name in ("usable_Wh", "delivered_Wh")},
    }

    def __init__(self, name: str, settings: BmsSettings) -> None:
        settings = settings.model_copy(update={"cell": settings.cell or USUAL_CELL})
        super().__init__(name, settings)
        self._own = read_group(str(settings.cell), settings.parallel)
        self._true = settings.plant_cell and read_group(settings.plant_cell, settings.parallel)
        self.compared_metric = (
            f"life.{'soc_rmse' if settings.use == 'storage' else 'fast_charge_s'}"
        )

    @property
    def cell(self) -> PackCell:
        return PackCell(self._own, self.settings)

    def cell_identity(self) -> str:
        return digest(self._own.identity, str(self.settings.parallel))

    def methods(self) -> list[Method]:
        return tunings_of(self.cell.charger)

    def controller(self) -> Controller:
        cell, nothing = self.cell, ca.SX(0, 1)
        outputs = signals.outputs(cell)
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=signals.measurements(cell),
            outputs=outputs,
            parameters=signals.parameters(cell),
            law=law_of(cell, outputs),
            fallback=ca.Function("fallback", [nothing] * 2, [ca.SX([x.safe for x in outputs])]),
            baud=self.settings.link.baud,
            protection=protection_of(cell),
            series=cell.series,
            appended=(OF_THE_LAW,),
        )

    def experiment(self, controller: Controller) -> Experiment:
        known, settings = self.cell, self.settings
        true = known
        if self._true:
            keys = settings.model_copy(update={"cell": settings.plant_cell})
            true = PackCell(self._true, keys)
        life, (lowest_V, highest_V) = PackLife(known, true, controller), known.voltage_V
        floor_V = self._floor_V(true)
        anode = Limit(
            "anode_potential_V",
            settings.limits.anode_min_V + floor_V,
            tolerance=VOLTAGE_TOLERANCE_V,
            unseen=True,
        )
        limits = (
            *[anode] * bool(true.fast),
            Limit("highest_voltage_V", upper=highest_V, tolerance=VOLTAGE_TOLERANCE_V),
            Limit("lowest_voltage_V", lowest_V, tolerance=VOLTAGE_TOLERANCE_V),
            Limit("highest_temp_degC", upper=known.hottest_degC, tolerance=TEMPERATURE_TOLERANCE_K),
            Limit("overload_s", upper=settings.follow_s + _OVERLOAD_S),
            Limit("inrush_share", upper=_INRUSH_SHARE),
        )
        untried = () if known.fast else self._own.model.untried(known.most_A[0])

        def is_over(row: Mapping[str, float]) -> bool:
            return row["doing"] == Doing.parked

        return self.new_experiment(
            controller,
            plant=life,
            limits=limits,
            told=life.requests,
            power=lambda: life.power,
            until=is_over if settings.use == "charge" else None,
            goal=Serves(known),
            shown=("soc", "current_A", *(each.signal for each in limits[:-2])),
            unjudged=(
                *untried,
                *stand_ins(self._own.dfn, true.own.dfn),
                *(taken_on_trust(true.fast, False, floor_V) if true.fast else ()),
                *[NO_ANODE] * (not true.fast),
            ),
        )

    def _floor_V(self, true: PackCell) -> float:
        """A fitted model may plate under the rated charge. It is tried at its worst age, in the
        stated air or else at each row of the rating."""
        if not (true.charger and true.charger.cell.physics and true.rating):
            return 0.0
        settings, stated_degC = self.settings, self.settings.ambient_degC
        cell = true.charger.cell.with_member(settings.seed + 1, rough=True)
        airs_degC = true.rating.temp_degC if stated_degC is None else [stated_degC]
        scenes = (
            Situation(each, USUAL_FIRST_SOC, settings.target_soc or 1.0) for each in airs_degC
        )
        return min(rated_floor_V(cell, settings.cells.worst, each) for each in scenes)

    def log_review(self, controller: Controller) -> LogReview:
        cell = self.cell
        model = cell.circuit.model_copy(update={"limits": cell.limits})
        return LogReview(cell.limits, model, {"switched_on": 1.0})

    def spared_sensors(self, experiment: Experiment, healthy: Trace) -> set[str]:
        """With the outputs that drive nothing here."""
        series = self.cell.series
        unused = {"heater_duty", "heater_current_A"} if not self.settings.heater.power_W else set()
        unused |= {"charge_limit_A", "discharge_limit_A", "charge_limit_30s_A"}
        fullest = report.most_often_fullest(healthy)
        return (
            others_sensors(series, fullest)
            | unused
            | {*series.bleeds[: fullest - 1], *series.bleeds[fullest:]}
        )

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        return report.metrics(self.cell, trace)

    def charts(self, experiment: Experiment, trace: Trace) -> Sections:
        return report.charts(experiment, trace)
