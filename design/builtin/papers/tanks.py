"""`tanks` is the benchmark on which Kula and McCauley also test their method (section 3.5).

A pump fills an upper tank, which drains into a lower one, and the MPC brings both levels to the
run-time parameter `reference_m`. In the default scenario, the model's outlets are 30 % too small
and the real pump saturates. The metric `offset_m` is the size of the mean error over the last 20 s,
in the tank where it is larger. Unlike in the thesis, the residual is added after the Runge-Kutta
step, and the limits on the levels are soft.

The other run-time parameters describe the model. `outlet_m2` is the area of its outlets, and
`saturating` is 1 if its pump saturates.
"""

from dataclasses import replace
from typing import Any, Literal

import casadi as ca
import numpy as np
from pydantic import Field, field_validator

from cellwright.codegen.controller import Controller, Measurement, Output, Parameter
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.codegen.protection.settings import ProtectionSwitch
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.adaptive import AdaptiveSettings, ThesisDesign
from cellwright.design.methods.residual.settings import Recipe
from cellwright.design.methods.residual.system import System
from cellwright.hil.experiment import Experiment, Limit
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.plant.tanks import OUTLET_M2, TankPlant, advance

_SAMPLE_S = 0.5
_PUMP_V = (0.0, 0.8)
_LEVEL_M = (0.0, 2.0)
_LEVELS = ("upper_level_m", "lower_level_m")
_LEVEL_WEIGHT, _PUMP_WEIGHT = 10.0, 0.1
_SETTLED_SAMPLES = 40
_SAFE = Recipe("trajectory", True, 8, 2e-2, 50, 200, 0.01, 5, least_drift=0.01)
# Tables 3.8 and 3.9.
_THESIS = {
    "derivative": Recipe("derivative", False, 8, 1e-2, 50, 100, 0.3, 10, 2.0),
    "trajectory": Recipe(
        "trajectory", False, 8, 1e-2, 50, 100, 0.01, 10, 0.2, 0.01, error_growth=1.02
    ),
}


class PlantSettings(Section):
    """The simulated tanks and their sensors."""

    first_level_m: float = Field(
        0.05, ge=0.01, le=2, description="The level in both tanks at the start."
    )
    noise_m: NonNegative = Field(
        0.0, description="The standard deviation of the noise on each level sensor."
    )


class NoProtection(ProtectionSwitch):
    """The tanks are not a battery, so this design has no protection."""

    enabled: bool = Field(
        False, description="This must stay false, because there is no battery to protect."
    )

    @field_validator("enabled")
    @classmethod
    def _off(cls, enabled: bool) -> bool:
        if enabled:
            raise ValueError("the tanks have no battery to protect, so leave it false")
        return enabled


class TankSettings(AdaptiveSettings):
    duration_s: Positive = Field(
        150.0,
        le=1e7,
        description="The length of the simulated run, which is rounded up to whole samples.",
    )
    horizon: int = Field(
        50, ge=1, le=10_000, description="The number of stages of 0.5 s that the MPC plans ahead."
    )
    scenario: Literal["matched", "mismatched"] = Field(
        "mismatched",
        description='With "matched", the model of the MPC is the plant. With "mismatched", the '
        "model's outlets are 30 % too small, and the real pump saturates.",
    )
    reference_m: float = Field(
        1.0,
        gt=0.05,
        lt=2,
        description="The level to hold in both tanks. It is also a run-time parameter.",
    )
    plant: PlantSettings = PlantSettings()
    protection: NoProtection = NoProtection()


class Tanks(ThesisDesign[TankSettings]):
    settings_type = TankSettings
    label = "Tanks"
    matched_scenario = "matched"

    @property
    def _modelled_outlet_m2(self) -> float:
        return OUTLET_M2 * (0.7 if self.settings.scenario == "mismatched" else 1)

    def preset(self) -> Recipe:
        derivative = self.settings.learning == "derivative"
        if self.settings.residual.preset == "safe":
            return replace(_SAFE, loss="derivative") if derivative else _SAFE
        return _THESIS["derivative" if derivative else "trajectory"]

    def system(self) -> System:
        row, safe = ca.SX.sym("row", 3), self.settings.residual.preset == "safe"
        later = advance(row[:2], row[2], self._modelled_outlet_m2, 0, _SAMPLE_S)
        return System(
            sample_s=_SAMPLE_S,
            nominal=ca.Function("nominal", [row], [later]),
            row_of=lambda sample: [*sample.measurements, *sample.inputs],
            centre=(1.0, 1.0, 0.4) if safe else (0.0, 0.0, 0.0),
            scale=(0.5, 0.5, 0.8) if safe else (1.0, 1.0, 1.0),
            ranges=(_PUMP_V,),
            fade=(0.5, 0.5),
            least_gain=(0, 2, -0.5),
            drift_unit="m/s",
        )

    def controller(self) -> Controller:
        settings = self.settings
        levels_m = ca.SX.sym("levels_m", 2)
        pump_V = ca.SX.sym("pump_V")
        shared = ca.SX.sym("shared", 3)
        reference_m, outlet_m2, saturating = ca.vertsplit(shared)
        local = ca.SX.sym("learned", 2 * settings.has_host_network)
        learned_m_s = local if settings.has_host_network else 0
        errors = np.sqrt(_LEVEL_WEIGHT) * (levels_m - reference_m)
        problem = Problem(
            horizon=settings.horizon,
            state=levels_m,
            inputs=pump_V,
            next_state=advance(levels_m, pump_V, outlet_m2, saturating, _SAMPLE_S)
            + _SAMPLE_S * learned_m_s,
            residuals=ca.vertcat(errors, np.sqrt(_PUMP_WEIGHT) * pump_V),
            terminal_residuals=errors,
            input_bounds=(_PUMP_V,),
            damping=(0.0,),
            constraints=tuple(
                Constraint(level, *_LEVEL_M, linear_cost=1e3) for level in ca.vertsplit(levels_m)
            ),
            shared=shared,
            local=local,
        )
        prepare = ca.Function("prepare", [levels_m, ca.SX(0, 1), shared], [levels_m, shared, 0.4])
        return Controller(
            name=self.name,
            sample_time_s=_SAMPLE_S,
            measurements=tuple(Measurement(name, (-0.5, 3), (-0.5, 2.2)) for name in _LEVELS),
            outputs=(Output("pump_V", _PUMP_V, safe=0.0),),
            parameters=(
                Parameter("reference_m", _LEVEL_M, settings.reference_m),
                Parameter("outlet_m2", (0, 1), self._modelled_outlet_m2),
                Parameter("saturating", (0, 1), 0),
            ),
            law=Mpc(problem, prepare, pump_V, SolverOptions(iterations=2)),
            fallback=ca.Function(
                "fallback", [levels_m, shared], [_PUMP_V[1] * (levels_m[0] < reference_m)]
            ),
            baud=settings.link.baud,
        )

    def experiment(self, controller: Controller) -> Experiment:
        settings, saturating = self.settings, self.settings.scenario == "mismatched"
        given = (
            settings.plant.first_level_m,
            settings.plant.noise_m,
            np.random.default_rng(settings.seed),
        )
        return self.new_experiment(
            controller,
            plant=TankPlant(saturating, *given),
            limits=tuple(Limit(name, *_LEVEL_M) for name in _LEVELS),
            companion=self._oracle({"outlet_m2": OUTLET_M2, "saturating": saturating}),
            goal=self._goal("cost"),
        )

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        errors_m = np.array([trace[name] for name in _LEVELS]) - self.settings.reference_m
        cost = _LEVEL_WEIGHT * np.sum(errors_m**2) + _PUMP_WEIGHT * np.sum(trace["pump_V"] ** 2)
        return {
            "cost": float(cost),
            "offset_m": float(np.abs(errors_m[:, -_SETTLED_SAMPLES:].mean(axis=1)).max()),
        }

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        marks = {"reference": self.settings.reference_m}
        titles = zip(_LEVELS, ("Upper tank (m)", "Lower tank (m)"), strict=True)
        signals = [signal_chart(experiment, trace, name, title, marks) for name, title in titles]
        signals.append(signal_chart(experiment, trace, "pump_V", "Pump (V)"))
        return {"Signals": signals}
