"""charge-backoff and charge-model: the two case studies of Hirt et al. (2024)."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Status
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.common.errors import InputError
from cellwright.common.sections import validate
from cellwright.common.storage import digest
from cellwright.design.artifacts import fingerprint
from cellwright.design.builtin.charging import (
    VOLTAGE_TOLERANCE_V,
    charging_charts,
    time_or_forecast_s,
    time_to_soc_s,
    voltage_limit,
)
from cellwright.design.builtin.circuit import mpc
from cellwright.design.builtin.circuit.mpc import FINE_SOC, curve
from cellwright.design.builtin.circuit.settings import (
    BackoffSettings,
    CircuitSettings,
    Limits,
    ModelSettings,
)
from cellwright.design.methods.bayes.study import TunedDesign
from cellwright.design.methods.bayes.tuner import Setting
from cellwright.hil.experiment import Experiment, Limit, Plant
from cellwright.hil.interventions import reflects_on_law
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace
from cellwright.lab.cell_file import CellFile, OwnLimits
from cellwright.lab.readers.bpx import read_pybamm_cell
from cellwright.plant.cells.circuit import INR18650_20S, CircuitPlant
from cellwright.plant.cells.dfn import DfnPlant

_TIMED_SOC = 0.95
_SAFE_V = VOLTAGE_TOLERANCE_V / 2
_ROOM_DEGC = 25.0
_ZONES = np.linspace(0, 1, 13)

S = TypeVar("S", bound=CircuitSettings)


class CircuitDesign(TunedDesign[S]):
    limiter_alone_metric = "charge_time_s"

    def __init__(self, name: str, settings: S) -> None:
        self.cell = INR18650_20S
        if settings.cell:
            own = CellFile.read(Path(settings.cell))
            self.cell, settings = own.cell(), _with_own_limits(settings, own)
        self._dfn_cell = read_pybamm_cell(settings.pybamm_plant) if settings.pybamm_plant else None
        super().__init__(name, settings)

    @abstractmethod
    def _spline_chart(self) -> Chart: ...

    def untuned_values(self) -> Setting:
        """Every parameter of the untuned controller. With the built-in cell the mismatch is in
        the model, as in the paper. A user's model is left as it was fitted, and the plant differs.
        """
        return self._mismatch(0 if self.settings.cell else self.settings.mismatch)

    def _mismatch(self, share: float) -> Setting:
        """Between the knots, too, the error is within `share`."""
        rng = np.random.default_rng(self.settings.seed)
        values = dict.fromkeys(mpc.names("backoff"), 0.0)
        for name in mpc.CURVES:
            errors = rng.uniform(-1, 1, len(mpc.KNOTS))
            errors /= max(1, np.abs(curve(lambda soc, e=errors: mpc.spline(e, soc))).max())
            values |= zip(mpc.names(name), (1 + share * errors).tolist(), strict=True)
        return values

    def model_probe(self) -> list[str]:
        if self.settings.cell:
            return [digest(repr(self.cell), repr(self._dfn_cell))]
        later = self.cell.advance(ca.DM([0.55, 0.1]), 3.0, 5.0)
        return fingerprint(
            [float(self.cell.voltage_V(later, 3.0)), *self.untuned_values().values()]
        )

    def _plant(self) -> Plant:
        settings, cell = self.settings, self.cell
        if self._dfn_cell:
            return DfnPlant(self._dfn_cell, settings.first_soc, _ROOM_DEGC, _ROOM_DEGC)
        if settings.cell:
            cell = mpc.numeric_model(cell, self._mismatch(settings.mismatch))
        return CircuitPlant(cell, settings.first_soc)

    def controller(self) -> Controller:
        return mpc.controller(
            self.name, self.settings, self.cell, self.untuned_values() | self.setting
        )

    def experiment(self, controller: Controller) -> Experiment:
        limits = self.settings.limits
        return self.new_experiment(
            controller,
            plant=self._plant(),
            parameters=self.untuned_values() | self.setting,
            limits=(
                voltage_limit(limits.voltage_min_V, limits.voltage_max_V),
                Limit("soc", upper=1, tolerance=1e-3),
            ),
        )

    def score(self, experiment: Experiment, trace: Trace) -> tuple[float, Sequence[float]]:
        """Equation 11, negated; and the overshoot in each zone of SOC, which follows only the
        knots near it, and so is far easier to model than the overshoot of a whole charge.
        """
        settings, soc = self.settings, trace.with_final("soc")
        excess_V = trace.with_final("peak_voltage_V") - settings.limits.voltage_max_V
        # A trip ends the overshoot that caused it, and must not be mistaken for keeping the limit.
        if len(tripped := np.flatnonzero(trace["status"] == Status.safety_trip)):
            excess_V[tripped[0] :] = excess_V.max()
        if ChargerProtection.room in trace:
            # Nor must a cut by protection. The room that it saw passes smoothly through zero there.
            counts = reflects_on_law(experiment.controller, trace)
            cut_V = np.where(counts, _SAFE_V - trace[ChargerProtection.room], np.nan)
            excess_V[1:] = np.fmax(excess_V[1:], cut_V)
        objective = settings.soc_weight * np.sum((1 - soc) ** 2)
        if settings.tuning.constrained:
            # The squares all but ignore the end of a charge, where most of its time is lost.
            objective *= time_or_forecast_s(experiment, trace, _TIMED_SOC) / settings.duration_s
        else:
            objective += np.sum(np.maximum(excess_V, 0) ** 2)
        zones = np.digitize(soc, _ZONES[1:-1])
        distances = np.abs(zones - np.arange(len(_ZONES) - 1)[:, None])
        # A zone that the charge never entered takes the nearest one's.
        worst_V = [excess_V[each == each.min()].max() for each in distances]
        return float(objective), [each - _SAFE_V for each in worst_V]

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        return {
            "charge_time_s": time_to_soc_s(experiment, trace, _TIMED_SOC),
            "final_soc": trace.final.get("soc"),
            "max_voltage_V": float(trace.with_final("peak_voltage_V").max()),
            **self._tuning_metrics(),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        sections = {"Signals": charging_charts(experiment, trace, _TIMED_SOC)}
        if self.settings.tuned:
            tuning = self._tuning_charts(experiment)
            sections["Tuning"] = [self._spline_chart(), *tuning]
        return sections


def _with_own_limits(settings: S, own: CellFile) -> S:
    """The design's limits win over the cell file's. The built-in cell's never stand in."""
    given = own.limits.model_dump(exclude_none=True) | settings.limits.model_dump(
        exclude_unset=True
    )
    if missing := [name for name in OwnLimits.model_fields if name not in given]:
        raise InputError(
            f"Your cell needs its own {', '.join(missing)}. Put them under [limits] in "
            f"{settings.cell} or in the design, as in --set limits.{missing[0]}=VALUE."
        )
    return settings.model_copy(update={"limits": validate(Limits, given, str(settings.cell))})


class ChargeBackoff(CircuitDesign[BackoffSettings]):
    settings_type = BackoffSettings

    def bounds(self) -> dict[str, tuple[float, float]]:
        """The backoff makes up for a resistance, and the current falls as the cell fills."""
        resistance_ohm = curve(lambda soc: self.cell.r0_ohm(soc) + self.cell.r1_ohm(soc)).max()
        usual_V = min(0.3, 0.6 * resistance_ohm * self.settings.limits.current_max_A)
        most_V = (self.settings.largest_backoff_V or usual_V) * np.minimum(1, 2.1 - 2 * mpc.KNOTS)
        return {
            name: (0.0, float(most))
            for name, most in zip(mpc.names("backoff"), most_V, strict=True)
        }

    def first_settings(self) -> list[Setting]:
        return [
            {name: share * most for name, (_, most) in self.bounds().items()}
            for share in (0, 0.9, 0.4)
        ]

    def _spline_chart(self) -> Chart:
        most_V, knots = self.settings.limits.voltage_max_V, mpc.knot_values(self.setting, "backoff")
        series = [
            Series(
                "backed-off limit",
                FINE_SOC,
                most_V - curve(lambda z: ca.fmax(mpc.spline(knots, z), 0)),
            ),
            Series("open circuit", FINE_SOC[5:], curve(self.cell.open_circuit_V)[5:]),
            Series("knots", mpc.KNOTS, most_V - knots.full().ravel(), "points"),
        ]
        return Chart(
            "The learned backoff (V)", series, {"limit": most_V}, x_label="state of charge"
        )


class ChargeModel(CircuitDesign[ModelSettings]):
    settings_type = ModelSettings

    def bounds(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(mpc.names(self.settings.spline), mpc.FACTOR_RANGE)

    def first_settings(self) -> list[Setting]:
        untuned = {name: self.untuned_values()[name] for name in self.bounds()}
        return [untuned, *(dict.fromkeys(untuned, factor) for factor in (3.5, 2.0, 0.5))]

    def _spline_chart(self) -> Chart:
        name, series = self.settings.spline, []
        for label, values in (
            ("untuned", self.untuned_values()),
            ("tuned", self.untuned_values() | self.setting),
        ):
            model = mpc.numeric_model(self.cell, values)
            series.append(Series(label, FINE_SOC, curve(getattr(model, name))))
        series.append(Series("the cell's own", FINE_SOC, curve(getattr(self.cell, name)), "dashed"))
        return Chart(f"The learned spline, {name}", series, x_label="state of charge")
