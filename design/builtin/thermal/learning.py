"""The pack as a system to learn, and the recipes of the thermal designs."""

from dataclasses import dataclass, replace
from pathlib import Path

import casadi as ca
import numpy as np

from cellwright.codegen.problem import Problem
from cellwright.codegen.symbolic import Expression
from cellwright.design.artifacts import Artifacts, Workshop
from cellwright.design.builtin.thermal.offset_free.loop import CoolantLoop
from cellwright.design.builtin.thermal.settings import SAMPLE_S, ThermalSettings
from cellwright.design.combined import Combined
from cellwright.design.methods.residual.method import LearnedResidual
from cellwright.design.methods.residual.settings import Recipe
from cellwright.design.methods.residual.system import System
from cellwright.hil.companion import Sample
from cellwright.plant.thermal.model import PUMP_RAD_S

_COOLANT_J_K = (0.0, 5e3, 10e3, 15e3, 20e3, 30e3, 45e3)
_SAFE = Recipe("trajectory", True, 32, 1e-2, 200, 200, 0.01, 25, smoothing=10, least_drift=2e-3)
# Tables 3.2, 3.3 and 3.4.
_DERIVATIVE = Recipe(
    "derivative", False, 16, 1e-3, 200, 200, 0.1, 20, 1e-3, gradient_limit=0.01, smoothing=10
)
_TRACKING = Recipe(
    "trajectory", False, 32, 1e-2, 200, 200, 0.1, 20, 1e-3, 0.1, 0.005, 0.1, 1.02, 0.1, 10
)
_ECONOMIC = replace(
    _TRACKING, learning_rate=1e-3, weight_decay=0.01, prediction_noise=0.001, error_threshold=0.2
)


def recipe(settings: ThermalSettings, economic: bool) -> Recipe:
    derivative = settings.learning == "derivative"
    if settings.residual.preset == "safe":
        return replace(_SAFE, loss="derivative") if derivative else _SAFE
    return _DERIVATIVE if derivative else _ECONOMIC if economic else _TRACKING


def system(settings: ThermalSettings, follows_thesis: bool) -> System:
    """A row holds the temperature, the current, the pump, the heater and the ambient."""
    row, model, measured = ca.SX.sym("row", 5), settings.model.pack, settings.preview != "perfect"
    gain = model.heater_gain(row[2]) if follows_thesis else CoolantLoop.of(settings).heater_gain
    heat_W = model.load_W(row[0], row[1], row[4]) + gain * row[3]
    later = row[0] + SAMPLE_S * (heat_W / model.heat_capacity_J_K)
    safe, largest_W = settings.residual.preset == "safe", settings.limits.heater_max_W

    def lagged(rows: np.ndarray, coolant_J_K: float) -> np.ndarray:
        """The coolant stores the heater's heat, and passes it on as fast as the flow allows."""
        rows, stored_J = rows.copy(), 0.0
        if measured:  # a reading is of the sample before it
            rows[:-1, 1] = rows[1:, 1]
        if not coolant_J_K:
            return rows
        pump_rad_s = np.nan_to_num(rows[:, 2], nan=PUMP_RAD_S[1])
        heater_W = np.nan_to_num(rows[:, 3])
        plate_W_K = model.plate_conductance_W_K(ca.DM(pump_rad_s)).full().ravel()
        for k, (lag_s, heat_W) in enumerate(zip(coolant_J_K / plate_W_K, heater_W, strict=True)):
            change_J = (heat_W * lag_s - stored_J) * (1 - np.exp(-SAMPLE_S / lag_s))
            rows[k, 3] -= change_J / SAMPLE_S
            stored_J += change_J
        return rows

    def row_of(sample: Sample) -> list[float]:
        battery_degC, ambient_degC, *past_A = sample.measurements
        return [battery_degC, *(past_A or sample.preview[0]), *sample.inputs, ambient_degC]

    return System(
        sample_s=SAMPLE_S,
        nominal=ca.Function("nominal", [row], [later]),
        row_of=row_of,
        # The thesis divides kelvin by 100, which leaves the network all but blind to temperature.
        centre=(20.0, 20.0, 200.0, 0.0) if safe else (-273.15, 0.0, 0.0, 0.0),
        scale=(15.0, 60.0, 300.0, 4000.0) if safe else (100.0, 25.0, 100.0, 1000.0),
        ranges=((0.0, 120.0), PUMP_RAD_S, (-largest_W, largest_W)),
        fade=(8.0,),
        least_gain=(0, 3, -0.5 * float(model.heater_gain(PUMP_RAD_S[0])) / model.heat_capacity_J_K),
        drift_unit="K/s",
        smoothed=(0, 1),
        lagged=lagged,
        lags=_COOLANT_J_K,
    )


@dataclass(frozen=True)
class Anchored(LearnedResidual):
    """Beside the offset estimate, which already holds the unmodelled heat of the last minutes and
    its slope in the temperature. The network adds only how that heat changes as the current and
    the heater leave their recent means, so new weights cause no jump."""

    offline_system: System | None = None

    def make(self, design: Combined, workshop: Workshop, folder: Path) -> Artifacts:
        alone = replace(self, system=self.offline_system)
        return LearnedResidual.make(alone, design, workshop, folder)

    def _added(self, problem: Problem, rates: Expression) -> Expression:
        pump, heater = ca.vertsplit(problem.inputs)
        usual_A, usual_pump, usual_heater = ca.vertsplit(problem.shared[-3:])
        rates = ca.substitute(rates, pump, usual_pump)  # a pump moves heat, and makes none
        varied, usual = ca.vertcat(problem.preview[0], heater), ca.vertcat(usual_A, usual_heater)
        return rates - ca.substitute(rates, varied, usual)
