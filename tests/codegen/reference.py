"""A problem solved by IPOPT: the reference that both back ends are held against."""

import casadi as ca
import numpy as np

SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")


class Statement:
    """A problem as its docs define it, without the code generator's standard form."""

    def __init__(self, problem):
        self.problem, self.limits, values = problem, [], []
        horizon = problem.horizon
        for what, constraint, is_terminal in problem.named_constraints():
            rows = ca.vertsplit(ca.vec(constraint.expression))
            for row, numbers in zip(rows, constraint.numbers(len(rows), what), strict=True):
                first = int(not ca.jacobian(row, problem.inputs).nnz())
                stages = [horizon] if is_terminal else list(range(first, first + horizon))
                self.limits.append((stages, *numbers))
                values.append(row)
        self.stage = ca.Function(
            "stage",
            [problem.state, problem.inputs, problem.parameters, problem.previous_inputs],
            [
                problem.next_state,
                problem.residuals,
                problem.terminal_residuals,
                ca.vertcat(*values),
            ],
        )

    def along(self, plan, parameters, previous):
        """The dynamics' gaps, the residuals' cost and the constraints' values. The plan and the
        parameters have a column for each stage."""
        nu = self.problem.inputs.numel()
        before = ca.horzcat(previous, plan[:nu, :-1])[: self.problem.previous_inputs.numel(), :]
        every_stage = self.stage.map(self.problem.horizon + 1)
        states, residuals, last, values = every_stage(
            plan[nu:, :], plan[:nu, :], parameters, before
        )
        cost = ca.sumsqr(residuals[:, :-1]) + ca.sumsqr(last[:, -1])
        return states[:, :-1] - plan[nu:, 1:], cost, values


class Ipopt:
    """Every soft constraint has explicit slacks here, and nothing is linearised or damped. SX is
    the faster `kind` to solve, and MX to set up."""

    def __init__(self, problem, tolerance=1e-10, kind=ca.SX, **options):
        self.problem, statement = problem, Statement(problem)
        horizon, nu, nx = problem.horizon, problem.inputs.numel(), problem.state.numel()
        plan, previous = kind.sym("plan", nu + nx, horizon + 1), kind.sym("previous", nu)
        parameters = kind.sym("parameters", problem.parameters.numel(), horizon + 1)
        gaps, cost, values = statement.along(plan, parameters, previous)
        rows, slacks = [(ca.vec(gaps), 0, 0)], []
        for i, (stages, lower, upper, linear_cost, quadratic_cost) in enumerate(statement.limits):
            value = values[i, stages].T
            if not (linear_cost or quadratic_cost):
                rows.append((value, lower, upper))
                continue
            for sign, bound in ((1, lower), (-1, upper)):
                if np.isfinite(bound):
                    slacks.append(slack := kind.sym("slack", len(stages)))
                    cost += linear_cost * ca.sum1(slack) + quadratic_cost * ca.sumsqr(slack)
                    rows.append((sign * (value - bound) + slack, 0, np.inf))
        expressions, *bounds = zip(*rows, strict=True)
        self._lower_rows, self._upper_rows = np.repeat(bounds, [e.numel() for e in expressions], 1)
        self._slacks = sum(slack.numel() for slack in slacks)
        options = {
            "print_level": 0,
            "sb": "yes",
            "tol": tolerance,
            "acceptable_tol": 100 * tolerance,
            "bound_relax_factor": 0,
        } | options
        nlp = {
            "x": ca.vertcat(ca.vec(plan), *slacks),
            "p": ca.vertcat(ca.vec(parameters), previous),
            "f": cost,
            "g": ca.vertcat(*expressions),
        }
        self._solver = ca.nlpsol("reference", "ipopt", nlp, {"ipopt": options, "print_time": False})

    def solve(self, state, shared, preview, guess, previous=0):
        """Returns the plan and its cost, or None. `guess` is a plan, or one row of it."""
        problem = self.problem
        stages, nu = problem.horizon + 1, problem.inputs.numel()
        lower, upper = np.full((2, stages, nu + len(state)), np.inf) * [[[-1]], [[1]]]
        lower[:-1, :nu], upper[:-1, :nu] = np.transpose(problem.input_bounds)
        lower[-1, :nu] = upper[-1, :nu] = 0
        lower[0, nu:] = upper[0, nu:] = state
        found = self._solver(
            x0=np.r_[np.broadcast_to(guess, lower.shape).ravel(), np.zeros(self._slacks)],
            p=np.r_[stage_parameters(problem, shared, preview).ravel(), np.ones(nu) * previous],
            lbx=np.r_[lower.ravel(), np.zeros(self._slacks)],
            ubx=np.r_[upper.ravel(), np.full(self._slacks, np.inf)],
            lbg=self._lower_rows,
            ubg=self._upper_rows,
        )
        if self._solver.stats()["return_status"] not in SOLVED:
            return None
        return found["x"].full()[: lower.size].reshape(lower.shape), float(found["f"])


def stage_parameters(problem, shared, preview):
    rows = np.reshape(preview, (problem.horizon, problem.preview.numel()))
    return np.hstack([np.tile(shared, (problem.horizon + 1, 1)), np.vstack([rows, rows[-1]])])


def posed(controller, measurements, preview):
    """The first state, the shared parameters and the cold start's row of the plan."""
    found = controller.law.prepare(measurements, np.ravel(preview), controller.parameter_values({}))
    state, shared, guess = (part.full().ravel() for part in found)
    return state, shared, np.r_[guess, state]
