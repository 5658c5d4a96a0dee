"""Classic MPC problems whose dynamics are dense, each with a disturbed closed loop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np
from scipy.linalg import expm, solve_discrete_are

import cellwright as cw
from benchmarks.replay import Samples
from cellwright.codegen.loader import load
from tests.codegen.statements import controller_of

_SAMPLES = 200


@dataclass(frozen=True)
class Classic:
    """The state is jolted by `noise` at every sample, and by `kick` at every fortieth."""

    problem: cw.Problem
    first_state: np.ndarray
    noise: np.ndarray | float
    kick: np.ndarray | float
    input_guess: float = 0.0

    @property
    def controller(self) -> cw.Controller:
        return controller_of(self.problem, input_guess=self.input_guess)

    def record(self) -> Samples:
        rng, advance = np.random.default_rng(0), self.problem.part("next_state")
        state, samples = self.first_state, []
        with load(self.controller, "static") as loaded:
            for k in range(1, _SAMPLES + 1):
                samples.append((state, np.empty(0)))
                status, inputs = loaded.step(state)
                if status:
                    raise RuntimeError(f"The closed loop gave {status.name} at sample {k}.")
                jolt = rng.normal(size=len(state)) * (self.noise if k % 40 else self.kick)
                state = advance(state, inputs, [], []).full().ravel() + jolt
        return samples


def cart_pole() -> Classic:
    """Balancing, with the masses and length of acados's first example."""
    x, force_N = ca.SX.sym("x", 4), ca.SX.sym("force")
    _, angle, speed, turning = ca.vertsplit(x)
    cart_kg, bob_kg, length_m, gravity = 1.0, 0.1, 0.8, 9.81
    sine, cosine = ca.sin(angle), ca.cos(angle)
    push = (force_N + bob_kg * sine * (gravity * cosine - length_m * turning**2)) / (
        cart_kg + bob_kg * sine**2
    )
    derivative = ca.vertcat(speed, turning, push, (gravity * sine + push * cosine) / length_m)
    errors = ca.DM([10, 10, 1, 1]) * x
    problem = cw.Problem(
        horizon=30,
        state=x,
        inputs=force_N,
        next_state=cw.runge_kutta(x, derivative, 0.05),
        residuals=ca.vertcat(errors, 0.3 * force_N),
        terminal_residuals=3 * errors,
        input_bounds=((-10, 10),),
        constraints=(cw.Constraint(x[0], -0.6, 0.6, 1e3, 1e3),),
    )
    return Classic(problem, np.array([0.3, 0.2, 0, 0]), 0.002, np.array([0, 0, 0.3, 0.5]))


def masses(count: int) -> Classic:
    """Wang and Boyd's oscillating masses (2010): a row between two walls, with a force between
    each pair, and the regulator's cost at the end."""
    states, inputs = 2 * count, count // 2
    springs = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    continuous = np.zeros((states + inputs, states + inputs))
    continuous[:count, count:states], continuous[count:states, :count] = np.eye(count), springs
    continuous[count:states, states:] = np.kron(np.eye(inputs), [[1], [-1]])
    a, b = np.hsplit(expm(0.5 * continuous)[:states], [states])
    cost_to_go = solve_discrete_are(a, b, np.eye(states), np.eye(inputs))
    x, u = ca.SX.sym("x", states), ca.SX.sym("u", inputs)
    problem = cw.Problem(
        horizon=30,
        state=x,
        inputs=u,
        next_state=a @ x + b @ u,
        residuals=ca.vertcat(x, u),
        terminal_residuals=ca.sparsify(ca.DM(np.linalg.cholesky(cost_to_go).T)) @ x,
        input_bounds=((-0.5, 0.5),) * inputs,
        constraints=(cw.Constraint(x[:count], -4, 4),),
    )
    on_speeds = np.r_[np.zeros(count), np.ones(count)]
    return Classic(problem, np.cos(np.arange(states)), 0.1 * on_speeds, 0.5 * on_speeds)


def quadrotor() -> Classic:
    """Hovering, with a quaternion for the attitude and each rotor's share of the weight."""
    x, thrusts = ca.SX.sym("x", 13), ca.SX.sym("thrusts", 4)
    scalar, vector, velocity, turning = x[3], x[4:7], x[7:10], x[10:]
    up, inertia = ca.DM([0, 0, 1]), ca.DM([0.01, 0.01, 0.018])
    axis = up + 2 * ca.cross(vector, ca.cross(vector, up) + scalar * up)
    levers = ca.DM([[0.4, 0, -0.4, 0], [0, 0.4, 0, -0.4], [0.04, -0.04, 0.04, -0.04]])
    derivative = ca.vertcat(
        velocity,
        -ca.dot(vector, turning) / 2,
        (scalar * turning + ca.cross(vector, turning)) / 2,
        9.81 * (axis * ca.sum1(thrusts) / 4 - up),
        (levers @ thrusts - ca.cross(turning, inertia * turning)) / inertia,
    )
    hover = np.eye(13)[3]
    errors = ca.DM([5] * 3 + [2] * 4 + [1] * 3 + [0.3] * 3) * (x - hover)
    problem = cw.Problem(
        horizon=20,
        state=x,
        inputs=thrusts,
        next_state=cw.runge_kutta(x, derivative, 0.05),
        residuals=ca.vertcat(errors, thrusts - 1),
        terminal_residuals=3 * errors,
        input_bounds=((0.5, 1.5),) * 4,
    )
    on_speeds = np.r_[np.zeros(7), np.ones(6)]
    start = hover + np.r_[0.5, -0.5, 0.3, np.zeros(10)]
    return Classic(problem, start, 0.02 * on_speeds, 0.7 * on_speeds, input_guess=1)


def chain(free: int) -> Classic:
    """Wirsching, Bock and Diehl's hanging chain (2006): free masses on springs, steadied by the
    speed of its end, beside a wall."""
    x, end_speed = ca.SX.sym("x", 6 * free + 3), ca.SX.sym("end_speed", 3)
    places, speeds = ca.vertsplit(x[: 3 * free + 3], 3), x[3 * free + 3 :]
    spans = [b - a for a, b in pairwise([0, *places])]
    pulls = [(1 - 0.033 / ca.norm_2(span)) * span for span in spans]
    pushes = [(b - a) / 0.033 - ca.DM([0, 0, 9.81]) for a, b in pairwise(pulls)]
    derivative = ca.vertcat(speeds, end_speed, *pushes)

    end = np.array([0.2 * (free + 1), 0, 0])
    balance = ca.Function("balance", [x[: 3 * free], places[-1]], [ca.vertcat(*pushes)])
    straight = np.outer(np.arange(1, free + 1) / (free + 1), end).ravel()
    hanging = ca.rootfinder("hanging", "newton", balance)(straight, end).full().ravel()
    rest = np.r_[hanging, end, np.zeros(3 * free)]
    errors = ca.DM([1] * 3 * free + [3] * 3 + [1] * 3 * free) * (x - rest)
    problem = cw.Problem(
        horizon=20,
        state=x,
        inputs=end_speed,
        next_state=cw.runge_kutta(x, derivative, 0.1),
        residuals=ca.vertcat(errors, 0.1 * end_speed),
        terminal_residuals=errors,
        input_bounds=((-1, 1),) * 3,
        constraints=(cw.Constraint(x[1 : 3 * free + 3 : 3], -0.05, np.inf, 10, 100),),
    )
    on_speeds = np.r_[np.zeros(3 * free + 3), np.ones(3 * free)]
    return Classic(problem, rest + 0.3 * on_speeds, 0.01 * on_speeds, 0.3 * on_speeds)


def classics() -> Iterator[tuple[str, Callable[[], Classic]]]:
    yield "cart and pole", cart_pole
    yield "4 masses", lambda: masses(4)
    yield "quadrotor", quadrotor
    yield "chain of 2", lambda: chain(2)
    yield "10 masses", lambda: masses(10)
    yield "16 masses", lambda: masses(16)
    yield "chain of 5", lambda: chain(5)
