"""Tuning and imitation together. An MPC warms a cold cell while it charges it. The real cell's
resistance is higher than the model's, so a factor on it is tuned. A network then learns the tuned
MPC, and runs in its place behind a filter that holds the voltage limit."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

import cellwright as cw

SAMPLE_S, CAPACITY_C, AMBIENT_DEGC = 10.0, 3 * 3600, -10.0
TARGET_SOC, HIGHEST_V, LARGEST_A, LARGEST_W = 0.8, 4.2, 6.0, 8.0


def resistance_ohm(state: ca.SX, factor: ca.SX) -> ca.SX:
    return factor * 0.05 * ca.exp((25 - state[1]) / 30)


def voltage_V(state: ca.SX, current_A: ca.SX, factor: ca.SX) -> ca.SX:
    return 3.4 + 0.7 * state[0] + resistance_ohm(state, factor) * current_A


def advance(state: ca.SX, inputs: ca.SX, factor: ca.SX) -> ca.SX:
    """The state is the SOC and the temperature, and the inputs are the current and the heater."""
    heat_W = resistance_ohm(state, factor) * inputs[0] ** 2 + inputs[1]
    heat_W -= 0.2 * (state[1] - AMBIENT_DEGC)
    return state + SAMPLE_S * ca.vertcat(inputs[0] / CAPACITY_C, heat_W / 80)


def peak_V(state: ca.SX, inputs: ca.SX, factor: ca.SX) -> ca.SX:
    ends = state, advance(state, inputs, factor)
    return ca.vertcat(*(voltage_V(end, inputs[0], factor) for end in ends))


class ColdCell:
    def __init__(self, rng: np.random.Generator) -> None:
        self.factor, self.peak_V = rng.uniform(1.15, 1.25), 0.0
        self.state = ca.DM([rng.uniform(0.05, 0.3), rng.uniform(-10, 0)])

    def signals(self) -> dict[str, float]:
        soc, temp_degC = self.state.elements()
        return {"soc": soc, "temp_degC": temp_degC, "voltage_V": self.peak_V or 3.4 + 0.7 * soc}

    measure = signals

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        held = ca.DM([inputs["current_A"], inputs["heater_W"]])
        self.peak_V = max(peak_V(self.state, held, self.factor).elements())
        self.state = advance(self.state, held, self.factor)


class ColdChargeSettings(cw.Settings):
    tuning: cw.Tuning = cw.Tuning()
    training: cw.Training = cw.Training()


class ColdCharge(cw.Design):
    settings_type = ColdChargeSettings

    def methods(self) -> list:
        return [
            cw.BayesianTuning({"factor": (1, 2)}, self.score, self.settings.tuning),
            cw.Imitation(self.settings.training, beyond=self.beyond()),
        ]

    def controller(self) -> cw.Controller:
        state, inputs, factor = ca.SX.sym("state", 2), ca.SX.sym("inputs", 2), ca.SX.sym("factor")
        shortfall = 100 * (TARGET_SOC - state[0])
        problem = cw.Problem(
            horizon=20,
            state=state,
            inputs=inputs,
            next_state=advance(state, inputs, factor),
            residuals=ca.vertcat(shortfall, 0.5 * inputs[0], 0.5 * inputs[1]),
            terminal_residuals=shortfall,
            input_bounds=((0, LARGEST_A), (0, LARGEST_W)),
            constraints=(
                cw.Constraint(peak_V(state, inputs, factor), upper=HIGHEST_V, linear_cost=1e5),
            ),
            shared=factor,
        )
        prepare = ca.Function(
            "prepare", [state, ca.SX(0, 1), factor], [state, factor, ca.DM([2, 4])]
        )
        return cw.Controller(
            name=self.name,
            sample_time_s=SAMPLE_S,
            measurements=(
                cw.Measurement("soc", valid=(-0.05, 1.05)),
                cw.Measurement("temp_degC", valid=(-60, 120), trip=(-60, 55)),
            ),
            outputs=(
                cw.Output("current_A", (0, LARGEST_A), safe=0),
                cw.Output("heater_W", (0, LARGEST_W), safe=0),
            ),
            parameters=(cw.Parameter("factor", (1, 2), initial=1),),
            law=cw.Mpc(problem, prepare, inputs, cw.SolverOptions(iterations=3)),
            fallback=ca.Function("fallback", [state, factor], [ca.SX.zeros(2)]),
        )

    def experiment(self, controller: cw.Controller) -> cw.Experiment:
        return self.new_experiment(
            controller,
            plant=ColdCell(np.random.default_rng(self.settings.seed)),
            limits=(cw.Limit("voltage_V", upper=HIGHEST_V, tolerance=1e-3),),
        )

    def metrics(self, experiment: cw.Experiment, trace: Mapping) -> dict[str, float]:
        return {"final_soc": trace["soc"][-1], "max_voltage_V": trace["voltage_V"].max()}

    def score(self, experiment: cw.Experiment, trace: Mapping) -> tuple[float, list[float]]:
        """Tuning sees only a few cells, so it must leave 25 mV for worse ones."""
        excess_V = trace["voltage_V"].max() - (HIGHEST_V - 0.025)
        return np.sum((TARGET_SOC - trace["soc"]) ** 2), [excess_V]

    def beyond(self) -> ca.Function:
        """How far an output would take the tuned model beyond the limit, in millivolts."""
        state, factor, inputs = ca.SX.sym("state", 2), ca.SX.sym("factor"), ca.SX.sym("inputs", 2)
        excess_mV = 1e3 * (peak_V(state, inputs, factor) - HIGHEST_V)
        return ca.Function("beyond", [state, factor, inputs], [excess_mV])
