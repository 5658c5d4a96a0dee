"""The real-time iteration with OSQP as its QP solver."""

import casadi as ca
import numpy as np
import osqp

from cellwright.codegen.problem import Problem


class OsqpRti:
    """For problems whose soft constraints have only a quadratic cost, so that one free slack can
    serve both sides, which is the smallest QP that states them.
    """

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._linearise = _linearisation(problem)
        self._solver: osqp.OSQP | None = None

    def iterate(self, plan: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, float, bool]:
        """The new plan, the time that OSQP itself took, and whether it reached the tolerance."""
        hessian, gradient, rows, lower, upper = self._linearise(plan.T, parameters.T)
        vectors = {"q": gradient, "l": lower, "u": upper}
        vectors = {name: vector.full().ravel() for name, vector in vectors.items()}
        if self._solver is None:
            self._solver = osqp.OSQP()
            accuracy = {"eps_abs": self._tolerance, "eps_rel": 0, "max_iter": 20_000}
            self._solver.setup(
                P=hessian.sparse(), A=rows.sparse(), **vectors, **accuracy, verbose=False
            )
        else:
            self._solver.update(
                Px=np.array(hessian.nonzeros()), Ax=np.array(rows.nonzeros()), **vectors
            )
        found = self._solver.solve(raise_error=False)
        new_plan = found.x[: plan.size].reshape(plan.shape)
        return new_plan, found.info.run_time, found.info.status == "solved"


def _linearisation(problem: Problem) -> ca.Function:
    """The QP's data. Its variables are the plan itself, so that OSQP's own warm start fits."""
    horizon, nu = problem.horizon, problem.inputs.numel()
    expressions = ca.vertcat(*(each.expression for each in problem.constraints))
    stage = problem.stage_function(
        problem.next_state, problem.residuals, problem.terminal_residuals, expressions
    )
    plan = ca.SX.sym("plan", nu + problem.state.numel(), horizon + 1)
    parameters = ca.SX.sym("parameters", problem.parameters.numel(), horizon + 1)
    residuals, slacks = [], []
    rows = [(x, x, x) for x in ca.vertsplit(plan[nu:, 0])]
    for k in range(horizon + 1):
        next_state, running, last, values = stage(plan[nu:, k], plan[:nu, k], parameters[:, k])
        residuals.append(running if k < horizon else last)
        rows += [(plan[i, k], *bounds) for i, bounds in enumerate(problem.input_bounds)]
        if k < horizon:
            rows += [(gap, 0, 0) for gap in ca.vertsplit(next_state - plan[nu:, k + 1])]
        for i, each in enumerate(problem.constraints):
            if k != (horizon if problem.involves_inputs(each) else 0):
                slacks.append(ca.SX.sym("slack"))
                residuals.append(np.sqrt(each.quadratic_cost) * slacks[-1])
                rows.append((values[i] + slacks[-1], each.lower, each.upper))
    variables, residual = ca.vertcat(ca.vec(plan), *slacks), ca.vertcat(*residuals)
    values, lower, upper = (ca.vertcat(*column) for column in zip(*rows, strict=True))
    damping = np.r_[np.tile([*problem.damping, *[0] * problem.state.numel()], horizon + 1)]
    slope, jacobian = ca.jacobian(residual, variables), ca.jacobian(values, variables)
    hessian = 2 * (slope.T @ slope + ca.diag(ca.DM(np.r_[damping, np.zeros(len(slacks))])))
    gradient = 2 * slope.T @ residual - hessian @ variables
    offset = values - jacobian @ variables
    data = [ca.triu(hessian), gradient, jacobian, lower - offset, upper - offset]
    at_zero = ca.substitute(data, [ca.vertcat(*slacks)], [ca.SX.zeros(len(slacks))])
    return ca.Function("qp", [plan, parameters], at_zero)
