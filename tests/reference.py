"""A problem solved by IPOPT: the reference that both back ends are held against."""

import casadi as ca
import numpy as np

SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")


class Ipopt:
    """Every soft constraint has explicit slacks here, and nothing is linearised or damped."""

    def __init__(self, problem, tolerance=1e-10, **options):
        self.problem = problem
        horizon, nu, nx = problem.horizon, problem.inputs.numel(), problem.state.numel()
        stage = problem.stage_function(
            problem.next_state,
            problem.residuals,
            problem.terminal_residuals,
            ca.vertcat(*(each.expression for each in problem.constraints)),
        )
        plan = ca.SX.sym("plan", nu + nx, horizon + 1)
        parameters = ca.SX.sym("parameters", problem.parameters.numel(), horizon + 1)
        cost, rows, slacks = 0, [], []
        for k in range(horizon + 1):
            next_state, residuals, last, values = stage(
                plan[nu:, k], plan[:nu, k], parameters[:, k]
            )
            cost += ca.sumsqr(residuals if k < horizon else last)
            if k < horizon:
                rows += [(gap, 0, 0) for gap in ca.vertsplit(next_state - plan[nu:, k + 1])]
            for i, each in enumerate(problem.constraints):
                if k == (horizon if problem.involves_inputs(each) else 0):
                    continue
                for sign, bound in ((1, each.lower), (-1, each.upper)):
                    if np.isfinite(bound):
                        slack = ca.SX.sym("slack") if each.is_soft else 0
                        slacks += [slack] * each.is_soft
                        cost += each.linear_cost * slack + each.quadratic_cost * slack**2
                        rows.append((sign * (values[i] - bound) + slack, 0, np.inf))
        expressions, self._lower_rows, self._upper_rows = zip(*rows, strict=True)
        self._slacks = len(slacks)
        options = {
            "print_level": 0,
            "sb": "yes",
            "tol": tolerance,
            "acceptable_tol": 100 * tolerance,
            "bound_relax_factor": 0,
        } | options
        nlp = {
            "x": ca.vertcat(ca.vec(plan), *slacks),
            "p": ca.vec(parameters),
            "f": cost,
            "g": ca.vertcat(*expressions),
        }
        self._solver = ca.nlpsol("reference", "ipopt", nlp, {"ipopt": options, "print_time": False})

    def solve(self, state, shared, preview, guess):
        """Returns the plan and its cost, or None. `guess` is a plan, or one row of it."""
        problem = self.problem
        stages, nu = problem.horizon + 1, problem.inputs.numel()
        lower, upper = np.full((2, stages, nu + len(state)), np.inf) * [[[-1]], [[1]]]
        lower[:-1, :nu], upper[:-1, :nu] = np.transpose(problem.input_bounds)
        lower[-1, :nu] = upper[-1, :nu] = 0
        lower[0, nu:] = upper[0, nu:] = state
        found = self._solver(
            x0=np.r_[np.broadcast_to(guess, lower.shape).ravel(), np.zeros(self._slacks)],
            p=stage_parameters(problem, shared, preview).ravel(),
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
