"""charge-fisher: an adaptive MPC that follows the designed charge, and identifies the cell."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Parameter, Preview
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.codegen.protection.layers import ChargerProtection
from cellwright.design.artifacts import Artifacts, Identity, Workshop, fingerprint
from cellwright.design.base import Design
from cellwright.design.builtin import released
from cellwright.design.builtin.charging import (
    cell_bounds,
    charger_protection,
    charging_charts,
    current_command,
    current_sensor,
    voltage_limit,
    voltage_sensor,
)
from cellwright.design.builtin.fisher import information
from cellwright.design.builtin.fisher.cccv import TOO_SHORT, cccv
from cellwright.design.builtin.fisher.settings import (
    SAMPLE_S,
    STEP_S,
    Circuit,
    FisherSettings,
)
from cellwright.design.combined import Combined
from cellwright.design.method import Method
from cellwright.design.methods.estimation import report
from cellwright.design.methods.estimation.circuit import ESTIMATES, PARAMETERS, Estimator
from cellwright.design.methods.estimation.kalman import or_else
from cellwright.design.methods.fisher.method import VERSION, FisherDesign, as_artifacts, held
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.trace import Trace
from cellwright.plant.cells.circuit import CircuitPlant, inr18650_20r

_BETWEEN_SAMPLES_V = 2e-4  # room for the voltage's curvature
_SOC_WEIGHT = 1e4
_PRICE_PER_V, _PRICE_PER_SOC = 1e4, 1e5  # far above the limits' multipliers
_TRIP_MARGIN_V = 0.1
_HIDDEN_JUMP_V = 0.01  # under pulses and noise, protection can miss a jump this far beyond harmless
_FULL_SOC, _SPARE_SOC = 0.99, 0.01


@dataclass(frozen=True, kw_only=True)
class _Charge(FisherDesign):
    """The design reports the bounds itself, for the true cell and in the circuit's terms."""

    impossible = TOO_SHORT
    metrics, charts = Method.metrics, Method.charts

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        if design.settings.profile.method != "cccv":
            return super().make(design, workshop, folder)
        return as_artifacts(["current_A"], cccv(design.settings)[None], SAMPLE_S)


class ChargeFisher(Design[FisherSettings]):
    settings_type = FisherSettings

    def methods(self) -> list[Method]:
        settings, limits, profile = self.settings, self.settings.limits, self.settings.profile
        allowed_V = limits.voltage_min_V, limits.voltage_max_V - _BETWEEN_SAMPLES_V
        needed_C = (1 - settings.first_soc) * 3600 * settings.nominal.capacity_Ah
        charge = _Charge(
            information.model(settings.nominal, settings.first_soc),
            profile.charge_s,
            STEP_S,
            [Limit("voltage_V", *allowed_V, _BETWEEN_SAMPLES_V / 2), Limit("soc", 0, 1, 1e-4)],
            {"current_A": needed_C / profile.charge_s},
            profile,
            identify=self._identify,
        )
        return [charge]

    def _identify(self, method: FisherDesign) -> Identity:
        settings = self.settings.model_copy(update={"profile": method.search})
        probe = information.simulate(np.array([3.0, -1.0]), settings.nominal, 0.5, SAMPLE_S)
        ignored = "seed", "duration_s", "horizon", "backoff_deviations", "plant", "sensors"
        keys = settings.for_tuning(*ignored, always=released.KEYS["ChargeFisher"])
        return Identity({"method": VERSION, "model": fingerprint(probe[:, -1]), **keys})

    def designed(self, sample_s: float = SAMPLE_S) -> tuple[np.ndarray, np.ndarray]:
        """The designed current in each sample, and the nominal cell's simulation under it."""
        (currents_A,) = held(self._artifacts[FisherDesign.name], sample_s)
        return currents_A, information.simulate(
            currents_A, self.settings.nominal, self.settings.first_soc, sample_s
        )

    def controller(self) -> Controller:
        settings, limits = self.settings, self.settings.limits
        cell = inr18650_20r(**settings.nominal.model_dump())
        estimator = Estimator(cell, SAMPLE_S, **settings.sensors.model_dump())
        measurements, first_soc = ca.SX.sym("measurements", 2), ca.SX.sym("first_soc")
        last_A = ca.SX.sym("last_A")
        updated = estimator.update(measurements[0], or_else(measurements[1], last_A), first_soc)
        seen = [estimator.memory, measurements, last_A, first_soc]
        observer = ca.Function("observer", seen, updated)
        given = [estimator.memory, ca.SX.sym("preview", settings.horizon), first_soc]
        prepare = ca.Function("prepare", given, [estimator.state, estimator.belief, 0])
        problem, options = self._problem(estimator), SolverOptions(iterations=3, condensed_stages=2)
        trip_V = limits.voltage_min_V - _TRIP_MARGIN_V, limits.voltage_max_V + _TRIP_MARGIN_V
        return Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(voltage_sensor(trip_V), current_sensor(limits.current_max_A)),
            previews=(Preview("designed_soc", (-0.01, 1.01)),),
            outputs=(current_command(*problem.input_bounds[0]),),
            parameters=(Parameter("first_soc", (0, 1), settings.first_soc),),
            law=Mpc(
                problem, prepare, problem.inputs, options, observer=observer, estimates=ESTIMATES
            ),
            fallback=ca.Function("fallback", [measurements, first_soc], [ca.SX(0)]),
            baud=settings.link.baud,
            restartable=False,
            protection=self._protection(),
        )

    def _protection(self) -> ChargerProtection:
        """The design rests on a cell that starts at rest, and whose circuit does not change. No
        sensor gives the SOC, and the voltage limit lies above a full cell's.
        """
        settings, limits, cell = self.settings, self.settings.limits, self.settings.nominal
        open_circuit_V = inr18650_20r(**cell.model_dump()).open_circuit_V
        keys = settings.protection.or_else(
            voltage_min_V=limits.voltage_min_V,
            voltage_max_V=limits.voltage_max_V - _HIDDEN_JUMP_V,
            empty_V=open_circuit_V(-_SPARE_SOC),
            full_V=open_circuit_V(1 + _SPARE_SOC),
            starts_at_rest=True,
            resistance_variation=0.005,
            voltage_noise_V=settings.sensors.voltage_noise_V,
            current_tolerance_A=0.05 * limits.current_max_A + 5 * settings.sensors.current_noise_A,
            **cell_bounds((cell.capacity_Ah,) * 2, (cell.r0_ohm, cell.r0_ohm + cell.r1_ohm)),
        )
        return charger_protection(keys)

    def _problem(self, estimator: Estimator) -> Problem:
        settings, limits, model = self.settings, self.settings.limits, estimator.model
        state = ca.SX.sym("state", 2)
        current_A = ca.SX.sym("current_A")
        designed_soc = ca.SX.sym("soc")
        later = model.advance(state, current_A, SAMPLE_S)

        def backed_off(value: ca.SX, lower: float, upper: float, price: float) -> list[Constraint]:
            room = settings.backoff_deviations * estimator.deviation(value, state, 1e-5)
            return [
                Constraint(value - room, lower=lower, linear_cost=price),
                Constraint(value + room, upper=upper, linear_cost=price),
            ]

        allowed = limits.voltage_min_V, limits.voltage_max_V, _PRICE_PER_V
        return Problem(
            horizon=settings.horizon,
            state=state,
            inputs=current_A,
            next_state=later,
            residuals=np.sqrt(_SOC_WEIGHT) * (later[0] - designed_soc),
            terminal_residuals=ca.SX(0, 1),
            input_bounds=((-limits.current_max_A, limits.current_max_A),),
            damping=(0.0,),
            constraints=(
                *backed_off(model.voltage_V(state, current_A), *allowed),
                *backed_off(model.voltage_V(later, current_A), *allowed),
                *backed_off(later[0], 0, 1, _PRICE_PER_SOC),
            ),
            shared=estimator.belief,
            preview=designed_soc,
        )

    def truth(self) -> Circuit:
        plant, nominal = self.settings.plant, self.settings.nominal.model_dump()
        if not plant.spread:
            return Circuit(**plant.model_dump(exclude={"spread"}))
        rng = np.random.default_rng([self.settings.seed, 1])
        return Circuit(
            **{k: v * rng.uniform(1 - plant.spread, 1 + plant.spread) for k, v in nominal.items()}
        )

    def experiment(self, controller: Controller) -> Experiment:
        settings, limits = self.settings, self.settings.limits
        noise = settings.sensors.voltage_noise_V, settings.sensors.current_noise_A
        cell = inr18650_20r(**self.truth().model_dump())
        plant = CircuitPlant(cell, settings.first_soc, noise, np.random.default_rng(settings.seed))
        judged = voltage_limit(limits.voltage_min_V, limits.voltage_max_V), Limit("soc", 0, 1, 5e-3)
        return self.new_experiment(controller, plant=plant, limits=judged)

    def _bounds(self, currents_A: np.ndarray) -> dict[str, float]:
        truth, settings = self.truth(), self.settings
        columns = information.simulate(currents_A, truth, settings.first_soc, SAMPLE_S)
        shares = information.cramer_rao(columns, settings.sensors.voltage_noise_V)
        return {
            name: float(share * getattr(truth, name))
            for name, share in zip(PARAMETERS, shares, strict=True)
        }

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        final_soc = float(trace.with_final("soc")[-1])
        unfilled = f"no: it reached {final_soc:.1%}, since the limits come before the time"
        return {
            "filled": "yes" if final_soc >= _FULL_SOC else unfilled,
            "final_soc": final_soc,
            "max_soc": float(trace.with_final("soc").max()),
            "max_voltage_V": float(trace.with_final("peak_voltage_V").max()),
            "estimate": report.last(trace, "estimated", PARAMETERS),
            "truth": self.truth().model_dump(),
            "deviation": report.last(trace, "deviation", PARAMETERS),
            "cramer_rao": self._bounds(trace["current_A"]),
            "cramer_rao_cccv": self._bounds(cccv(self.settings)),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        currents_A, columns = self.designed()
        starts_s = SAMPLE_S * np.arange(len(currents_A))
        designed = [
            Series("designed", starts_s, currents_A, "steps"),
            *(Series("designed", starts_s + SAMPLE_S, columns[row], "dashed") for row in (2, 0)),
        ]
        real = charging_charts(experiment, trace, 1.0)
        signals = [
            replace(chart, series=[*chart.series, more])
            for chart, more in zip(real, designed, strict=True)
        ]
        estimates = [
            report.chart(trace, n, {"truth": getattr(self.truth(), n)}) for n in PARAMETERS
        ]
        return {"Signals": signals, "Identification": [*estimates, *self._bound_charts(trace)]}

    def _bound_charts(self, trace: Trace) -> list[Chart]:
        settings = self.settings
        runs = {"this run": trace["current_A"], "CC-CV": cccv(self.settings)}
        series: list[list[Series]] = [[] for _ in PARAMETERS]
        for label, currents_A in runs.items():
            columns = information.simulate(currents_A, self.truth(), settings.first_soc, SAMPLE_S)
            counts = np.arange(20, len(currents_A) + 1, 4)
            bounds = [
                information.cramer_rao(columns[:, :n], settings.sensors.voltage_noise_V)
                for n in counts
            ]
            for lines, shares in zip(
                series, np.reshape(bounds, (-1, len(PARAMETERS))).T, strict=True
            ):
                lines.append(Series(label, SAMPLE_S * counts, 100 * shares))
        titles = (f"Cramér-Rao bound on {name} (%)" for name in PARAMETERS)
        return [
            Chart(title, lines, log_y=True) for title, lines in zip(titles, series, strict=True)
        ]
