"""The search for the inputs that make the determinant of the Fisher information greatest."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Output
from cellwright.common.arrays import keep, once
from cellwright.common.errors import InputError
from cellwright.common.progress import progress
from cellwright.design.methods.fisher.information import hidden, log_det, simulation

if TYPE_CHECKING:
    from cellwright.design.methods.fisher.method import FisherDesign

_POPULATION = 50
_HOPS = 60
_HOP_PRICE = 0.3
_FEASIBLE = 1e-6


class Search:
    """The variables are the steps of each input in turn, as shares from -1 to 1 of its range.
    Both searches return a row of steps for each input, in its own unit.
    """

    def __init__(self, design: "FisherDesign", outputs: Sequence[Output], sample_s: float) -> None:
        self._design, self._keys, model = design, design.search, design.model
        self.steps, held = round(design.duration_s / design.step_s), round(design.step_s / sample_s)
        self.size = self.steps * len(outputs)
        lowest, highest = np.transpose([each.range for each in outputs])[..., None]
        self._middle, self._half = (highest + lowest) / 2, (highest - lowest) / 2
        means = np.array([[design.means.get(each.name, np.nan)] for each in outputs])
        self._means = ((means - self._middle) / self._half).ravel()
        shares = ca.MX.sym("shares", self.size)
        inputs = ca.DM(self._middle) + ca.diag(self._half) @ ca.reshape(shares, self.steps, -1).T
        inputs = inputs[:, np.repeat(range(self.steps), held).tolist()]
        simulate = simulation(model, len(outputs), self.steps * held, sample_s)
        nominal = np.array([*model.unknowns.values()])
        states, starts, ends, slopes = simulate(inputs, nominal)
        # A rule of degree three for a prior that is uniform in each logarithm.
        axes = self._keys.prior_spread * np.sqrt(len(nominal) / 3) * np.eye(len(nominal))
        prior = [simulate(inputs, nominal * np.exp(move))[-1] for move in (*axes, *-axes)]
        models = prior if self._keys.prior_spread else [slopes]
        cost = -sum(map(log_det, models)) / len(models)
        beyond = self._limits(states, starts, ends, held)
        self._evaluate = ca.Function("evaluate", [shares], [cost, beyond]).expand()
        tried = self._repaired(self._random(np.random.default_rng(0), 1))
        found = ca.Function("slopes", [shares], [slopes])(tried).full()
        if np.isfinite(found).all() and (lost := hidden(found)).any():
            names = ", ".join(np.array([*model.unknowns])[lost])
            raise InputError(
                f"The Model's sensors cannot reveal {names}, whatever the inputs. Add a sensor, or "
                "give the Model fewer unknowns."
            )

    def _limits(self, states: ca.MX, starts: ca.MX, ends: ca.MX, held: int) -> ca.MX:
        """How far beyond each limit the model is, in each sample and at the start of each step."""
        model, rows, tolerances, binding = self._design.model, [ca.MX(0, 1)], [], []
        # IPOPT is quicker with few rows. It starts with the steps' ends, where most signals peak.
        lasts = np.arange(self.steps * held) % held == held - 1
        for limit in self._design.limits:
            if limit.signal in model.state:
                values, told = states[[*model.state].index(limit.signal), :], lasts.copy()
                told[-1] = not self._design.means  # which may fix the last state already
            else:
                row = [*model.sensors].index(limit.signal)
                values = ca.horzcat(starts[row, ::held], ends[row, :])
                told = np.r_[np.ones(self.steps, bool), lasts]
            for sign, bound in ((-1, limit.lower), (1, limit.upper)):
                if np.isfinite(bound):
                    rows.append(sign * (values.T - bound))
                    tolerances += [max(limit.tolerance, _FEASIBLE)] * len(told)
                    binding += [*told]
        self._tolerances, self._binding = np.array(tolerances), np.array(binding, bool)
        return ca.vertcat(*rows)

    def _repaired(self, shares: np.ndarray) -> np.ndarray:
        """The nearest shares, in each row, that are in range and have the wanted means."""
        rows, means = shares.reshape(len(shares), -1, self.steps), self._means[:, None]
        lowest, highest = (np.full((*rows.shape[:2], 1), end) for end in (-2.0, 2.0))
        for _ in range(45):
            shift = np.where(np.isnan(means), 0, (lowest + highest) / 2)
            moved = (rows + shift).clip(-1, 1)
            short = moved.mean(axis=2, keepdims=True) < means
            lowest, highest = np.where(short, shift, lowest), np.where(short, highest, shift)
        return moved.reshape(shares.shape)

    def by_ipopt(self, folder: Path | None = None) -> np.ndarray:
        """Each start is kept in `folder`, with the limits that it found to bind."""
        rng = np.random.default_rng(self._keys.seed)
        solver = lru_cache(1)(lambda binding: self._solver())

        def solved(shares: np.ndarray) -> np.ndarray:
            while True:
                shares = solver(self._binding.tobytes())(shares)
                if not (missed := self._broken(shares[None])[0] & ~self._binding).any():
                    return np.r_[shares, self._binding]
                self._binding |= missed

        found: list[np.ndarray] = []
        with progress("Starts of IPOPT", self._keys.starts) as advance:
            for index in range(self._keys.starts):
                start = self._promising(rng, found)
                kept = (
                    once(folder / f"start-{index}.npy", solved, start) if folder else solved(start)
                )
                found.append(kept[: self.size])
                self._binding = kept[self.size :].astype(bool)
                advance()
        return self._best(self._repaired(np.array(found)))

    def _solver(self) -> Callable[[np.ndarray], np.ndarray]:
        shares = ca.MX.sym("shares", self.size)
        cost, beyond = self._evaluate(shares)
        beyond = [beyond[np.flatnonzero(self._binding).tolist()]] if self._binding.any() else []
        means = ca.sum1(ca.reshape(shares, self.steps, -1)).T / self.steps
        misses = [means[i] - mean for i, mean in enumerate(self._means) if not np.isnan(mean)]
        nlp = {"x": shares, "f": cost, "g": ca.vertcat(ca.MX(0, 1), *misses, *beyond)}
        options = {"print_level": 0, "sb": "yes", "hessian_approximation": "limited-memory"}
        options |= {"max_iter": 80, "tol": 1e-3, "mu_init": 1e-3, "mu_strategy": "monotone"}
        options["constr_viol_tol"] = _FEASIBLE
        quiet = {"print_time": False, "show_eval_warnings": False}
        solver = ca.nlpsol("search", "ipopt", nlp, {"ipopt": options, **quiet})
        lowest = [0] * len(misses) + [-np.inf] * self._binding.sum()
        return lambda start: solver(x0=start, lbx=-1, ubx=1, lbg=lowest, ubg=0)["x"].full().ravel()

    def by_genetics(self, termination: Any = None, folder: Path | None = None) -> np.ndarray:
        """The last generation is kept in `folder`, with its number in a column of its own."""
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import Problem
        from pymoo.optimize import minimize

        def evaluate(shares: np.ndarray, out: dict, *_: Any, **__: Any) -> None:
            cost, beyond = self._evaluate_all(shares)
            out["F"], out["G"] = cost, beyond.clip(0).sum(axis=1)

        def repair(_: Any, population: Any, **__: Any) -> Any:
            return population.set("X", self._repaired(population.get("X")))

        problem = Problem(self.size, n_ieq_constr=1, xl=-1, xu=1)
        problem._evaluate = evaluate
        first = self._random(np.random.default_rng(self._keys.seed), _POPULATION)
        path, done = folder and folder / "generation.npy", 0
        if path and path.exists():
            kept = np.load(path)
            first, done = kept[:, 1:], int(kept[0, 0]) - 1  # it counts as the first again
        generations = self._keys.generations - done

        def callback(algorithm: Any) -> None:
            if path:
                keep(path, np.insert(algorithm.pop.get("X"), 0, done + algorithm.n_gen, axis=1))
            if not termination:
                advance()

        with progress("Generations", generations) as advance:
            found = minimize(
                problem,
                GA(_POPULATION, sampling=first, repair=repair),
                termination or ("n_gen", generations),
                seed=self._keys.seed + done,
                callback=callback,
                copy_algorithm=False,
            )
        return self._best(found.pop.get("X"))

    def _promising(self, rng: np.random.Generator, found: list[np.ndarray]) -> np.ndarray:
        """A start. The optima differ in where they put their pulses, which no gradient can
        move, so pulses are tried in the best design so far.
        """
        pool = self._repaired(np.array(found) if found else self._random(rng, _POPULATION))
        for _ in range(_HOPS):
            cost, beyond = self._evaluate_all(pool)
            pool = np.tile(
                pool[np.argmin(cost + _HOP_PRICE * beyond.clip(0).sum(axis=1))], (_POPULATION, 1)
            )
            for row in pool[1:]:
                first, second = rng.integers(self.size - 2, size=2)
                length = rng.integers(1, 3)
                old = row[first : first + length].copy()
                row[first : first + length] = rng.choice([row[second], -1, 1])
                row[second : second + length] = old
            pool = self._repaired(pool)
        return pool[0]

    def _random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Blocks of a few steps, which tell more than noise does, on an input that falls."""
        blocks = rng.uniform(-0.5, 0.5, (count, self.size)).repeat(3, axis=1)[:, : self.size]
        return blocks + np.resize(np.linspace(0.9, 0.2, self.steps), self.size)

    def _evaluate_all(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cost, beyond = self._evaluate(shares.T)
        return np.nan_to_num(cost.nonzeros(), nan=np.inf, posinf=np.inf), np.reshape(
            beyond.nonzeros(), (len(shares), -1)
        )

    def _broken(self, shares: np.ndarray) -> np.ndarray:
        return self._evaluate_all(shares)[1] > self._tolerances

    def _best(self, candidates: np.ndarray) -> np.ndarray:
        cost = self._evaluate_all(candidates)[0]
        feasible = ~self._broken(candidates).any(axis=1) & np.isfinite(cost)
        if not feasible.any():
            raise InputError(self._design.impossible)
        best = candidates[feasible][np.argmin(cost[feasible])]
        return self._middle + self._half * best.reshape(-1, self.steps)
