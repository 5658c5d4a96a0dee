"""charge-stochastic: the chance-constrained MPC (equations 9 to 11)."""

from typing import ClassVar

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.design.builtin.papers.stochastic.common import S, StochasticDesign
from cellwright.design.builtin.papers.stochastic.observer import Findings, observer
from cellwright.design.builtin.papers.stochastic.settings import SAMPLE_S, StochasticSettings
from cellwright.design.settings import Settings
from cellwright.plant.cells.particle_model import Cell

# The paper's cost is of the order of 1e-6 near the target, below the solvers' tolerances.
_COST_SCALE = 1e2
# Each is far above its limit's multiplier, so a limit gives only when nothing can keep it.
_PRICE_PER_V, _PRICE_PER_K, _PRICE_PER_SOC = 1e3, 1e2, 1e3


def moments(values: ca.SX, weights: np.ndarray, rounding: float = 0) -> tuple[ca.SX, ca.SX]:
    """Mean and deviation. `rounding` keeps the deviation smooth where the cells agree."""
    mean = ca.dot(ca.DM(weights), values)
    variance = ca.dot(ca.DM(weights), (values - mean) ** 2)
    return mean, ca.sqrt(variance + rounding**2) - rounding


class ChargeStochastic(StochasticDesign[S]):
    settings_type: ClassVar[type[Settings]] = StochasticSettings

    def controller(self) -> Controller:
        settings, control = self.settings, self.settings.control
        (state, more, target_soc), observing = self.symbols(), None
        cells, weights, shared = [self.population.aged(0, 0)], np.ones(1), target_soc
        found = Findings.none(settings.ambient_degC)
        if settings.is_real:
            found, shared = Findings(*ca.vertsplit(more)), ca.vertcat(target_soc, more)
            cells, observing = [found.cell], observer(settings, self.chemistry, self.population)
        elif control.model == "population":
            points = control.capacity_points, control.resistance_points
            cells, weights = self.population.quadrature(*points)
        guess_A = settings.limits.current_max_A / 2 * ca.tanh(5 * (target_soc - state[0]))
        posed = [ca.repmat(state, len(cells)), shared, guess_A]
        prepare = ca.Function("prepare", [ca.vertcat(state, more), ca.SX(0, 1), target_soc], posed)
        problem = self._problem(cells, weights, shared, found)
        options = SolverOptions(iterations=40, step_tolerance=1e-3, condensed_stages=1)
        if settings.is_real or settings.has_cell:
            # Under a wide margin, or on a fitted curve, the plan's far end can alternate for ever.
            options = SolverOptions(iterations=10, condensed_stages=1)
        return self._controller(Mpc(problem, prepare, problem.inputs, options, observer=observing))

    def _problem(
        self, cells: list[Cell], weights: np.ndarray, shared: ca.SX, found: Findings
    ) -> Problem:
        """Each cell of the quadrature rule has its own copy of the states. An observer's one cell
        has its margins instead."""
        settings, limits, model = self.settings, self.settings.limits, self.chemistry
        states = ca.SX.sym("states", len(model.traits.states), len(cells))
        current_A, target_soc = ca.SX.sym("current_A"), shared[0]
        pairs = list(zip(ca.horzsplit(states), cells, strict=True))
        later = [
            model.advance(x, current_A, cell, found.ambient_degC, SAMPLE_S) for x, cell in pairs
        ]
        deviations = np.sqrt(settings.control.probability / (1 - settings.control.probability))

        def likely(
            values: ca.SX, sign: int, bound: float, price: float, rounding: float
        ) -> Constraint:
            mean, deviation = moments(values, weights, rounding)
            expression = sign * mean + deviations * deviation
            return Constraint(expression, upper=sign * bound, linear_cost=price)

        # The voltage can be highest at either end of a sample.
        ends_V = [
            ca.vertcat(
                *(model.voltage_V(x, current_A, cell) for x, cell in zip(end, cells, strict=True))
            )
            for end in (ca.horzsplit(states), later)
        ]
        soc, *_, core_degC, surface_degC = (row.T for row in ca.vertsplit(states))
        if settings.is_real:
            ends_V = [each + found.margin_V(current_A) for each in ends_V]
            target_soc = ca.fmin(target_soc, 1 - found.margin_soc)
        soc_errors = ca.DM(np.sqrt(_COST_SCALE * weights)) * (soc - target_soc)
        effort = np.sqrt(_COST_SCALE * settings.control.current_weight) * current_A
        return Problem(
            horizon=settings.horizon,
            state=ca.vec(states),
            inputs=current_A,
            next_state=ca.vertcat(*later),
            residuals=ca.vertcat(soc_errors, effort),
            terminal_residuals=soc_errors,
            input_bounds=((-limits.current_max_A, limits.current_max_A),),
            damping=(0.0,),
            constraints=(
                *(likely(end_V, 1, limits.voltage_max_V, _PRICE_PER_V, 5e-5) for end_V in ends_V),
                likely(core_degC + found.margin_K, 1, limits.temp_max_degC, _PRICE_PER_K, 1e-3),
                likely(surface_degC + found.margin_K, 1, limits.temp_max_degC, _PRICE_PER_K, 1e-3),
                likely(soc, 1, 1, _PRICE_PER_SOC, 5e-5),
                likely(soc, -1, 0, _PRICE_PER_SOC, 5e-5),
            ),
            shared=shared,
        )
