"""charge-backoff and charge-model: the two case studies of Hirt et al. (2024)."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Range, Status
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Identity, fingerprint
from cellwright.design.builtin import released, sensing
from cellwright.design.builtin.charging import (
    NO_ANODE,
    NO_HEAT,
    VOLTAGE_TOLERANCE_V,
    charging_charts,
    soc_goal,
    soc_within,
    time_or_forecast_s,
    time_to_soc_s,
    voltage_limit,
    whole_run_s,
)
from cellwright.design.builtin.limits import with_limits
from cellwright.design.builtin.own_cell import built_in_cell, tuned_on, unless_stated
from cellwright.design.builtin.papers.circuit import mpc
from cellwright.design.builtin.papers.circuit.mpc import FINE_SOC, curve
from cellwright.design.builtin.papers.circuit.settings import (
    BackoffSettings,
    CircuitSettings,
    ModelSettings,
)
from cellwright.design.method import Method
from cellwright.design.methods.bayes.study import BayesianTuning
from cellwright.design.methods.bayes.tuner import Setting
from cellwright.hil.experiment import Experiment, Limit, Plant
from cellwright.hil.interventions import reflects_on_law
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace
from cellwright.plant.cells.circuit import INR18650_20S, CircuitPlant

_SPARE_TIME = 1.5  # of a whole charge at the largest current
_TIMED_SOC = 0.95
_SAFE_V = VOLTAGE_TOLERANCE_V / 2
_ZONES = np.linspace(0, 1, 13)

S = TypeVar("S", bound=CircuitSettings)


class CircuitDesign(sensing.Charger[S]):
    label: ClassVar[str]  # of its stored tunings
    limiter_alone_metric = "charge_time_s"
    _built_in = staticmethod(built_in_cell)

    def __init__(self, name: str, settings: S) -> None:
        super().__init__(name, settings)
        own = self._own
        knows_temperature = any(each and each.knows_temperature for each in (own, self._true))
        usual_degC = CircuitSettings().ambient_degC
        if settings.ambient_degC != usual_degC and not (knows_temperature or settings.is_real):
            raise InputError(
                "ambient_degC needs a cell whose model depends on temperature, and this one does "
                "not. Remove the key, or give a cell file of format 2 or a pybamm_plant."
            )
        self.cell = INR18650_20S
        if own:
            settings = with_limits(settings, own)
            self.cell = own.circuit(settings.ambient_degC, settings.limits.current_max_A)
        if own and settings.is_real:  # with ideal sensors, stored tunings rest on the usual length
            needed_s = _SPARE_TIME * 3600 * self.cell.capacity_Ah // settings.limits.current_max_A
            settings = unless_stated(settings, "", duration_s=max(settings.duration_s, needed_s))
        reachable_soc = soc_within(self.cell.open_circuit_V, settings.limits.voltage_max_V)
        self._goal = soc_goal(settings, 1.0, _TIMED_SOC * reachable_soc)
        self.settings = settings

    @abstractmethod
    def _search(self) -> tuple[dict[str, Range], list[Setting]]:
        """The bounds of what is tuned, and the settings to try first."""

    @abstractmethod
    def _spline_chart(self, setting: Setting) -> Chart: ...

    def untuned_values(self) -> Setting:
        """Every parameter of the untuned controller. With the built-in cell the mismatch is in
        the model, as in the paper. A user's model is left as it was fitted, and the plant differs.
        """
        return self._mismatch(0 if self._own else self.settings.mismatch)

    def _mismatch(self, share: float) -> Setting:
        """Between the knots, too, the error is within `share`."""
        rng = np.random.default_rng(self.settings.seed)
        values = dict.fromkeys(mpc.names("backoff"), 0.0)
        for name in mpc.CURVES:
            errors = rng.uniform(-1, 1, len(mpc.KNOTS))
            errors /= max(1, np.abs(curve(lambda soc, e=errors: mpc.spline(e, soc))).max())
            values |= zip(mpc.names(name), (1 + share * errors).tolist(), strict=True)
        return values

    def methods(self) -> list[Method]:
        if not self.settings.tuned:
            return []
        bounds, first = self._search()
        given = bounds, self.score, self.settings.tuning, first
        ideal = sensing.as_tuned(self.settings)
        return [sensing.TuningOfTheLaw(*given, identify=self._identify, settings=ideal)]

    def _identify(self, method: BayesianTuning) -> Identity:
        def inputs(model: Any) -> dict[str, Any]:
            keys = released.KEYS[self.label]
            return method.labelled_inputs(self.label, model, sensing.as_tuned(self.settings), keys)

        if not self._own:
            voltage_V = self.cell.voltage_V(self.cell.advance(ca.DM([0.55, 0.1]), 3.0, 5.0), 3.0)
            return Identity(
                inputs(fingerprint([float(voltage_V), *self.untuned_values().values()]))
            )
        model, pair = tuned_on(self._own), self._own.pair
        if not pair:
            return Identity(inputs(model))
        return Identity(inputs(model), (inputs(released.cell_digest(pair, self._own.dfn)),))

    def _plant(self) -> Plant:
        settings, true = self.settings, self.simulated
        if not true:
            return CircuitPlant(self.cell, settings.first_soc)
        errors = self._mismatch(settings.mismatch if self._own else 0)
        if true.pair and not true.dfn:
            return CircuitPlant(mpc.numeric_model(true.pair, errors), settings.first_soc)
        knots = [mpc.knot_values(errors, each) for each in mpc.CURVES]
        return true.plant(
            settings.first_soc,
            settings.ambient_degC,
            factors=lambda soc: [mpc.factor(each, soc) for each in knots],
        )

    def controller(self) -> Controller:
        whole = self.cell_model()
        return mpc.controller(self.name, self.settings, self.cell, whole, self.untuned_values())

    def experiment(self, controller: Controller) -> Experiment:
        limits, heat = self.settings.limits, self.heat_limits()
        return self.new_experiment(
            controller,
            plant=sensing.sensed(self._plant(), self.settings, self.cell.capacity_Ah),
            parameters=self.untuned_values(),
            limits=(
                voltage_limit(limits.voltage_min_V, limits.voltage_max_V),
                Limit("soc", upper=1, tolerance=1e-3),
                *heat,
            ),
            goal=self._goal,
            goal_s=whole_run_s(self.settings, self.cell.capacity_Ah),
            unjudged=(NO_ANODE, *[NO_HEAT] * (not heat), *self.untried()),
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
        } | sensing.observer_metrics(self.settings, trace)

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        sections = {"Signals": charging_charts(experiment, trace, _TIMED_SOC)}
        if found := self._artifacts.get(BayesianTuning.name):
            sections["Tuning"] = [self._spline_chart(found.record["setting"])]
        return sections | sensing.observer_charts(self.settings, trace)


class ChargeBackoff(CircuitDesign[BackoffSettings]):
    settings_type = BackoffSettings
    label = "ChargeBackoff"

    def _search(self) -> tuple[dict[str, Range], list[Setting]]:
        """The backoff makes up for a resistance, and the current falls as the cell fills."""
        resistance_ohm = curve(lambda soc: self.cell.r0_ohm(soc) + self.cell.r1_ohm(soc)).max()
        usual_V = min(0.3, 0.6 * resistance_ohm * self.settings.limits.current_max_A)
        most_V = (self.settings.largest_backoff_V or usual_V) * np.minimum(1, 2.1 - 2 * mpc.KNOTS)
        tops_V = dict(zip(mpc.names("backoff"), most_V.tolist(), strict=True))
        first = [{name: share * top for name, top in tops_V.items()} for share in (0, 0.9, 0.4)]
        return {name: (0.0, top) for name, top in tops_V.items()}, first

    def _spline_chart(self, setting: Setting) -> Chart:
        most_V, knots = self.settings.limits.voltage_max_V, mpc.knot_values(setting, "backoff")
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
    label = "ChargeModel"

    def _search(self) -> tuple[dict[str, Range], list[Setting]]:
        names, untuned = mpc.names(self.settings.spline), self.untuned_values()
        level = [dict.fromkeys(names, factor) for factor in (3.5, 2.0, 0.5)]
        return dict.fromkeys(names, mpc.FACTOR_RANGE), [{n: untuned[n] for n in names}, *level]

    def _spline_chart(self, setting: Setting) -> Chart:
        name, series = self.settings.spline, []
        for label, values in (
            ("untuned", self.untuned_values()),
            ("tuned", self.untuned_values() | setting),
        ):
            model = mpc.numeric_model(self.cell, values)
            series.append(Series(label, FINE_SOC, curve(getattr(model, name))))
        series.append(Series("the cell's own", FINE_SOC, curve(getattr(self.cell, name)), "dashed"))
        return Chart(f"The learned spline, {name}", series, x_label="state of charge")
