"""The static solver's answers to random problems, held against HPIPM's and IPOPT's."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from cellwright.codegen.loader import load
from tests.codegen.reference import Ipopt, Statement, stage_parameters
from tests.support import sanitized_device


@dataclass(frozen=True)
class Accuracy:
    """Beyond this, an answer is wrong."""

    violation: float
    cost: float  # as a share of the optimum,
    first_cost: float  # and of the cost of the plan that the solver starts from
    rounding: float  # a violation that buys nothing
    no_cost: float
    free_slack: float  # rounding a plan to the type moves it this far, whatever that is priced at


ACCURACY = {
    "double": Accuracy(1e-6, 1e-6, 0, 1e-12, 2e-12, 0),
    "single": Accuracy(1e-4, 1e-4, 1e-6, 1e-6, 1e-9, 1e-6),
}


def start(device, shared):
    device.reset()
    device.set_parameters({f"p{i}": value for i, value in enumerate(shared)})


def step(family, device, state, preview):
    """The plan, or None if the solver reports failure, and the outputs."""
    status, outputs = device.step(state, preview)
    width = family.nu + family.nx
    plan = device.plan(family.horizon + 1, width + family.carried_inputs)[:, :width]
    return None if status else plan, outputs


class Judge:
    def __init__(self, family, precision="double"):
        self.accuracy = ACCURACY[precision]
        self.family, self.problem = family, family.controller.law.problem
        self.statement = Statement(self.problem)

    @cached_property
    def ipopt(self):
        scaling = 1 / self.family.cost_scale
        return Ipopt(self.problem, kind=ca.MX, max_iter=300, obj_scaling_factor=scaling)

    def measure(self, plan, state, shared, preview, previous):
        """A plan's objective and its worst violation, in unscaled terms, without any solver."""
        family, nu = self.family, self.family.nu
        parameters = stage_parameters(self.problem, shared, preview).T
        gaps, cost, values = self.statement.along(ca.DM(plan.T), parameters, previous)
        lower, upper = np.transpose(self.problem.input_bounds)
        violations = [
            np.abs(np.vstack([state - plan[0, nu:], gaps.full().T])) / family.scale[nu:],
            np.maximum(lower - plan[:-1, :nu], plan[:-1, :nu] - upper) / family.scale[:nu],
        ]
        rates = len(self.statement.limits) - family.rows
        sizes = np.insert(family.row_scale, family.path_rows, np.ones(rates))
        for limit, value, size in zip(self.statement.limits, values.full(), sizes, strict=True):
            stages, lower, upper, linear_cost, quadratic_cost = limit
            slack = np.maximum(np.maximum(lower - value, value - upper), 0)[stages]
            paid = np.maximum(slack - self.accuracy.free_slack * size, 0)
            cost += np.sum(linear_cost * paid + quadratic_cost * paid**2)
            violations.append(slack / size * (linear_cost == quadratic_cost == 0))
        size = max(1, np.max(np.abs(plan) / family.scale))
        return float(cost), max(np.max(each) for each in violations) / size

    def outcome(self, static, hpipm, state, shared, preview, previous):
        """ "wrong" and "missed" must not occur. "unconfirmed" is a feasible plan for a problem on
        which both references fail."""
        if static is None:
            return "missed" if hpipm is not None else "both report failure"
        given = state, shared, preview, previous
        cost, violation = self.measure(static, *given)
        accuracy = self.accuracy
        if violation > accuracy.violation:
            return "wrong"
        first_plan = np.tile(np.r_[np.zeros(self.family.nu), state], (len(static), 1))
        first_cost = self.measure(first_plan, *given)[0]
        outcome, plan = "unconfirmed", hpipm
        for name in ("HPIPM", "IPOPT"):
            if name == "IPOPT":
                plan = (self.ipopt.solve(state, shared, preview, static, previous) or [None])[0]
            if plan is not None:
                expected = self.measure(plan, *given)[0]
                if (
                    abs(cost - expected)
                    <= accuracy.cost * expected + accuracy.first_cost * first_cost
                ):
                    return f"matches {name}"
                is_better = cost < expected and violation < accuracy.rounding
                outcome = f"is feasible, and costs less than {name}'s" if is_better else "wrong"
        is_zero = cost <= accuracy.no_cost * max(first_cost, 1)
        return "reaches zero cost" if is_zero else outcome


def compare(family, members, precision="double"):
    """Counts the outcomes of each member's three samples."""
    outcomes, judge = Counter(), Judge(family, precision)
    with ExitStack() as stack:
        solvers = [
            stack.enter_context(load(family.controller, *each))
            for each in (("static", precision), ("acados",))
        ]
        for shared, samples in map(family.member, range(members)):
            for solver in solvers:
                start(solver, shared)
            previous = np.zeros(family.nu)
            for state, preview in samples:
                (static, outputs), (hpipm, _) = (step(family, s, state, preview) for s in solvers)
                outcomes[judge.outcome(static, hpipm, state, shared, preview, previous)] += 1
                previous = outputs
    return outcomes


def run_sanitized(family, members):
    """Returns the number of samples that were solved under ASan and UBSan."""
    solved = 0
    with sanitized_device(family.controller) as device:
        for shared, samples in map(family.member, range(members)):
            device.start(60)
            device.set_parameters({f"p{i}": value for i, value in enumerate(shared)})
            solved += sum(device.step(*sample).status == 0 for sample in samples)
    return solved
