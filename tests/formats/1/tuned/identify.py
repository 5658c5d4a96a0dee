"""An experiment that is designed for a model of your own. A film heats a cell's surface, where the
only sensor is, so as to reveal three thermal constants. The device estimates them as it goes, and
its MPC follows the designed heating as far as the core's limit allows."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

import cellwright as cw

SAMPLE_S, AMBIENT_DEGC, HOTTEST_DEGC, LARGEST_W, NOISE_K = 5.0, 25.0, 45.0, 10.0, 0.05
NOMINAL = {"core_J_K": 60.0, "inward_W_K": 0.5, "outward_W_K": 0.1}


def advance(temps_degC: ca.SX, film_W: ca.SX, constants: ca.SX, duration_s: float) -> ca.SX:
    core_degC, surface_degC = ca.vertsplit(temps_degC)
    core_J_K, inward_W_K, outward_W_K = ca.vertsplit(constants)
    inward_W = inward_W_K * (surface_degC - core_degC)
    surplus_W = film_W - inward_W - outward_W_K * (surface_degC - AMBIENT_DEGC)
    return temps_degC + duration_s * ca.vertcat(inward_W / core_J_K, surplus_W / 15)


MODEL = cw.Model(
    state={"core_degC": AMBIENT_DEGC, "surface_degC": AMBIENT_DEGC},
    sensors={"surface_degC": NOISE_K},
    advance=advance,
    measure=lambda temps_degC, film_W, constants: temps_degC[1],
    unknowns=NOMINAL,
)


class Cell:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.temps_degC = rng, ca.DM([AMBIENT_DEGC] * 2)
        self.constants = {name: value * rng.uniform(0.8, 1.2) for name, value in NOMINAL.items()}

    def signals(self) -> dict[str, float]:
        return dict(zip(MODEL.state, self.temps_degC.elements(), strict=True)) | self.constants

    def measure(self) -> dict[str, float]:
        return {"surface_degC": self.rng.normal(float(self.temps_degC[1]), NOISE_K)}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        constants = ca.DM([*self.constants.values()])
        self.temps_degC = advance(self.temps_degC, inputs["film_W"], constants, duration_s)


class IdentifySettings(cw.Settings):
    search: cw.FisherSearch = cw.FisherSearch()


class Identify(cw.Design):
    settings_type = IdentifySettings

    def methods(self) -> list:
        limits = [cw.Limit("core_degC", upper=HOTTEST_DEGC - 2, tolerance=0.1)]
        return [
            cw.Estimation(MODEL),
            cw.FisherDesign(
                MODEL, self.settings.duration_s, 30, limits, search=self.settings.search
            ),
        ]

    def controller(self) -> cw.Controller:
        """It is written as if the core and the constants were measured."""
        temps_degC, constants = ca.SX.sym("temps", 2), ca.SX.sym("constants", 3)
        film_W, designed_W, nothing = ca.SX.sym("film"), ca.SX.sym("designed"), ca.SX(0, 1)
        problem = cw.Problem(
            horizon=20,
            state=temps_degC,
            inputs=film_W,
            next_state=advance(temps_degC, film_W, constants, SAMPLE_S),
            residuals=film_W - designed_W,
            terminal_residuals=nothing,
            input_bounds=((0, LARGEST_W),),
            constraints=(cw.Constraint(temps_degC[0], upper=HOTTEST_DEGC - 1, linear_cost=1e3),),
            shared=constants,
            preview=designed_W,
        )
        known = ca.vertcat(temps_degC, constants)
        prepare = ca.Function("prepare", [known, nothing, nothing], [temps_degC, constants, 0])
        return cw.Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                cw.Measurement("core_degC", valid=(-60, 120)),
                cw.Measurement("surface_degC", valid=(-60, 120), trip=(-60, 75)),
                *(cw.Measurement(name, (value / 3, value * 3)) for name, value in NOMINAL.items()),
            ),
            previews=(cw.Preview("designed_film_W", (0, LARGEST_W)),),
            outputs=(cw.Output("film_W", (0, LARGEST_W), safe=0),),
            law=cw.Mpc(problem, prepare, film_W),
            fallback=ca.Function("fallback", [known, nothing], [ca.SX(0)]),
        )

    def experiment(self, controller: cw.Controller) -> cw.Experiment:
        plant = Cell(np.random.default_rng(self.settings.seed))
        limits = (cw.Limit("core_degC", upper=HOTTEST_DEGC),)
        return self.new_experiment(controller, plant=plant, limits=limits)

    def metrics(self, experiment: cw.Experiment, trace: Mapping) -> dict[str, dict]:
        return {"truth": {name: trace[name][-1] for name in NOMINAL}}
