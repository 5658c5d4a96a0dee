"""The plan's model and limits, to which each design adds its costs."""

from dataclasses import dataclass
from typing import Any

import casadi as ca

from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem
from cellwright.design.builtin.thermal.actuators import Actuators, Values, soft_limit
from cellwright.design.builtin.thermal.offset_free.estimator import BATTERY, LOSS, OFFSET, Estimator
from cellwright.design.builtin.thermal.settings import SAMPLE_S, ThermalSettings

_PLANNED_STAGES = 60  # the rest of the horizon reaches the plan through its terminal cost


@dataclass(frozen=True)
class Costs:
    residuals: ca.SX
    terminal_residuals: ca.SX
    guess: ca.SX
    constraints: tuple[Constraint, ...] = ()
    terminal_constraints: tuple[Constraint, ...] = ()
    damping_share: float = 1.0


class Plan:
    """Values are in terms of the estimator's memory, the preview and the parameters. `shared`
    turns one into a symbol that a stage can use, and `staged` one for each stage."""

    def __init__(self, settings: ThermalSettings) -> None:
        self._settings, self.estimator = settings, Estimator(settings)
        self.loop, self.actuators = self.estimator.loop, Actuators(settings.limits)
        self.state = ca.SX.sym("state", 2)
        self.battery_degC, self.lead_K = ca.vertsplit(self.state)
        self.mixed_degC = self.loop.mixed_degC(self.battery_degC, self.lead_K)
        self.stages = min(settings.horizon, _PLANNED_STAGES)
        self._symbols: list[ca.SX] = []
        self._values: list[ca.SX] = []
        self._staged: list[tuple[ca.SX, ca.SX]] = []
        self._preview_A = ca.SX.sym("preview_A", settings.preview_stages)
        self._joule_W = self.estimator.joule_ahead_W(self._preview_A)
        self._estimate, self._ambient_degC = (
            self.estimator.state(),
            self.estimator.memory["ambient_degC"],
        )
        self.now_degC, self.loss_W_K = self._estimate[BATTERY], self._estimate[LOSS]

    def shared(self, value: ca.SX) -> ca.SX:
        self._symbols.append(ca.SX.sym("shared", value.numel()))
        self._values.append(value)
        return self._symbols[-1]

    def staged(self, values: ca.SX) -> ca.SX:
        self._staged.append((ca.SX.sym("staged"), values))
        return self._staged[-1][0]

    def loads_beyond_W(self, battery_degC: Any) -> ca.SX:
        """What heats a pack at that temperature, in each stage after the plan's last."""
        joule_W = self._joule_W[min(self.stages, self._joule_W.numel() - 1) :]
        exposure_K = self._ambient_degC - battery_degC
        usual_W, _, heater_W = ca.vertsplit(self.estimator.memory["anchor"])
        learned_W = self._learned_W(self.estimator.weights(), usual_W, heater_W, exposure_K)
        return joule_W + self._estimate[OFFSET] + self.loss_W_K * exposure_K + learned_W

    def law(self, costs: Costs, values: Values) -> Mpc:
        settings, limits, estimator = self._settings, self._settings.limits, self.estimator
        pump_rad_s, heater_W = ca.vertsplit(self.actuators.outputs)
        current_A = self.staged(self._current_A(self._joule_W[: self.stages]))
        previews, ahead = zip(*reversed(self._staged), strict=True)  # a network reads the first
        joule_W, exposure_K = self.loop.joule_W(current_A), self.shared(self._ambient_degC)
        exposure_K = exposure_K - self.battery_degC
        load_W = joule_W + self.shared(self._estimate[OFFSET])
        load_W += self.shared(self.loss_W_K) * exposure_K
        load_W += self._learned_W(self.shared(estimator.weights()), joule_W, heater_W, exposure_K)
        local = ca.SX.sym("learned_K_s", int(settings.has_host_network))
        load_W += self.loop.whole_J_K * ca.sum1(local)
        if settings.has_host_network:
            usual_W, *outputs = ca.vertsplit(estimator.memory["anchor"])
            inputs = ca.vertcat(*outputs) / self.actuators.scales
            self.shared(ca.vertcat(self._current_A(usual_W), inputs))  # the last, for Anchored
        coolant_degC = self.battery_degC + self.lead_K
        problem = Problem(
            horizon=self.stages,
            state=self.state,
            inputs=self.actuators.inputs,
            next_state=self.loop.later(self.state, pump_rad_s, heater_W, load_W),
            residuals=costs.residuals,
            terminal_residuals=costs.terminal_residuals,
            input_bounds=self.actuators.bounds,
            damping=(costs.damping_share * settings.control.damping, 0.0),
            constraints=(
                *costs.constraints,
                soft_limit(self.battery_degC, limits.battery_min_degC, limits.battery_max_degC),
                soft_limit(coolant_degC, limits.coolant_min_degC, limits.coolant_max_degC),
            ),
            terminal_constraints=costs.terminal_constraints,
            shared=ca.vertcat(*self._symbols),
            preview=ca.vertcat(*previews),
            local=local,
        )
        rows = ca.vec(ca.horzcat(*ahead).T)
        posed = [self._estimate[:OFFSET], ca.vertcat(*self._values), costs.guess, rows]
        given = [estimator.memory.whole, self._preview_A, ca.vertcat(*values.values())]
        return Mpc(
            problem,
            ca.Function("prepare", given, posed),
            self.actuators.outputs,
            forecasts_from=settings.preview_stages,
            observer=estimator.observer(),
        )

    def _current_A(self, joule_W: ca.SX) -> ca.SX:
        return ca.sqrt(ca.fmax(joule_W, 0) / self.loop.pack.resistance_ohm)

    def _learned_W(self, weights: ca.SX, *signals: Any) -> Any:
        return self.estimator.units.values_W(*signals) @ weights if weights.numel() else 0


def discounted_mean(values: ca.SX, span_s: ca.SX) -> ca.SX:
    """Of a value for each stage. The plain mean stands for all the time after the last."""
    kept, mean = ca.exp(-SAMPLE_S / span_s), ca.sum1(values) / values.numel()
    for value in reversed(ca.vertsplit(values)):
        mean = value + kept * (mean - value)
    return mean
