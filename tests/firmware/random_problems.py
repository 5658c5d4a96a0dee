"""Seeded random optimal control problems, through the real code generator.

A family fixes what is compiled: sizes, sparsity, kinds of constraint, slack costs and scaling. Its
members draw the matrices, which reach the solver as run-time parameters, and their own troubles.
"""

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Controller, Measurement, Output, Parameter, Preview
from cellwright.codegen.mpc import Mpc
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from tests.codegen.statements import ANY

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
BANDS = [(-1, 1), (-np.inf, 1), (-1, np.inf)]
INPUT_BOUNDS = [(-1, 1), (-1, 1), (0, 2), (-np.inf, 0.5), (-np.inf, np.inf)]
SOFTNESS = [(0, 0), (0, 0), (1, 0), (0, 1), (1, 1)]


class Family:
    """Any twenty seeds in a row have each feature, alone and with others."""

    def __init__(self, seed):
        self.seed = seed
        rng = np.random.default_rng([seed, 0])
        self.nx, self.nu, self.path_rows = rng.integers(1, [9, 5, 5]).tolist()
        self.horizon = [1, 200][seed % 2] if seed % 20 < 2 else round(200 ** rng.uniform(0.1, 1))
        self.is_large = seed % 10 in (3, 6, 7)
        if self.is_large:
            self.nx = 48 if seed % 20 in (7, 16) else int(rng.integers(9, 41))
            self.nu, self.path_rows = rng.integers([1, 2], [self.nx // 2, 7]).tolist()
            self.horizon = int(rng.integers(5, 31))
        self.is_sparse = seed % 4 in (0, 1)
        self.is_nonlinear = seed % 5 == 4 or seed % 20 == 13
        self.has_tables = self.is_nonlinear and seed % 20 != 4
        self.has_rates = seed % 7 == 5
        self.equalities = int(rng.integers(1, 3)) * (seed % 3 == 0)
        self.nu += self.equalities
        self.path_rows += self.equalities
        self.carried_inputs = len({0, *range(self.equalities, self.nu)}) * self.has_rates
        self.rows = self.path_rows + int(rng.integers(1, 4)) * (seed % 4 in (1, 2))
        decades = 2.5 if seed % 6 in (2, 3) and not self.is_nonlinear else 0
        self.scale = 10 ** rng.uniform(-decades, decades, self.nu + self.nx)
        self.row_scale = 10 ** rng.uniform(-decades, decades, self.rows)
        self.cost_scale = 10 ** rng.uniform(-2 * decades, 2 * decades)
        self.patterns = self._patterns(rng)
        self.controller = self._controller(self._problem(rng))

    def _patterns(self, rng):
        """Which entries of the dynamics, the weights and the constraints' rows are in use."""
        nx, nu, nz = self.nx, self.nu, self.nx + self.nu
        share = 2 / nz if self.is_sparse else 1
        dynamics, weights, rows = (rng.random((n, nz)) < share for n in (nx, nz, self.rows))
        if self.is_large:  # a dense product of dense weights would take minutes to compile
            weights &= rng.random((nz, nz)) < 2 / nz / share
            weights[0] |= nx <= 24 and not self.is_sparse
        dynamics |= np.eye(nx, nz, nu, dtype=bool)
        dynamics[rng.integers(nx, size=nu), range(nu)] = True
        weights |= np.eye(nz, dtype=bool)
        rows[range(self.rows), rng.integers(nu, nz, self.rows)] = True
        is_on_states = (rng.random(self.rows) < 0.5) | (np.arange(self.rows) >= self.path_rows)
        rows[is_on_states, :nu] = False
        rows[range(self.equalities), range(self.equalities)] = True
        return dynamics, weights, rows

    def _problem(self, rng):
        nx, nu, kind = self.nx, self.nu, ca.MX if self.has_tables else ca.SX
        state, inputs, target = kind.sym("x", nx), kind.sym("u", nu), kind.sym("target", nx)
        entries = [kind.sym("m", int(pattern.sum())) for pattern in self.patterns]
        dynamics, weights, rows = (
            kind(ca.sparsify(ca.DM(1.0 * pattern)).sparsity(), values)
            for pattern, values in zip(self.patterns, entries, strict=True)
        )
        offsets, previous = kind.sym("offsets", self.rows), kind.sym("v", nu * self.has_rates)
        point = ca.vertcat(inputs, state) / ca.DM(self.scale)
        next_state, values, goal = dynamics @ point, rows @ point + offsets, target
        if self.has_tables:
            curve, surface, broken_line = _tables(rng)
            next_state += 0.05 * curve(ca.tanh(point[nu:]).T).T
            values += 0.05 * surface(ca.tanh(ca.vertcat(point[nu], point[-1])))
            goal = broken_line(target.T).T
        elif self.is_nonlinear:
            next_state += 0.05 * ca.sin(point[nu:])
            values += 0.05 * ca.tanh(point[-1])
        residuals = np.sqrt(self.cost_scale) * weights @ (point - ca.vertcat(ca.DM(nu, 1), goal))
        last = ca.substitute(residuals, inputs, kind.zeros(nu))
        limits = [self._limit(rng, i, values[i]) for i in range(self.rows)]
        path, terminal = limits[: self.path_rows], limits[self.path_rows :]
        if self.has_rates:
            rates = (inputs - previous) / ca.DM(self.scale[:nu])
            residuals = ca.vertcat(residuals, np.sqrt(self.cost_scale) * rates[0])
            path.append(Constraint(rates[self.equalities :], -0.3, 0.3))
        bounds = [INPUT_BOUNDS[i] for i in rng.integers(len(INPUT_BOUNDS), size=nu)]
        # An equality that no input is free to meet would nearly always be infeasible.
        bounds[: self.equalities] = [(-30, 30)] * self.equalities
        return Problem(
            horizon=self.horizon,
            state=state,
            inputs=inputs,
            next_state=next_state * ca.DM(self.scale[nu:]),
            residuals=residuals,
            terminal_residuals=last,
            input_bounds=tuple(map(tuple, np.array(bounds) * self.scale[:nu, None])),
            damping=(0.01 * self.is_nonlinear,) * nu,
            constraints=tuple(path),
            terminal_constraints=tuple(terminal),
            shared=ca.vertcat(*entries, offsets),
            preview=target,
            previous_inputs=previous,
        )

    def _limit(self, rng, row, value):
        size, bands = self.row_scale[row], BANDS + [(0, 0)] * (1 + (row >= self.path_rows))
        (lower, upper), softness = bands[rng.integers(len(bands))], SOFTNESS[rng.integers(5)]
        if row < self.equalities:
            lower, upper, softness = 0, 0, (0, 0)
        elif lower == upper and row < self.path_rows:
            softness = SOFTNESS[rng.integers(2, 5)]
        costs = 10 ** rng.uniform(-1, 4, 2) * softness * self.cost_scale / [size, size**2]
        return Constraint(size * value, size * lower, size * upper, *costs)

    def _controller(self, problem):
        nx, nu = self.nx, self.nu
        sizes = nx, nx * self.horizon, problem.shared.numel()
        state, ahead, shared = (ca.SX.sym("given", size) for size in sizes)
        prepare = ca.Function("prepare", [state, ahead, shared], [state, shared, ca.SX.zeros(nu)])
        converge = {"iterations": 300, "step_tolerance": 1e-6} if self.is_nonlinear else {}
        return Controller(
            name="random",
            sample_time_s=10,
            measurements=tuple(Measurement(f"x{i}", ANY) for i in range(nx)),
            previews=tuple(Preview(f"r{i}", ANY) for i in range(nx)),
            outputs=tuple(Output(f"u{i}", ANY, 0) for i in range(nu)),
            parameters=tuple(Parameter(f"p{i}", ANY, 0) for i in range(shared.numel())),
            law=Mpc(problem, prepare, problem.inputs, SolverOptions(qp_tolerance=1e-8, **converge)),
            fallback=ca.Function("fallback", [state, shared], [ca.SX.zeros(nu)]),
            baud=921600,
        )

    def member(self, index):
        """The shared parameters, and three samples of a state and a preview. The first is solved
        cold, the second is near it, and the third is not."""
        rng = np.random.default_rng([self.seed, 1, index])
        nx, nu, nz = self.nx, self.nu, self.nx + self.nu
        trouble = TROUBLES[index % len(TROUBLES)]
        dynamics, weights, rows = (rng.normal(size=each.shape) * each for each in self.patterns)
        radius = rng.uniform(1, 1.15) if trouble == "unstable" else rng.uniform(0.3, 1)
        dynamics[:, nu:] *= radius / np.abs(np.linalg.eigvals(dynamics[:, nu:])).max()
        length = np.sqrt(np.maximum(self.patterns[2].sum(axis=1, keepdims=True) / 4, 1))
        rows *= (3 if trouble == "tight" else 0.5) / length
        for i in range(self.equalities):
            rows[i, i] += 2 * np.sign(rows[i, i])
        offsets = rng.uniform(-0.5, 0.5, self.rows)
        if trouble == "duplicate":
            rows[:], offsets[:] = rows[0], offsets[0]
        elif trouble == "singular":
            weights[rng.integers(1, nz) :] = 0
            weights[:, rng.integers(nz)] = 0
        elif trouble == "dead input":
            dynamics[:, nu - 1] = weights[:, nu - 1] = rows[:, nu - 1] = 0
        elif trouble == "infeasible":
            rows[-1] = -rows[0]
            offsets[[0, -1]] = rng.choice([-3, 3])
        matrices = zip((dynamics, weights, rows), self.patterns, strict=True)
        shared = np.r_[*(matrix.T[pattern.T] for matrix, pattern in matrices), offsets]
        state = rng.normal(size=nx)
        preview = rng.normal(size=nx) + 0.3 * rng.normal(size=(self.horizon + 2, nx))
        states = (state + rng.normal(size=(3, nx)) * [[0], [0.02], [1]]) * self.scale[nu:]
        previews = (preview[k : k + self.horizon].astype(np.float32) for k in range(3))
        return shared, list(zip(states, previews, strict=True))


def _tables(rng):
    knots = np.linspace(-1.1, 1.1, 8)
    across, along = np.meshgrid(knots, knots)
    return (
        ca.interpolant("curve", "bspline", [knots], np.sin(knots + rng.random())),
        ca.interpolant("surface", "bspline", [knots] * 2, np.cos(across * along).ravel()),
        ca.interpolant("broken_line", "linear", [3 * knots], 3 * knots + rng.normal(0, 0.3, 8)),
    )
