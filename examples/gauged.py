"""A charger that is written as if it could measure the SOC, and the current that the cell can take.
CellEstimation supplies both from the voltage and the current. The real cell has aged."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

import cellwright as cw

SAMPLE_S, TARGET_SOC, LARGEST_A = 5.0, 0.8, 6.0


class AgedCell:
    """It has 10 % less capacity and 30 % more resistance than gauged-cell.toml."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.soc, self.lagged_A, self.current_A = self.rng.uniform(0.1, 0.4), 0.0, 0.0

    def signals(self) -> dict[str, float]:
        open_V = np.interp(self.soc, [0, 0.1, 0.5, 1], [3.0, 3.45, 3.7, 4.2])
        load_V = 1.3 * (0.03 * self.current_A + 0.02 * self.lagged_A)
        return {"soc": self.soc, "voltage_V": open_V + load_V}

    def measure(self) -> dict[str, float]:
        voltage_V = self.rng.normal(self.signals()["voltage_V"], 0.002)
        return {"voltage_V": voltage_V, "current_A": self.current_A + 0.01}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self.current_A = inputs["current_A"]
        self.soc += self.current_A * duration_s / (3600 * 0.9 * 3.0)
        self.lagged_A += (self.current_A - self.lagged_A) * -np.expm1(-duration_s / 30)


class Keys(cw.Settings):
    file_keys = ("cell",)
    cell: str


class Gauged(cw.Design):
    settings_type = Keys

    def methods(self) -> list:
        return [cw.CellEstimation(self.settings.cell)]

    def controller(self) -> cw.Controller:
        measured, current_A, nothing = ca.SX.sym("measured", 4), ca.SX.sym("current"), ca.SX(0, 1)
        soc, limit_A = ca.SX.sym("soc"), ca.SX.sym("limit")
        problem = cw.Problem(
            horizon=10,
            state=soc,
            inputs=current_A,
            next_state=soc + current_A * SAMPLE_S / (3600 * 3.0),
            residuals=ca.vertcat(100 * (soc - TARGET_SOC), 0.1 * current_A),
            terminal_residuals=100 * (soc - TARGET_SOC),
            input_bounds=((0, LARGEST_A),),
            damping=(0,),
            constraints=(cw.Constraint(current_A - limit_A, upper=0, linear_cost=1e4),),
            shared=limit_A,
        )
        prepare = ca.Function(
            "prepare", [measured, nothing, nothing], [measured[0], measured[1], 0]
        )
        return cw.Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                cw.Measurement("soc", (0, 1)),
                cw.Measurement("charge_limit_A", (0, LARGEST_A)),
                cw.Measurement("voltage_V", (0, 5), trip=(2.5, 4.25)),
                cw.Measurement("current_A", (-20, 20)),
            ),
            outputs=(cw.Output("current_A", (0, LARGEST_A), safe=0),),
            law=cw.Mpc(problem, prepare, current_A),
            fallback=ca.Function("fallback", [measured, nothing], [ca.SX(0)]),
        )

    def experiment(self, controller: cw.Controller) -> cw.Experiment:
        limits = (cw.Limit("voltage_V", upper=4.2, tolerance=0.01),)
        return self.new_experiment(controller, plant=AgedCell(self.settings.seed), limits=limits)

    def metrics(self, experiment: cw.Experiment, trace: Mapping[str, np.ndarray]) -> dict:
        return {"final_soc": float(trace["soc"][-1])}
