"""Seeded random optimal control problems, through the real code generator.

A family fixes what is compiled: sizes, bounds, slack costs and scaling. Its members draw the
matrices, which reach the solver as run-time parameters, and their own troubles.
"""

from collections import Counter
from contextlib import ExitStack

import casadi as ca
import numpy as np

from cellwright.codegen.builder import build_image
from cellwright.codegen.controller import Controller, Measurement, Output, Parameter, Preview
from cellwright.codegen.loader import load
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.codegen.tree import assemble
from cellwright.hil.link.requests import Link, open_port
from cellwright.hil.link.serial_device import SerialDevice
from cellwright.hil.targets.process import serving
from tests.reference import Ipopt, stage_parameters
from tests.support import SANITIZED

ANY = (-1e30, 1e30)
TROUBLES = [
    "none",
    "none",
    "duplicate",
    "singular",
    "dead input",
    "unstable",
    "infeasible",
    "tight",
]


class Family:
    def __init__(self, seed):
        self.seed = seed
        rng = np.random.default_rng([seed, 0])
        self.nx, self.nu, self.rows = rng.integers(1, [9, 5, 5]).tolist()
        self.horizon = [1, 200][seed % 2] if seed % 10 < 2 else round(200 ** rng.uniform(0.1, 1))
        self.nonlinear = seed % 5 == 4
        decades = 2.5 if seed % 3 == 2 and not self.nonlinear else 0
        self.scale = 10 ** rng.uniform(-decades, decades, self.nu + self.nx)
        self.row_scale = 10 ** rng.uniform(-decades, decades, self.rows)
        self.cost_scale = 10 ** rng.uniform(-2 * decades, 2 * decades)
        self.controller = self._controller(self._problem(rng))

    def _problem(self, rng):
        nx, nu, nz = self.nx, self.nu, self.nx + self.nu
        state, inputs, target = ca.SX.sym("x", nx), ca.SX.sym("u", nu), ca.SX.sym("target", nx)
        matrices = [ca.SX.sym("m", rows, nz) for rows in (nx, nz, self.rows)]
        dynamics, weights, rows = matrices
        offsets = ca.SX.sym("offsets", self.rows)
        point = ca.vertcat(inputs, state) / ca.DM(self.scale)
        bend = 0.05 * ca.sin(point[nu:]) * self.nonlinear
        residuals = np.sqrt(self.cost_scale) * weights @ (point - ca.vertcat(ca.DM(nu, 1), target))
        constraints = []
        for i, size in enumerate(self.row_scale):
            first = rng.choice([0, nu])
            value = rows[i, first:] @ point[first:] + offsets[i]
            value += 0.05 * ca.tanh(point[-1]) * self.nonlinear
            lower, upper = [(-1, 1), (-np.inf, 1), (-1, np.inf)][rng.integers(3)]
            costs = (
                10 ** rng.uniform(-1, 4, 2)
                * [(0, 0), (0, 0), (1, 0), (0, 1), (1, 1)][rng.integers(5)]
            )
            costs *= self.cost_scale / np.array([size, size**2])
            constraints.append(Constraint(size * value, size * lower, size * upper, *costs))
        bounds = [(-1, 1), (-1, 1), (0, 2), (-np.inf, 0.5), (-np.inf, np.inf)]
        return Problem(
            horizon=self.horizon,
            state=state,
            inputs=inputs,
            next_state=(dynamics @ point + bend) * ca.DM(self.scale[nu:]),
            residuals=residuals,
            terminal_residuals=ca.substitute(residuals, inputs, ca.SX.zeros(nu)),
            input_bounds=tuple(
                tuple(s * np.array(bounds[rng.integers(5)])) for s in self.scale[:nu]
            ),
            damping=(0.01 * self.nonlinear,) * nu,
            constraints=tuple(constraints),
            shared=ca.vertcat(*map(ca.vec, matrices), offsets),
            preview=target,
        )

    def _controller(self, problem):
        nx, nu = self.nx, self.nu
        ahead = ca.SX.sym("ahead", nx * self.horizon)
        given = [problem.state, ahead, problem.shared]
        prepare = ca.Function("prepare", given, [problem.state, problem.shared, ca.SX.zeros(nu)])
        converge = {"iterations": 300, "step_tolerance": 1e-6} if self.nonlinear else {}
        return Controller(
            name="random",
            sample_time_s=10,
            measurements=tuple(Measurement(f"x{i}", ANY) for i in range(nx)),
            previews=tuple(Preview(f"r{i}", ANY) for i in range(nx)),
            outputs=tuple(Output(f"u{i}", ANY, 0) for i in range(nu)),
            parameters=tuple(Parameter(f"p{i}", ANY, 0) for i in range(problem.shared.numel())),
            law=Mpc(problem, prepare, problem.inputs, SolverOptions(qp_tolerance=1e-8, **converge)),
            fallback=ca.Function("fallback", given[::2], [ca.SX.zeros(nu)]),
            baud=921600,
        )

    def member(self, index):
        """The first state, the shared parameters and the preview."""
        rng = np.random.default_rng([self.seed, 1, index])
        nx, nu, nz = self.nx, self.nu, self.nx + self.nu
        trouble = TROUBLES[index % len(TROUBLES)]
        dynamics, weights, rows = (rng.normal(size=(n, nz)) for n in (nx, nz, self.rows))
        radius = rng.uniform(1, 1.15) if trouble == "unstable" else rng.uniform(0.3, 1)
        dynamics[:, nu:] *= radius / np.abs(np.linalg.eigvals(dynamics[:, nu:])).max()
        rows *= 3 if trouble == "tight" else 0.5
        offsets = rng.uniform(-0.5, 0.5, self.rows)
        if trouble == "duplicate":
            rows[:], offsets[:] = rows[0], offsets[0]
        elif trouble == "singular":
            weights[rng.integers(1, nz) :] = 0
            weights[:, rng.integers(nz)] = 0
        elif trouble == "dead input":
            dynamics[:, 0] = weights[:, 0] = rows[:, 0] = 0
        elif trouble == "infeasible":
            rows[-1] = -rows[0]
            offsets[[0, -1]] = rng.choice([-3, 3])
        shared = np.r_[*(each.ravel("F") for each in (dynamics, weights, rows)), offsets]
        preview = rng.normal(size=nx) + 0.3 * rng.normal(size=(self.horizon, nx))
        return rng.normal(size=nx) * self.scale[nu:], shared, preview.astype(np.float32)

    def judge(self, plan, state, shared, preview):
        """A plan's objective and its worst violation, in unscaled terms, without any solver."""
        problem, nu = self.controller.law.problem, self.nu
        expressions = ca.vertcat(*(each.expression for each in problem.constraints))
        parts = problem.next_state, problem.residuals, problem.terminal_residuals, expressions
        stage = problem.stage_function(*parts).map(self.horizon + 1)
        found = stage(plan[:, nu:].T, plan[:, :nu].T, stage_parameters(problem, shared, preview).T)
        next_states, residuals, last, values = (each.full().T for each in found)
        cost = np.sum(residuals[:-1] ** 2) + np.sum(last[-1] ** 2)
        lower, upper = np.transpose(problem.input_bounds)
        violations = [
            np.abs(np.vstack([state, next_states[:-1]]) - plan[:, nu:]) / self.scale[nu:],
            np.maximum(lower - plan[:-1, :nu], plan[:-1, :nu] - upper) / self.scale[:nu],
        ]
        for each, value, size in zip(problem.constraints, values.T, self.row_scale, strict=True):
            value = value[:-1] if problem.involves_inputs(each) else value[1:]
            slack = np.maximum(np.maximum(each.lower - value, value - each.upper), 0)
            cost += np.sum(each.linear_cost * slack + each.quadratic_cost * slack**2)
            violations.append(slack / size * (not each.is_soft))
        size = max(1, np.max(np.abs(plan) / self.scale))
        return cost, max(np.max(each) for each in violations) / size

    def solve(self, device, member):
        """The plan, or None if the solver reports failure."""
        state, shared, preview = member
        device.reset()
        device.set_parameters({f"p{i}": value for i, value in enumerate(shared)})
        status, _ = device.step(state, preview)
        return None if status else device.plan(self.horizon + 1, self.nu + self.nx)


def compare(family, members):
    """Counts the outcomes. "wrong" and "missed" must not occur. "unconfirmed" is a feasible plan
    for a problem on which both references fail.
    """
    outcomes, problem = Counter(), family.controller.law.problem
    ipopt = Ipopt(problem, max_iter=300, obj_scaling_factor=1 / family.cost_scale)
    with ExitStack() as stack:
        solvers = [stack.enter_context(load(family.controller, s)) for s in ("static", "acados")]
        for member in map(family.member, range(members)):
            static, hpipm = (family.solve(solver, member) for solver in solvers)
            if static is None:
                outcomes["missed" if hpipm is not None else "both report failure"] += 1
                continue
            cost, violation = family.judge(static, *member)
            first_plan = np.tile(np.r_[np.zeros(family.nu), member[0]], (len(static), 1))
            first_cost = family.judge(first_plan, *member)[0]
            outcome = "unconfirmed"
            for name in ("HPIPM", "IPOPT"):
                plan = hpipm if name == "HPIPM" else (ipopt.solve(*member, static) or [None])[0]
                if plan is not None:
                    expected = family.judge(plan, *member)[0]
                    if abs(cost - expected) <= 1e-6 * expected:
                        outcome = f"matches {name}"
                        break
                    outcome = "wrong"
            if not outcome.startswith("matches") and cost <= 2e-12 * max(first_cost, 1):
                outcome = "reaches zero cost"
            outcomes["wrong" if violation > 1e-6 else outcome] += 1
    return outcomes


def run_sanitized(family, members):
    """Solves each member cold and then warm under ASan and UBSan, where a finding is fatal.
    Returns the number of steps that were solved.
    """
    tree, solved = assemble(family.controller, "static"), 0
    with serving([build_image(tree, SANITIZED)]) as name, open_port(name, 921600) as port:
        device = SerialDevice(Link(port, 921600), family.controller, tree.design_hash, "native", 60)
        for state, shared, preview in map(family.member, range(members)):
            device.start(60)
            device.set_parameters({f"p{i}": value for i, value in enumerate(shared)})
            solved += sum(device.step(state, preview).status == 0 for _ in range(2))
    return solved
