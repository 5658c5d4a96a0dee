"""The one statement of an optimal control problem, from which every back end is generated."""

import math
from dataclasses import dataclass, field

import casadi as ca

from cellwright.codegen.errors import InputError


@dataclass(frozen=True)
class Constraint:
    """lower <= expression <= upper. With a cost it is soft: a violation s costs
    linear_cost * s + quadratic_cost * s**2.

    It holds at stages 0 to N-1 if it involves an input, and at stages 1 to N otherwise.
    """

    expression: ca.SX
    lower: float = -math.inf
    upper: float = math.inf
    linear_cost: float = 0.0
    quadratic_cost: float = 0.0

    @property
    def is_soft(self) -> bool:
        return bool(self.linear_cost > 0 or self.quadratic_cost > 0)


@dataclass(frozen=True)
class Problem:
    """Minimise the sum of |residuals|² over stages 0 to N-1, plus |terminal_residuals|² and the
    cost of soft constraints, subject to x[k+1] = next_state.

    `shared` parameters are the same at every stage; `preview` has a value for each.
    `damping[i] * (change of input i)²` is added to each iteration's QP: it steadies Gauss-Newton
    where the dynamics curve, and leaves the solution where it is.
    """

    horizon: int
    state: ca.SX
    inputs: ca.SX
    next_state: ca.SX
    residuals: ca.SX
    terminal_residuals: ca.SX
    input_bounds: tuple[tuple[float, float], ...]
    damping: tuple[float, ...]
    constraints: tuple[Constraint, ...] = ()
    shared: ca.SX = field(default_factory=lambda: ca.SX(0, 1))
    preview: ca.SX = field(default_factory=lambda: ca.SX(0, 1))
    local: ca.SX = field(default_factory=lambda: ca.SX(0, 1))  # a Residual's

    def __post_init__(self) -> None:
        if self.next_state.shape != self.state.shape:
            raise InputError("next_state must have one row for each state.")
        if not len(self.input_bounds) == len(self.damping) == self.inputs.numel():
            raise InputError("input_bounds and damping must have one entry for each input.")
        if ca.depends_on(self.terminal_residuals, self.inputs):
            raise InputError("terminal_residuals cannot involve inputs: the last stage has none.")

    @property
    def parameters(self) -> ca.SX:
        return ca.vertcat(self.shared, self.preview, self.local)

    def involves_inputs(self, constraint: Constraint) -> bool:
        return bool(ca.depends_on(constraint.expression, self.inputs))

    def stage_function(self, *outputs: ca.SX) -> ca.Function:
        """The given expressions as a function of (state, inputs, parameters)."""
        return ca.Function("stage", [self.state, self.inputs, self.parameters], list(outputs))


@dataclass(frozen=True)
class SolverOptions:
    """With `step_tolerance`, SQP stops at a step that small, and fails if `iterations` do not
    reach one. Without it, it takes exactly `iterations`; one is the real-time iteration.
    """

    iterations: int = 1
    step_tolerance: float = 0.0
    qp_tolerance: float = 1e-6
    qp_iterations: int = 100
    condensed_stages: int = 20  # acados only: the stages left after partial condensing
