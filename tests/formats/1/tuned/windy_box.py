"""A learned residual on a model of your own. An MPC holds a battery box at 20 °C in a frost. Its
model knows nothing of the wind, so without the residual the cells settle too cold."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

import cellwright as cw

SAMPLE_S, TARGET_DEGC, AMBIENT_DEGC, LARGEST_W = 20.0, 20.0, -15.0, 400.0
NAMES = "cells_degC", "air_degC"


def advance(temps_degC: ca.SX, heater_W: ca.SX, wind_W_K: float = 0.0) -> ca.SX:
    cells_degC, air_degC = ca.vertsplit(temps_degC)
    inward_W, lost_W = 20 * (air_degC - cells_degC), (2 + wind_W_K) * (air_degC - AMBIENT_DEGC)
    return temps_degC + SAMPLE_S * ca.vertcat(inward_W / 4e3, (heater_W - inward_W - lost_W) / 2e3)


class Box:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.wind_W_K, self.temps_degC = rng, rng.uniform(2, 4), ca.DM([5, 5])

    def signals(self) -> dict[str, float]:
        return dict(zip(NAMES, self.temps_degC.elements(), strict=True))

    def measure(self) -> dict[str, float]:
        return {name: self.rng.normal(value, 0.02) for name, value in self.signals().items()}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self.temps_degC = advance(self.temps_degC, inputs["heater_W"], self.wind_W_K)


class BoxSettings(cw.Settings):
    learns: bool = True
    residual: cw.ResidualSettings = cw.ResidualSettings()


class WindyBox(cw.Design):
    settings_type = BoxSettings

    def methods(self) -> list:
        if not self.settings.learns:
            return []
        return [cw.LearnedResidual([(0, 30), (0, 40)], self.settings.residual)]

    def controller(self) -> cw.Controller:
        temps_degC, heater_W = ca.SX.sym("temps", 2), ca.SX.sym("heater")
        error_K, nothing = temps_degC[0] - TARGET_DEGC, ca.SX(0, 1)
        problem = cw.Problem(
            horizon=30,
            state=temps_degC,
            inputs=heater_W,
            next_state=advance(temps_degC, heater_W),
            residuals=ca.vertcat(error_K, 0.3 * (temps_degC[1] - TARGET_DEGC), 1e-3 * heater_W),
            terminal_residuals=error_K,
            input_bounds=((0, LARGEST_W),),
        )
        prepare = ca.Function("prepare", [temps_degC, nothing, nothing], [temps_degC, nothing, 0])
        return cw.Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=tuple(cw.Measurement(name, (-60, 120), (-60, 60)) for name in NAMES),
            outputs=(cw.Output("heater_W", (0, LARGEST_W), safe=0),),
            law=cw.Mpc(problem, prepare, heater_W),
            fallback=ca.Function("fallback", [temps_degC, nothing], [LARGEST_W * (error_K < 0)]),
        )

    def experiment(self, controller: cw.Controller) -> cw.Experiment:
        plant = Box(np.random.default_rng(self.settings.seed))
        limits = (cw.Limit("air_degC", upper=45),)
        return self.new_experiment(controller, plant=plant, limits=limits)

    def metrics(self, experiment: cw.Experiment, trace: Mapping) -> dict[str, float]:
        return {"offset_K": abs(trace["cells_degC"][-50:].mean() - TARGET_DEGC)}
