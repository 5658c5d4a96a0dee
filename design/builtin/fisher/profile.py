"""The D-optimal current for a full charge (problem 22), and the CC-CV that it is held against."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np
from scipy.optimize import brentq

from cellwright.common.errors import InputError
from cellwright.common.progress import progress
from cellwright.design.builtin.fisher.information import log_det, simulation, theta
from cellwright.design.builtin.fisher.settings import SAMPLE_S, STEP_S, FisherSettings, Profile
from cellwright.plant.cells.circuit import inr18650_20r

SAMPLES_A_STEP = round(STEP_S / SAMPLE_S)
_BETWEEN_SAMPLES_V = 2e-4  # room for the voltage's curvature
_POPULATION = 50
_HOPS = 60
_HOP_PRICE = 0.3
_FEASIBLE = 1e-6
_TOO_SHORT = "No current was found that fills the cell within its limits. Raise profile.charge_s."


class Search:
    """The variables are the currents of the steps. They fill the nominal cell if their mean is
    `mean_A`, and keep its limits if none of `beyond` is positive.
    """

    def __init__(self, settings: FisherSettings, profile: Profile) -> None:
        self.profile, self.steps = profile, round(profile.charge_s / STEP_S)
        limits, nominal = settings.limits, theta(settings.nominal)
        self.largest_A = limits.current_max_A
        self.mean_A = (1 - settings.first_soc) / nominal[2] / profile.charge_s
        currents_A = ca.MX.sym("currents_A", self.steps)
        held_A = ca.vec(ca.repmat(currents_A.T, SAMPLES_A_STEP)).T
        simulate = simulation(held_A.numel(), SAMPLE_S)
        columns = simulate(held_A, nominal, settings.first_soc)
        # A rule of degree three for a prior that is uniform in each logarithm.
        moves = profile.prior_spread * np.sqrt(4 / 3) * np.vstack([np.eye(4), -np.eye(4)])
        prior = [simulate(held_A, nominal * np.exp(move), settings.first_soc) for move in moves]
        cells = prior if profile.prior_spread else [columns]
        ends = columns[:, SAMPLES_A_STEP - 1 :: SAMPLES_A_STEP]
        voltages_V = ca.vertcat(columns[1, ::SAMPLES_A_STEP].T, columns[2, :].T)
        beyond = ca.vertcat(
            voltages_V - (limits.voltage_max_V - _BETWEEN_SAMPLES_V),
            limits.voltage_min_V - ends[2, :].T,
            ca.fabs(ends[0, :-1].T - 0.5) - 0.5,
        )
        # The voltage all but always peaks at a step's end, and IPOPT is quicker with few rows.
        firsts = np.arange(self.steps)
        lasts = self.steps + np.arange(SAMPLES_A_STEP - 1, held_A.numel(), SAMPLES_A_STEP)
        self._binding = np.r_[firsts, lasts, voltages_V.numel() : beyond.numel()].tolist()
        cost = -sum(map(log_det, cells)) / len(cells)
        self.evaluate = ca.Function("evaluate", [currents_A], [cost, beyond]).expand()

    def filling(self, currents_A: np.ndarray) -> np.ndarray:
        """The nearest currents, in each row, that are in range and fill the cell."""
        lowest, highest = (np.full((len(currents_A), 1), s * 2 * self.largest_A) for s in (-1, 1))
        for _ in range(45):
            shift_A = (lowest + highest) / 2
            moved_A = (currents_A + shift_A).clip(-self.largest_A, self.largest_A)
            short = moved_A.mean(axis=1, keepdims=True) < self.mean_A
            lowest, highest = np.where(short, shift_A, lowest), np.where(short, highest, shift_A)
        return moved_A

    def by_ipopt(self) -> np.ndarray:
        currents_A = ca.MX.sym("currents_A", self.steps)
        cost, beyond = self.evaluate(currents_A)
        beyond = beyond[self._binding]
        rows = ca.vertcat(ca.sum1(currents_A) / self.steps - self.mean_A, beyond)
        options = {"print_level": 0, "sb": "yes", "hessian_approximation": "limited-memory"}
        options |= {"max_iter": 80, "tol": 1e-3, "mu_init": 1e-3, "mu_strategy": "monotone"}
        nlp = {"x": currents_A, "f": cost, "g": rows}
        solver = ca.nlpsol(
            "profile",
            "ipopt",
            nlp,
            {"ipopt": options, "print_time": False, "show_eval_warnings": False},
        )
        bounds = {"lbx": -self.largest_A, "ubx": self.largest_A, "ubg": 0}
        rng = np.random.default_rng(self.profile.seed)
        found: list[np.ndarray] = []
        with progress("Starts of IPOPT", self.profile.starts) as advance:
            for _ in range(self.profile.starts):
                start = self._promising(rng, found)
                solved = solver(x0=start, lbg=np.r_[0, np.full(beyond.numel(), -np.inf)], **bounds)
                found.append(solved["x"].full().ravel())
                advance()
        return self._best(self.filling(np.array(found)))

    def by_genetics(self, termination: Any = None) -> np.ndarray:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import Problem
        from pymoo.optimize import minimize

        def evaluate(currents_A: np.ndarray, out: dict, *_: Any, **__: Any) -> None:
            cost, beyond = self._evaluate_all(currents_A)
            out["F"], out["G"] = cost, beyond.clip(0).sum(axis=1)

        def repair(_: Any, population: Any, **__: Any) -> Any:
            return population.set("X", self.filling(population.get("X")))

        problem = Problem(self.steps, n_ieq_constr=1, xl=-self.largest_A, xu=self.largest_A)
        problem._evaluate = evaluate
        first = self._random(np.random.default_rng(self.profile.seed), _POPULATION)
        generations = self.profile.generations
        with progress("Generations", generations) as advance:
            callback: Callable = (lambda _: None) if termination else (lambda _: advance())
            found = minimize(
                problem,
                GA(_POPULATION, sampling=first, repair=repair),
                termination or ("n_gen", generations),
                seed=self.profile.seed,
                callback=callback,
                copy_algorithm=False,
            )
        return self._best(found.pop.get("X"))

    def _promising(self, rng: np.random.Generator, found: list[np.ndarray]) -> np.ndarray:
        """A start. The optima differ in where they put their pulses of discharge, which no
        gradient can move, so pulses are tried in the best design so far.
        """
        pool_A = self.filling(np.array(found) if found else self._random(rng, _POPULATION))
        for _ in range(_HOPS):
            cost, beyond = self._evaluate_all(pool_A)
            pool_A = np.tile(
                pool_A[np.argmin(cost + _HOP_PRICE * beyond.clip(0).sum(axis=1))], (_POPULATION, 1)
            )
            for row in pool_A[1:]:
                first, second = rng.integers(self.steps - 2, size=2)
                length = rng.integers(1, 3)
                old = row[first : first + length].copy()
                row[first : first + length] = rng.choice(
                    [row[second], -self.largest_A, self.largest_A]
                )
                row[second : second + length] = old
            pool_A = self.filling(pool_A)
        return pool_A[0]

    def _random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Blocks of a few steps, which tell more than noise does, on a current that falls."""
        blocks = rng.uniform(-0.5, 0.5, (count, self.steps)).repeat(3, axis=1)[:, : self.steps]
        return self.largest_A * (blocks + np.linspace(0.9, 0.2, self.steps))

    def _evaluate_all(self, currents_A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cost, beyond = self.evaluate(currents_A.T)
        return np.array(cost.nonzeros()), np.reshape(beyond.nonzeros(), (len(currents_A), -1))

    def _best(self, candidates_A: np.ndarray) -> np.ndarray:
        cost, beyond = self._evaluate_all(candidates_A)
        feasible = beyond.max(axis=1) <= max(_FEASIBLE, _BETWEEN_SAMPLES_V / 2)
        if not feasible.any():
            raise InputError(_TOO_SHORT)
        return candidates_A[feasible][np.argmin(cost[feasible])]


def cccv(settings: FisherSettings) -> np.ndarray:
    """A current for each sample: the lowest CC-CV that fills the nominal cell in time."""
    cell, limits = inr18650_20r(**settings.nominal.model_dump()), settings.limits
    state, level_A = ca.SX.sym("state", 2), ca.SX.sym("level_A")
    current_A = level_A
    for _ in range(3):  # Newton's method, on a voltage that is nearly linear in the current
        trial_A = ca.SX.sym("trial_A")
        excess_V = (
            cell.voltage_V(cell.advance(state, trial_A, SAMPLE_S), trial_A) - limits.voltage_max_V
        )
        newton_A = trial_A - excess_V / ca.jacobian(excess_V, trial_A)
        current_A = ca.fmin(ca.substitute(newton_A, trial_A, current_A), level_A)
    step = ca.Function(
        "step", [state, level_A], [cell.advance(state, current_A, SAMPLE_S), current_A]
    )
    charge = step.mapaccum(round(settings.profile.charge_s / SAMPLE_S))

    def shortfall(level: float) -> float:
        return 1 - float(charge([settings.first_soc, 0], level)[0][0, -1])

    if shortfall(limits.current_max_A) > 0:
        raise InputError(_TOO_SHORT)
    return (
        charge([settings.first_soc, 0], brentq(shortfall, 0, limits.current_max_A))[1]
        .full()
        .ravel()
    )
