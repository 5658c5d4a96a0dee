"""What the voltage shows of the current's sign: it rises with a charging current."""

from dataclasses import dataclass

import numpy as np

_LAGS = (0, 1, -1, 2, -2, 3, -3)  # rows by which the voltage may be logged after the current
_NEAR_ROWS = 4  # within which a move of the voltage may belong to a step
_FAINT_V, _DRIFT_V = 0.001, 0.02
_CLIMB_V, _SAG_V = 0.2, 0.005
_STRAY_A = 0.01


@dataclass(frozen=True)
class Response:
    share: float  # of the evidence that positive current charges
    firm: bool  # from several steps, rather than from one or two, or from a drift
    torn: bool = False  # the steps say one thing and the drift another, or the steps say both


_TORN = Response(0.5, False, True)


def response(current_A: np.ndarray, voltage_V: np.ndarray) -> Response | None:
    """None if the voltage does not show it."""
    changes_A, changes_V = np.diff(current_A), np.diff(voltage_V)
    size_A = np.abs(current_A)
    held_A = np.minimum(size_A[1:], size_A[:-1]).max()  # a spike must not hide the true steps
    large = np.abs(changes_A) > 0.1 * (min(size_A.max(), 3 * held_A) or size_A.max())
    steps = np.flatnonzero(large)
    if current_A.min() >= 0:
        # In a charge at constant voltage the current falls while the voltage does not.
        climb_V = np.cumsum(changes_V * ((current_A[1:] > 0) & ~(large & (changes_A < 0))))
        sag_V = np.max(np.maximum.accumulate(climb_V.clip(0)) - climb_V)
        if climb_V[-1] > _CLIMB_V and sag_V < _SAG_V:
            return Response(1.0, False)

    sides = np.sign(current_A[1:]) * (size_A[1:] > 0.01 * held_A)  # noise at rest has no side

    def moves_V(lag: int) -> np.ndarray:
        return _shifted(changes_V, steps, lag)

    def drift_V(lag: int) -> float:
        moved_V = np.roll(changes_V, -lag)
        return float(np.sum(sides * moved_V, where=~large))

    votes = {lag: _capped(changes_A[steps] * moves_V(lag)) for lag in _LAGS}
    sums = {lag: each.sum() for lag, each in votes.items()}
    lag, dense = 0, len(steps) > 20 and _flickers(steps)
    for other in _LAGS[1:]:
        stronger = abs(sums[other]) > 1.5 * abs(sums[lag])
        clear = _beyond_chance(votes[other]) or abs(sums[other]) > 2 * np.abs(votes[0]).sum()
        # The knee at the end of a discharge also comes before a step, but the drift exposes it.
        exposed = np.sign(sums[other]) * drift_V(other) < -_DRIFT_V
        if stronger and clear and (other == 1 or dense or not exposed):
            lag = other
    drift, moved_V = drift_V(lag), np.abs(moves_V(lag))
    if not votes[lag].any():
        return None if abs(drift) < _DRIFT_V else Response(float(drift > 0), False)
    share = float(votes[lag].clip(0).sum() / np.abs(votes[lag]).sum())
    if not _beyond_chance(votes[lag]):
        usual_V = np.abs(changes_V[~large]).mean() if not large.all() else moved_V.mean()
        faint = np.average(moved_V, weights=np.abs(changes_A[steps])) < _FAINT_V
        restless = large.mean() > 0.25 and size_A.max() < _STRAY_A
        if restless and (faint or (moved_V.mean() < 2 * usual_V and _flickers(steps))):
            return None
        if faint:
            return None if abs(drift) < _DRIFT_V else Response(float(drift > 0), False)
    lasting_V = _lasting_drift_V(current_A, changes_V, large)
    # Steps that disagree with each other are left to show that the current has lost its sign.
    if abs(share - 0.5) >= 0.3 and not dense and _taken_back(changes_A * large, changes_V, lag):
        if abs(lasting_V) <= _DRIFT_V or (len(steps) == 1 and (lasting_V > 0) != (share > 0.5)):
            return _TORN
        return Response(float(lasting_V > 0), False)
    if _beyond_chance(votes[lag]):
        return Response(share, True)
    drift = drift if len(steps) <= 2 else lasting_V
    torn = abs(drift) > _DRIFT_V and (drift > 0) != (share > 0.5)
    return _TORN if torn else Response(share, len(steps) > 2)


def _shifted(changes: np.ndarray, rows: np.ndarray, lag: int) -> np.ndarray:
    rows = rows + lag
    return changes.take(rows, mode="clip") * ((rows >= 0) & (rows < len(changes)))


def _taken_back(steps_A: np.ndarray, changes_V: np.ndarray, lag: int) -> bool:
    """Whether the voltage also moves the other way near the steps, so that the lag decides."""
    rows = np.flatnonzero(steps_A)

    def along(changes: np.ndarray, shift: int) -> np.ndarray:
        return _capped(steps_A[rows] * _shifted(changes, rows, shift))

    own = along(changes_V, lag)
    ohm = own.sum() / along(steps_A, 0).sum()
    for shift in range(-_NEAR_ROWS, _NEAR_ROWS + 1):
        # The end of a short pulse is no such move, so what the steps explain is taken out.
        back = np.sign(ohm) * (ohm * along(steps_A, shift - lag) - along(changes_V, shift))
        if back.sum() > 0.5 * abs(own.sum()) and np.mean(back > 0.25 * np.abs(own)) >= 0.5:
            return True
    return False


def _lasting_drift_V(current_A: np.ndarray, changes_V: np.ndarray, large: np.ndarray) -> float:
    """How far the voltage goes with the current, away from the steps at any lag."""
    near = np.convolve(large, np.ones(2 * _NEAR_ROWS + 1, bool))[_NEAR_ROWS:-_NEAR_ROWS]
    # After a larger current the voltage recovers against a small one, which thus counts for less.
    weights = current_A[1:] / np.percentile(np.abs(current_A), 99.9, method="higher")
    return float(np.sum(weights.clip(-1, 1) * changes_V, where=~near))


def _beyond_chance(votes: np.ndarray) -> bool:
    return bool(abs(votes.sum()) > 3 * np.linalg.norm(votes))


def _flickers(steps: np.ndarray) -> bool:
    """Noise changes from one row to the next, where a test holds each current for a while."""
    return bool(np.sum(np.diff(steps) == 1) > len(steps) / 3)


def _capped(votes: np.ndarray) -> np.ndarray:
    """So that a few wild readings cannot outvote the rest."""
    sizes = np.abs(votes[votes != 0])
    cap = 2 * np.percentile(sizes, 75) if len(sizes) else 0
    return votes.clip(-cap, cap)
