"""Three parts warm a frozen cell and then charge it. Only its surface has a thermometer."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

import cellwright as cw

AMBIENT_DEGC, TARGET_DEGC, HOTTEST_DEGC = -20.0, 15.0, 25.0
LARGEST_W, LARGEST_A = 15.0, 3.0


def rates_K_s(temps_degC: ca.SX | ca.DM, heat_W: ca.SX | float) -> ca.SX | ca.DM:
    core_degC, surface_degC = ca.vertsplit(temps_degC)
    inward_W = 0.5 * (surface_degC - core_degC)
    lost_W = 0.1 * (surface_degC - AMBIENT_DEGC)
    return ca.vertcat(inward_W / 60, (heat_W - inward_W - lost_W) / 15)


def estimate(
    surface_degC: ca.SX,
    last_film_W: ca.SX,
    core_degC: ca.SX,
    skin_degC: ca.SX,
    gain: ca.SX,
    gap: ca.SX,
) -> dict[str, ca.SX]:
    """Every second. It also learns the film's gain, which outlasts the charge."""
    is_read = ca.fabs(surface_degC) < np.inf  # a bad reading is NaN
    # In a trip or with the power off, the cell may have cooled unseen.
    anew_degC = ca.vertcat(ca.fmin(core_degC, surface_degC), surface_degC)
    temps_degC = ca.if_else(gap * is_read, anew_degC, ca.vertcat(core_degC, skin_degC))
    core_degC, skin_degC = ca.vertsplit(temps_degC + rates_K_s(temps_degC, gain * last_film_W))
    error_K = ca.if_else(is_read, surface_degC - skin_degC, 0)
    return {
        "core_degC": core_degC + 0.02 * error_K,
        "skin_degC": skin_degC + 0.3 * error_K,
        "gain": ca.fmin(ca.fmax(gain + 0.002 * last_film_W * error_K, 0.5), 2),
        "gap": gap * (1 - is_read),
    }


def planner() -> cw.Mpc:
    """Every 5 s. It warms the core as fast as the surface allows."""
    temps_degC, film_W, gain = ca.SX.sym("temps", 2), ca.SX.sym("film"), ca.SX.sym("gain")
    error_K = temps_degC[0] - TARGET_DEGC
    problem = cw.Problem(
        horizon=20,
        state=temps_degC,
        inputs=film_W,
        next_state=cw.runge_kutta(temps_degC, rates_K_s(temps_degC, gain * film_W), 5.0),
        residuals=ca.vertcat(error_K, 0.05 * film_W),
        terminal_residuals=error_K,
        input_bounds=((0, LARGEST_W),),
        constraints=(cw.Constraint(temps_degC[1], upper=HOTTEST_DEGC - 1, linear_cost=1e3),),
        shared=gain,
    )
    nothing = ca.SX(0, 1)
    given = [ca.vertcat(temps_degC, gain), nothing, nothing]  # inputs, preview, parameters
    return cw.Mpc(problem, ca.Function("prepare", given, [temps_degC, gain, 0]), outputs=film_W)


def permit(core_degC: ca.SX, warm_degC: ca.SX, allowed: ca.SX) -> dict[str, ca.SX]:
    """Every 10 s. Charging starts once the core is warm, and stops if it cools by 3 K."""
    allowed = core_degC > warm_degC - 3 * allowed
    return {"allowed": allowed, "charge_A": allowed * LARGEST_A}


class Cell:
    """The plant. Its film is up to 20 % stronger than the controller at first believes."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.gain, self.soc, self.frozen_A = self.rng.uniform(1.0, 1.2), 0.2, 0.0
        self.temps_degC = ca.DM([AMBIENT_DEGC] * 2)

    def signals(self) -> dict[str, float]:
        temps = dict(zip(("core_degC", "surface_degC"), self.temps_degC.elements(), strict=True))
        return temps | {"soc": self.soc, "frozen_A": self.frozen_A}

    def measure(self) -> dict[str, float]:
        return {"surface_degC": self.rng.normal(self.signals()["surface_degC"], 0.05)}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self.frozen_A = inputs["charge_A"] * (self.signals()["core_degC"] < 0)
        self.soc += inputs["charge_A"] * duration_s / (3600 * 2.0)
        for _ in range(4):
            rates = rates_K_s(self.temps_degC, self.gain * inputs["film_W"])
            self.temps_degC += rates * duration_s / 4


class WarmThenCharge(cw.Design):
    def controller(self) -> cw.Controller:
        cold = cw.State(first=AMBIENT_DEGC)
        state = {"core_degC": cold, "skin_degC": cold, "gain": cw.State(1.0, lifetime="life")}
        estimates = tuple(state)
        state["gap"] = cw.State(told_of="gap")
        parts = (
            cw.Part("estimator", 1, estimate, state=state, observes=True),
            cw.Part("planner", 5, planner(), inputs=estimates, outputs=("film_W",)),
            cw.Part("rule", 10, permit, state={"allowed": cw.State()}),
        )
        return cw.Controller(
            name=self.name,
            sample_time_s=1,
            measurements=(cw.Measurement("surface_degC", valid=(-60, 120), trip=(-60, 45)),),
            outputs=(
                cw.Output("film_W", range=(0, LARGEST_W), safe=0),
                cw.Output("charge_A", range=(0, LARGEST_A), safe=0),
            ),
            parameters=(cw.Parameter("warm_degC", range=(5, 20), initial=8),),
            law=cw.System(parts),
            fallback=ca.Function("fallback", [ca.SX(0, 1)] * 2, [ca.DM.zeros(2)]),
        )

    def experiment(self, controller: cw.Controller) -> cw.Experiment:
        return self.new_experiment(
            controller,
            plant=Cell(self.settings.seed),
            limits=(cw.Limit("surface_degC", upper=HOTTEST_DEGC), cw.Limit("frozen_A", upper=0)),
            goal=cw.Limit("soc", lower=0.3),
        )
