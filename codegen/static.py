"""The static back end's generated part: sizes, tables of constraints, and model functions."""

import math
from dataclasses import dataclass, field

import casadi as ca

from cellwright.codegen.controller import Sources
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.codegen.render import render
from cellwright.codegen.tree import written_in


@dataclass
class _Tables:
    """The initialisers of the tables in firmware/solver/static/qp.h."""

    constraints: list[dict] = field(default_factory=list)
    sides: list[dict] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)

    def add(self, constraint: Constraint, first_stage: int, columns: list[int]) -> None:
        entries_before, sides_before = len(self.columns), len(self.sides)
        self.columns += columns
        for sign, bound in ((1, constraint.lower), (-1, constraint.upper)):
            if math.isfinite(bound):
                price, stiffness = constraint.linear_cost, 2 * constraint.quadratic_cost
                side = {"sign": sign, "bound": bound, "price": price, "stiffness": stiffness}
                compliance = 1 / stiffness if stiffness and not price else 0.0
                self.sides.append(side | {"compliance": compliance, "first_stage": first_stage})
        width = constraint.upper - constraint.lower
        self.constraints.append(
            {
                "first_stage": first_stage,
                "entries": (entries_before, len(self.columns)),
                "sides": (sides_before, len(self.sides)),
                "size": width / 2 if 0 < width < math.inf else 1.0,
            }
        )


def sources(problem: Problem, options: SolverOptions) -> Sources:
    point = ca.vertcat(problem.inputs, problem.state)
    inputs = zip(ca.vertsplit(problem.inputs), problem.input_bounds, strict=True)
    constraints = [*(Constraint(each, *bounds) for each, bounds in inputs), *problem.constraints]
    tables, values, entries = _Tables(), [], []
    for constraint in constraints:
        if math.isfinite(constraint.lower) or math.isfinite(constraint.upper):
            gradient = ca.sparsify(ca.gradient(constraint.expression, point))
            first_stage = 0 if problem.involves_inputs(constraint) else 1
            tables.add(constraint, first_stage, gradient.sparsity().row())
            values.append(constraint.expression)
            entries += gradient.nonzeros()

    def function(residuals: ca.SX, damping: ca.DM, *more: ca.SX) -> ca.Function:
        inequalities = [ca.vertcat(ca.SX(0, 1), *each) for each in (values, entries)]
        outputs = [*_gauss_newton(residuals, point, damping), *inequalities, *more]
        return ca.Function("stage", [point, problem.parameters], outputs)

    damping = ca.vertcat(*problem.damping, ca.DM.zeros(problem.state.numel()))
    dynamics = ca.jacobian(problem.next_state, point).T  # so that each row is contiguous in C
    priced = [side for side in tables.sides if side["price"]]
    facts = {"tables": tables, "priced": priced, "horizon": problem.horizon}
    return Sources(
        written_in("solver/static"),
        {name: render(f"{name}.j2", **facts) for name in ("cw_static.h", "cw_static.c")},
        {
            "stage": function(problem.residuals, damping, problem.next_state, dynamics),
            "last_stage": function(problem.terminal_residuals, 0 * damping),
        },
    )


def _gauss_newton(residuals: ca.SX, point: ca.SX, damping: ca.DM) -> list[ca.SX]:
    """The cost, its gradient, and its Hessian's lower triangle row by row."""
    jacobian = ca.jacobian(residuals, point)
    hessian = 2 * (jacobian.T @ jacobian + ca.diag(damping))
    lower = [hessian[i, j] for i in range(point.numel()) for j in range(i + 1)]
    return [ca.sumsqr(residuals), 2 * jacobian.T @ residuals, ca.vertcat(*lower)]
