"""An MPC that warms a frozen cell's core with a heating film, without overheating its surface."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

import cellwright as cw

SAMPLE_S = 5.0
AMBIENT_DEGC, TARGET_DEGC, HOTTEST_DEGC = -20.0, 15.0, 25.0
LARGEST_W = 15.0


def rates_K_s(temps_degC: ca.SX | np.ndarray, heat_W: ca.SX | float) -> ca.SX | ca.DM:
    """How fast the core and the surface warm. It takes numbers or CasADi's symbols."""
    core_degC, surface_degC = temps_degC[0], temps_degC[1]
    inward_W = 0.5 * (surface_degC - core_degC)
    lost_W = 0.1 * (surface_degC - AMBIENT_DEGC)
    return ca.vertcat(inward_W / 60, (heat_W - inward_W - lost_W) / 15)


class Cell:
    """The plant. Its film is up to 20 % stronger than the controller believes."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.film_gain = self.rng.uniform(1.0, 1.2)
        self.temps_degC = np.full(2, AMBIENT_DEGC)

    def signals(self) -> dict[str, float]:
        return {"core_degC": self.temps_degC[0], "surface_degC": self.temps_degC[1]}

    def measure(self) -> dict[str, float]:
        return {name: self.rng.normal(value, 0.05) for name, value in self.signals().items()}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        heat_W = self.film_gain * inputs["film_W"]
        for _ in range(10):
            rates = rates_K_s(self.temps_degC, heat_W).full().ravel()
            self.temps_degC = self.temps_degC + rates * duration_s / 10


class WarmSettings(cw.Settings):
    margin_K: float = 1.0


class Warm(cw.Design):
    settings_type = WarmSettings

    def controller(self) -> cw.Controller:
        temps_degC = ca.SX.sym("temps", 2)
        film_W = ca.SX.sym("film")
        margin_K = ca.SX.sym("margin")
        error_K = temps_degC[0] - TARGET_DEGC

        problem = cw.Problem(
            horizon=30,
            state=temps_degC,
            inputs=film_W,
            next_state=cw.runge_kutta(temps_degC, rates_K_s(temps_degC, film_W), SAMPLE_S),
            residuals=ca.vertcat(error_K, 0.1 * film_W),
            terminal_residuals=error_K,
            input_bounds=((0, LARGEST_W),),
            constraints=(
                cw.Constraint(temps_degC[1] + margin_K, upper=HOTTEST_DEGC, linear_cost=1e3),
            ),
            shared=margin_K,
        )

        no_preview = ca.SX(0, 1)
        prepare = ca.Function(
            "prepare",
            [temps_degC, no_preview, margin_K],  # measurements, preview, parameters
            [temps_degC, margin_K, 0],  # first state, shared values, guess of the inputs
        )
        film_off = ca.Function("fallback", [temps_degC, margin_K], [0])

        return cw.Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                cw.Measurement("core_degC", valid=(-60, 120)),
                cw.Measurement("surface_degC", valid=(-60, 120), trip=(-60, 45)),
            ),
            outputs=(cw.Output("film_W", range=(0, LARGEST_W), safe=0),),
            parameters=(cw.Parameter("margin_K", range=(0, 5), initial=self.settings.margin_K),),
            law=cw.Mpc(problem, prepare, outputs=film_W),
            fallback=film_off,
        )

    def experiment(self, controller: cw.Controller) -> cw.Experiment:
        limits = (cw.Limit("surface_degC", upper=HOTTEST_DEGC),)
        return self.new_experiment(controller, plant=Cell(self.settings.seed), limits=limits)

    def metrics(self, experiment: cw.Experiment, trace: Mapping) -> dict[str, float]:
        return {
            "final_core_degC": trace["core_degC"][-1],
            "peak_surface_degC": trace["surface_degC"].max(),
        }
