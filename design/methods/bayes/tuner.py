"""Ask and tell: the tuner proposes settings, and whoever tries them reports back."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.common.errors import CellwrightError, InputError
from cellwright.common.journal import Journal
from cellwright.design.methods.bayes.settings import Tuning

Setting = dict[str, float]

_CANDIDATES = 256
_ZOOMS = (0.1, 0.03, 0.01)
_NEAR_LIMIT = 0.25  # a constraint matters once a trial has come this near, against their spread


class NothingToRecommend(CellwrightError):
    exit_status = 1


class Tuner:
    """The Bayesian tuner, for trials that you run yourself. Use `ask()`, `tell()` and
    `recommend()`.

    - `bounds` maps each parameter's name to its lowest and highest value.
    - `tuning` has the keys of the study.
    - `seed`, and what the tuner has been told, decide all that it asks.
    - `journal` is a file to which each trial is saved at once. The same file resumes the study.

    The study opens with a Latin hypercube of at most eight settings. Gaussian processes from
    BoTorch then model the objective's logarithm and each violation, and the acquisition function is
    weighted by the probability that a setting is safe.
    """

    def __init__(
        self,
        bounds: Mapping[str, tuple[float, float]],
        tuning: Tuning | None = None,
        seed: int = 0,
        journal: str | Path | None = None,
        first: Sequence[Mapping[str, float]] = (),  # tried before any other
        wishes: int = 0,  # the last violations, which are given up until a safe trial meets them
    ) -> None:
        if not bounds or not all(
            -math.inf < low < high < math.inf for low, high in bounds.values()
        ):
            raise InputError("Each bound must be a finite (lowest, highest) pair, in that order.")
        self.tuning = tuning or Tuning()
        self._names, self._seed, self._wishes = list(bounds), seed, wishes
        self._lowest, self._highest = np.array(list(bounds.values()), dtype=float).T
        self._journal = Journal(Path(journal)) if journal else None
        self.trials: list[dict[str, Any]] = self._journal.entries if self._journal else []
        if any(list(trial["setting"]) != self._names for trial in self.trials):
            raise InputError(
                f"{journal} holds a study of other parameters than {', '.join(self._names)}. "
                "Give this study a journal of its own."
            )
        from scipy.stats import qmc

        spread = qmc.LatinHypercube(len(bounds), seed=seed).random(min(len(bounds) + 3, 8))
        self._opening = [*map(self._point, first), *spread]

    def ask(self) -> list[Setting]:
        """Returns what is left of the current batch of settings, or nothing once the trials are
        used up.
        """
        told, batch = len(self.trials), self.tuning.batch
        begin = told - told % batch
        points: list[np.ndarray] = []
        for index in range(begin, min(begin + batch, self.tuning.trials)):
            points.append(self._propose(self.trials[:begin], points, index))
        return [self._setting(point) for point in points[told - begin :]]

    def tell(
        self,
        setting: Mapping[str, float],
        objective: float | None,
        violations: Sequence[float] = (),
        note: Any = None,
    ) -> None:
        """Reports a trial. The objective must be positive, and is minimised. It is None for a trial
        that failed, which counts as the worst one seen. A violation above zero marks the trial as
        unsafe. The note is any JSON value, and is kept with the trial.
        """
        if set(setting) != set(self._names):
            raise InputError(f"A setting must give exactly {', '.join(self._names)}.")
        if objective is not None and not np.all(np.isfinite([objective, *violations])):
            objective = None
        if objective is not None and objective <= 0:
            raise InputError(
                f"The objective is {objective}, but must be positive, since its logarithm is "
                "modelled. Add a constant to it."
            )
        counts = {len(each["violations"]) for each in self.trials if each["objective"]}
        if objective and counts - {len(violations)}:
            raise InputError(
                f"Each trial must report {counts.pop()} violations, as the earlier ones did, but "
                f"this one reports {len(violations)}."
            )
        trial = {
            "setting": {name: float(setting[name]) for name in self._names},
            "objective": objective and float(objective),
            "violations": [float(each) for each in violations] if objective else [],
            "note": note,
        }
        (self._journal or self.trials).append(trial)

    def recommend(self) -> dict[str, Any]:
        """Returns the best safe trial, with its parameters under `setting`. With noise, that is the
        one that the Gaussian process rates best, since the best observation may have been lucky.
        """
        eligible = self._eligible(self.trials)
        if self.trials and not any(trial["objective"] for trial in self.trials):
            raise NothingToRecommend(
                f"All {len(self.trials)} trials failed: the plant stopped, or the objective or a "
                "violation was not finite."
            )
        if not eligible:
            raise NothingToRecommend(
                f"None of the {len(self.trials)} trials both ran and kept the limits. Raise "
                "tuning.trials, or widen what may be tuned."
            )
        return eligible[int(np.argmin(self._estimates(self.trials, eligible)))]

    def _eligible(self, trials: list[dict]) -> list[dict]:
        ran = [trial for trial in trials if trial["objective"]]
        waived = self._waived(trials)
        return [trial for trial in ran if is_safe(trial, waived) or not self.tuning.constrained]

    def _waived(self, trials: list[dict]) -> int:
        return 0 if any(map(is_safe, trials)) else self._wishes

    def _estimates(self, trials: list[dict], chosen: list[dict]) -> np.ndarray:
        if not self.tuning.noise or self.tuning.acquisition == "random":
            return np.log([trial["objective"] for trial in chosen])
        points = np.array([self._point(trial["setting"]) for trial in chosen])
        return self._surrogates(trials, [])[0].predict(points)[0][:, 0]

    def _surrogates(self, trials: list[dict], pending: list[np.ndarray]) -> list[Any]:
        """Of the objective's logarithm, then of the violations if they matter. A failed trial
        counts as the worst seen, and a pending one as the model expects it.
        """
        from cellwright.design.methods.bayes.surrogate import Surrogate

        rows = [
            [math.log(t["objective"]), *t["violations"]] if t["objective"] else None for t in trials
        ]
        worst = np.max([row for row in rows if row], axis=0)
        values = np.array([row or worst for row in rows])
        points = np.array([self._point(trial["setting"]) for trial in trials])
        parts = [(values[:, :1], self.tuning.noise)]
        violations = values[:, 1 : values.shape[1] - self._waived(trials)]
        near = violations.max(axis=0) > -_NEAR_LIMIT * np.ptp(violations, axis=0)
        if self.tuning.constrained and near.any():
            parts.append((violations[:, near], 0.0))
        found = []
        for columns, deviation in parts:
            found.append(Surrogate(points, columns, deviation))
            if pending:
                believed = np.vstack([columns, found[-1].predict(np.array(pending))[0]])
                found[-1] = Surrogate(
                    np.vstack([points, *pending]), believed, deviation, len(points)
                )
        return found

    def _propose(self, trials: list[dict], pending: list[np.ndarray], index: int) -> np.ndarray:
        from scipy.special import log_ndtr

        rng = np.random.default_rng([self._seed, index])
        if index < len(self._opening):
            return self._opening[index]
        if self.tuning.acquisition == "random" or sum(bool(t["objective"]) for t in trials) < 2:
            return rng.random(len(self._names))
        objective, *constraints = self._surrogates(trials, pending)
        eligible, utility, around = self._eligible(trials), None, rng.random(len(self._names))
        if eligible:
            estimates = self._estimates(trials, eligible)
            around = self._point(eligible[int(np.argmin(estimates))]["setting"])
            # The paper's margin: an improvement must exceed the noise.
            margin = self.tuning.noise if self.tuning.acquisition == "pi" else 0.0
            believed = objective.predict(np.array(pending))[0].min() if pending else np.inf
            best = min(estimates.min(), believed)
            utility = objective.log_utility(self.tuning.acquisition, best - margin)

        def score(points: np.ndarray) -> np.ndarray:
            total = utility(points) if utility else np.zeros(len(points))
            for each in constraints:
                mean, deviation = each.predict(points)
                total = total + log_ndtr(-mean / deviation).sum(axis=1)
            return total

        return _maximise(score, around, rng)

    def _point(self, setting: Mapping[str, float]) -> np.ndarray:
        values = np.array([setting[name] for name in self._names])
        return (values - self._lowest) / (self._highest - self._lowest)

    def _setting(self, point: np.ndarray) -> Setting:
        values = (self._lowest + point * (self._highest - self._lowest)).clip(
            self._lowest, self._highest
        )
        return dict(zip(self._names, values.tolist(), strict=True))


def is_safe(trial: Mapping[str, Any], wishes: int = 0) -> bool:
    violations = trial["violations"][: len(trial["violations"]) - wishes]
    return bool(trial["objective"]) and max(violations, default=0) <= 0


def _maximise(
    score: Callable[[np.ndarray], np.ndarray], around: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Batches of candidates that close in. Near a limit the score is too steep for gradients."""

    def near(centres: np.ndarray, reach: float) -> np.ndarray:
        shape = _CANDIDATES, len(around)
        moves = reach * rng.normal(size=shape) * (rng.random(shape) < 0.6)
        return (centres[rng.integers(len(centres), size=_CANDIDATES)] + moves).clip(0, 1)

    points = np.vstack([rng.random((_CANDIDATES, len(around))), near(around[None], 0.03)])
    for reach in _ZOOMS:
        best = points[np.argsort(-score(points), kind="stable")[:4]]
        points = np.vstack([best, near(best, reach)])
    return points[np.argmax(score(points))]
