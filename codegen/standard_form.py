"""A problem as both back ends take it: in SX, with scalar constraints, and with each input whose
rate matters carried as a state."""

from dataclasses import dataclass, replace
from enum import Enum

import casadi as ca

from cellwright.codegen.casadi_c import plain_c
from cellwright.codegen.problem import Problem, check_bounds
from cellwright.codegen.state import Field, Struct, struct
from cellwright.codegen.symbolic import Expression, call_in_sx


class Stages(Enum):
    WITH_INPUTS = "0 to N-1"
    AFTER_FIRST = "1 to N"
    LAST = "N"


@dataclass(frozen=True)
class Row:
    name: str
    expression: ca.SX
    stages: Stages
    lower: float
    upper: float
    linear_cost: float = 0.0
    quadratic_cost: float = 0.0

    @property
    def is_soft(self) -> bool:
        return self.linear_cost > 0 or self.quadratic_cost > 0

    def clip(self, value: ca.SX) -> ca.SX:
        return ca.fmin(ca.fmax(value, self.lower), self.upper)

    def is_equality(self, tolerance: float) -> bool:
        """A hard band narrower than the tolerance has no interior that a solver could tell."""
        return not self.is_soft and self.upper - self.lower <= tolerance


@dataclass(frozen=True)
class StandardForm:
    horizon: int
    state: ca.SX
    inputs: ca.SX
    parameters: ca.SX
    next_state: ca.SX
    residuals: ca.SX
    terminal_residuals: ca.SX
    damping: tuple[float, ...]
    bounds: tuple[Row, ...]  # one for each input
    rows: tuple[Row, ...]
    carried: tuple[int, ...]  # the inputs whose previous values end the state

    @property
    def plan(self) -> Struct:
        about = "Each stage holds its inputs, then its states. The last stage's inputs are unused."
        width = self.inputs.numel() + self.state.numel()
        return struct("cw_plan", about, Field("stage", shape=(self.horizon + 1, width)))


def standard_form(problem: Problem) -> StandardForm:
    count = problem.inputs.numel()
    state, inputs = ca.SX.sym("x", problem.state.numel()), ca.SX.sym("u", count)
    parameters = ca.SX.sym("p", problem.parameters.numel())
    previous = ca.SX.sym("previous", problem.previous_inputs.numel())

    def in_sx(expression: Expression, what: str) -> ca.SX:
        function = problem.function(expression, what)
        if function.find_functions():
            plain_c({what: function})  # acados would find this out only in its compiler
        return ca.densify(call_in_sx(function, [state, inputs, parameters, previous])[0])

    rows = [
        Row(f"input_bounds[{i}]", inputs[i], Stages.WITH_INPUTS, float(lower), float(upper))
        for i, (lower, upper) in enumerate(problem.input_bounds)
    ]
    for what, constraint, is_terminal in problem.named_constraints():
        column = in_sx(constraint.expression, what)
        for i, numbers in enumerate(constraint.numbers(column.numel(), what).tolist()):
            stages = Stages.WITH_INPUTS if ca.depends_on(column[i], inputs) else Stages.AFTER_FIRST
            rows.append(Row(what, column[i], Stages.LAST if is_terminal else stages, *numbers))
    rows = _merged(rows)

    parts = [
        in_sx(getattr(problem, n), n) for n in ("next_state", "residuals", "terminal_residuals")
    ]
    used = ca.symvar(ca.vertcat(*parts, *(row.expression for row in rows)))
    identities = {symbol.element_hash() for symbol in used}
    carried = [i for i in range(previous.numel()) if previous[i].element_hash() in identities]
    return StandardForm(
        horizon=int(problem.horizon),
        state=ca.vertcat(state, *(previous[i] for i in carried)),
        inputs=inputs,
        parameters=parameters,
        next_state=ca.vertcat(parts[0], *(inputs[i] for i in carried)),
        residuals=parts[1],
        terminal_residuals=parts[2],
        damping=tuple(problem.damping) or (0.0,) * count,
        bounds=tuple(rows[:count]),
        rows=tuple(rows[count:]),
        carried=tuple(carried),
    )


def _merged(rows: list[Row]) -> list[Row]:
    """Hard limits on one expression become one row: between them they may cross, or be equal."""
    shared = ca.cse(ca.vertcat(*(row.expression for row in rows)))
    merged: dict[object, Row] = {}
    for i, row in enumerate(rows):
        key = i if row.is_soft else (shared[i].element_hash(), row.stages)
        if first := merged.get(key):
            lower, upper = max(first.lower, row.lower), min(first.upper, row.upper)
            check_bounds(lower, upper, f"With {first.name}, {row.name}")
            row = replace(first, lower=lower, upper=upper)
        merged[key] = row
    return list(merged.values())
