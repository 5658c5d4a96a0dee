"""The host's side of online learning: when to train, and whether to trust the result."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.controller import Status
from cellwright.design.methods.residual.settings import Recipe
from cellwright.design.methods.residual.system import System
from cellwright.design.methods.residual.windows import Windows, smooth
from cellwright.hil.companion import Sample, Update

_REMEMBERED_BATCHES = 3
_RECENT_WINDOWS = 2
_HELD_OUT_EVERY = 4
_REQUIRED_GAIN = 2.0  # how many times smaller than the nominal model's the drift must be
_RETRAIN_SHARE = 0.2  # of the least drift worth learning
_CONFIDENCE_ROOM = 2.5
_EVERYWHERE = 1e6
_LONGEST_HISTORY = 1000  # for the report; a longer one is thinned


@dataclass(frozen=True)
class Model:
    """A network with its envelope, as the device holds it."""

    weights: Sequence[float]
    on: bool = False
    confidence: float = 0.0
    lowest: Sequence[float] = ()
    highest: Sequence[float] = ()

    @property
    def envelope(self) -> list[float]:
        return [float(self.on), self.confidence, *self.lowest, *self.highest]

    def as_json(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}


class Learner:
    """The thesis's schedule: train on each full batch, starting from the last weights."""

    def __init__(
        self, system: System, recipe: Recipe, first_weights: Sequence[float], seed: int
    ) -> None:
        self.system, self.recipe, self.seed = system, recipe, seed
        self.widths = system.widths(recipe.width)
        everywhere = [[sign * _EVERYWHERE] * system.states for sign in (-1, 1)]
        self.model = self._first = Model(first_weights, False, recipe.confidence, *everywhere)
        self.history: list[dict[str, Any]] = []
        self.actions: Counter[str] = Counter()
        self.rows: list[np.ndarray] = []
        self._seen = self._reviewed = 0
        self._envelope = _envelope_function(system)
        self._every, self._memory = recipe.batch, recipe.batch

    def observe(self, sample: Sample) -> None:
        row = np.array(self.system.row_of(sample), dtype=float)
        unusable = sample.faulty or sample.status in (Status.bad_measurement, Status.no_reply)
        self.rows.append(row * np.nan if unusable else row)
        self._seen += 1
        del self.rows[: -self._memory]

    def work(self) -> Callable[[], Update] | None:
        if self._seen < max(self.recipe.batch, self._reviewed + self._every):
            return None
        self._reviewed = self._seen
        if np.isnan(self.rows[-self._every :]).all():
            return None  # nothing has come to learn from
        return partial(self.review, np.array(self.rows), self._seen)

    def review(self, rows: np.ndarray, sample: int) -> Update:
        before, note = self.model, self._decide(rows, self.seed + sample)
        self.actions[note["action"]] += 1
        if len(self.history) >= _LONGEST_HISTORY:
            del self.history[::2]
        self.history.append({"time_s": sample * self.system.sample_s, **note})
        if self.model is before:
            return Update()
        return Update(np.array([*self.model.envelope, *self.model.weights], "<f4").tobytes())

    def pretrain(self, rows: np.ndarray) -> None:
        """Offline, on a matched run: a start for the weights, with the switch left off."""
        windows = Windows.cut(self.system, rows, self.recipe.window, self.recipe.smoothing)
        start = replace(
            self.model, confidence=self.recipe.confidence or 5 * self.recipe.least_drift
        )
        self.model = replace(self._trained(start, windows, self.seed), on=False)

    def review_whole(self, rows: np.ndarray) -> None:
        """Offline, for a network that is then fixed."""
        self._decide(rows, self.seed)

    def _decide(self, rows: np.ndarray, seed: int) -> dict[str, Any]:
        recipe, columns = self.recipe, list(self.system.smoothed)
        if recipe.smoothing and recipe.loss == "trajectory":
            rows[:, columns] = smooth(rows[:, columns], recipe.smoothing)
        windows = Windows.cut(self.system, rows, recipe.window, recipe.smoothing)
        if len(windows) < _HELD_OUT_EVERY:
            return {"action": "kept"}
        if recipe.loss == "trajectory":
            self.model = self._trained(self.model, windows, seed)
        else:
            held_out = _held_out(windows)
            self.model = self._trained(self.model, windows[~held_out], seed)
            errors = windows[held_out].smooth_rate_errors
            added = self.rates(self.model, windows[held_out])
            better = _rms((errors + added)[:, :-1]) < _rms(errors[:, :-1])
            self.model = replace(self.model, on=better)
        return {"action": "updated" if self.model.on else "refused", **self._drifts(windows)}

    def _trained(self, start: Model, windows: Windows, seed: int) -> Model:
        from cellwright.design.methods.residual.training import train

        given = self.system, self.recipe, windows, self.widths
        return replace(start, on=True, weights=train(*given, start.weights, start.confidence, seed))

    def _drifts(self, windows: Windows) -> dict[str, float]:
        learned = windows.drifts(self.rates(self.model, windows))
        return {"nominal_drift": _rms(windows.drifts()), "drift": _rms(learned)}

    def rates(self, model: Model, windows: Windows) -> np.ndarray:
        return self._rates_at(model, windows.rows).reshape(windows.rate_errors.shape)

    def _rates_at(self, model: Model, rows: np.ndarray) -> np.ndarray:
        rows = rows.reshape(-1, rows.shape[-1])
        values, weights = self.system.features(rows), np.asarray(model.weights)
        for layer, (columns, count) in enumerate(pairwise(self.widths)):
            matrix, bias, weights = np.split(weights, [count * columns, count * (columns + 1)])
            values = (np.tanh(values) if layer else values) @ matrix.reshape(
                count, columns
            ).T + bias
        return self._envelope(model.envelope, rows[:, : self.system.states].T, values.T).full().T


class SafeLearner(Learner):
    """Reviews after every window, on data that the network in use has not seen. It trains only
    if that shows a need, and each candidate must earn its place.
    """

    def __init__(
        self, system: System, recipe: Recipe, first_weights: Sequence[float], seed: int
    ) -> None:
        super().__init__(system, recipe, first_weights, seed)
        self._every, self._memory = recipe.window, _REMEMBERED_BATCHES * recipe.batch

    def _decide(self, rows: np.ndarray, seed: int) -> dict[str, Any]:
        recipe = self.recipe
        windows, lag = self._cut_at_best_lag(rows)
        if len(windows) < _HELD_OUT_EVERY:
            return {"action": "kept"}
        recent = windows[-_RECENT_WINDOWS:]
        drift = _rms(recent.drifts(self.rates(self.model, recent)).mean(axis=0))
        nominal = _rms(recent.drifts().mean(axis=0))
        note = {"action": "kept", "nominal_drift": nominal, "drift": drift, "lag": lag}
        if drift < recipe.least_drift * (_RETRAIN_SHARE if self.model.on else 1):
            return note
        if drift > nominal:
            self.model, note["action"] = replace(self.model, on=False), "rolled back"
            if nominal < recipe.least_drift:
                return note
        held_out = _held_out(windows)
        states = windows.rows[..., : self.system.states]
        confidence = _CONFIDENCE_ROOM * float(np.abs(windows.drifts()).max())
        start = Model(self._first.weights, True, confidence, states.min((0, 1)), states.max((0, 1)))
        candidate = self._trained(start, windows[~held_out], seed)
        if self._earns_its_place(candidate, windows[held_out]):
            self.model, note["action"] = candidate, "updated"
        elif note["action"] == "kept":
            note["action"] = "refused"
        return note

    def _cut_at_best_lag(self, rows: np.ndarray) -> tuple[Windows, float]:
        """Unmodelled, an actuator's lag would be learned as a false gain. The best lag leaves the
        least drift that a straight line in the states does not explain.
        """
        system, recipe, found = self.system, self.recipe, []
        smoothing = recipe.smoothing if recipe.loss == "derivative" else None
        for lag in system.lags:
            windows = Windows.cut(
                system, system.lagged(rows, lag), recipe.window, smoothing, alike=True
            )
            if len(windows) < _HELD_OUT_EVERY:
                return windows, lag
            line = np.c_[windows.rows[..., : system.states].mean(axis=1), np.ones(len(windows))]
            drifts = windows.drifts()
            found.append((_rms(drifts - line @ np.linalg.lstsq(line, drifts)[0]), lag, windows))
        _, lag, windows = min(found, key=lambda each: each[0])
        return windows, lag

    def _earns_its_place(self, candidate: Model, held_out: Windows) -> bool:
        drift = _rms(held_out.drifts(self.rates(candidate, held_out)))
        gains = _REQUIRED_GAIN * drift <= _rms(held_out.drifts())
        return gains and self.is_physical(candidate, held_out.rows.mean((0, 1)))

    def is_physical(self, model: Model, at: np.ndarray) -> bool:
        """Each actuator keeps half of its gain in the row `at`, wherever the MPC may plan."""
        system, reach = self.system, 2 * np.array(self.system.fade)
        lowest, highest = np.transpose(system.ranges)
        box = np.r_[model.lowest - reach, lowest], np.r_[model.highest + reach, highest]
        rows = np.random.default_rng(0).uniform(*box, (1000, len(system.scale)))
        for state, feature, least in system.least_gains(at):
            nudge = 1e-3 * system.scale[feature] * np.eye(len(system.scale))[feature]
            change = self._rates_at(model, rows + nudge) - self._rates_at(model, rows)
            if not np.all(change[:, state] / nudge[feature] / least <= 1):
                return False
        return True


def _held_out(windows: Windows) -> np.ndarray:
    """Spread through the data, but never the newest window, which training needs most."""
    return np.arange(len(windows))[::-1] % _HELD_OUT_EVERY == 2


def _envelope_function(system: System) -> ca.Function:
    given = [ca.SX.sym("x", n) for n in (2 + 2 * system.states, system.states, system.states)]
    return ca.Function("envelope", given, [system.envelope(*given)])


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
