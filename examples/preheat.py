"""A controller that is not built in: warm a frozen cell's core with a film on its surface, without
scorching the surface. The real film is stronger than the model's, so a margin is tuned."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

import cellwright as cw

SAMPLE_S, TARGET_DEGC, HOTTEST_DEGC, LARGEST_W = 5.0, 15.0, 30.0, 15.0


def advance(temps_degC: ca.SX | ca.DM, heat_W: ca.SX | float, duration_s: float) -> ca.SX:
    core_degC, surface_degC = ca.vertsplit(temps_degC)
    inward_W, lost_W = (surface_degC - core_degC) / 2, (surface_degC + 20) / 10
    return temps_degC + duration_s * ca.vertcat(inward_W / 60, (heat_W - inward_W - lost_W) / 15)


class FrozenCell:
    def __init__(self, film_gain: float) -> None:
        self.film_gain, self.temps_degC = film_gain, ca.DM([-20, -20])

    def signals(self) -> dict[str, float]:
        return dict(zip(("core_degC", "surface_degC"), self.temps_degC.elements(), strict=True))

    measure = signals

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        for _ in range(5):
            self.temps_degC = advance(
                self.temps_degC, self.film_gain * inputs["film_W"], duration_s / 5
            )


class Preheat(cw.TunedDesign):
    def controller(self) -> cw.Controller:
        temps_degC, film_W, margin_K = ca.SX.sym("temps", 2), ca.SX.sym("film"), ca.SX.sym("margin")
        error_K = temps_degC[0] - TARGET_DEGC
        problem = cw.Problem(
            horizon=30,
            state=temps_degC,
            inputs=film_W,
            next_state=advance(temps_degC, film_W, SAMPLE_S),
            residuals=ca.vertcat(error_K, 0.1 * film_W),
            terminal_residuals=error_K,
            input_bounds=((0, LARGEST_W),),
            damping=(0,),
            constraints=(
                cw.Constraint(temps_degC[1] + margin_K, upper=HOTTEST_DEGC, linear_cost=1e3),
            ),
            shared=margin_K,
        )
        prepare = ca.Function(
            "prepare", [temps_degC, ca.SX(0, 1), margin_K], [temps_degC, margin_K, 0]
        )
        return cw.Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                cw.Measurement("core_degC", valid=(-60, 120)),
                cw.Measurement("surface_degC", valid=(-60, 120), trip=(-60, 45)),
            ),
            outputs=(cw.Output("film_W", (0, LARGEST_W), safe=0),),
            parameters=(cw.Parameter("margin_K", (0, 5), self.setting["margin_K"]),),
            law=cw.Mpc(problem, prepare, film_W),
            fallback=ca.Function("fallback", [temps_degC, margin_K], [ca.SX(0)]),
        )

    def experiment(self, controller: cw.Controller) -> cw.Experiment:
        plant = FrozenCell(np.random.default_rng(self.settings.seed).uniform(1.1, 1.3))
        limit = cw.Limit("surface_degC", upper=HOTTEST_DEGC)
        return self.new_experiment(controller, plant=plant, limits=(limit,))

    def bounds(self) -> dict[str, tuple[float, float]]:
        return {"margin_K": (0, 5)}

    def first_settings(self) -> list[dict[str, float]]:
        return [{"margin_K": 0}]

    def score(self, experiment: cw.Experiment, trace: Mapping) -> tuple[float, list[float]]:
        shortfall = np.sum((trace["core_degC"] - TARGET_DEGC) ** 2)
        return shortfall, [trace["surface_degC"].max() - HOTTEST_DEGC]
