"""Capacity, open-circuit voltage and a 1RC circuit over SOC, from a pulse test."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.linalg import solve_banded
from scipy.optimize import least_squares

from cellwright.common.errors import DataError
from cellwright.lab.readers.recording import Recording

OPEN_CIRCUIT_SOC = np.r_[0, 0.01, 0.02, 0.035, np.linspace(0.05, 0.95, 37), 0.975, 1].round(4)
_KNOTS = np.linspace(0, 1, 11).round(4)
_TIME_CONSTANT_S = (0.5, 2000.0)
_LONGEST_PULSE_S = 120.0
_MOST_ROWS = 8000
_JUDGED_SOC = (0.1, 0.95)
_SMOOTHING = 1e-3
_STEADINESS = 0.2


@dataclass(frozen=True)
class PulseFit:
    capacity_Ah: float
    open_circuit_V: np.ndarray
    knots: np.ndarray
    r0_ohm: np.ndarray
    r1_ohm: np.ndarray
    c1_F: np.ndarray


class PulseTest:
    """SOC runs from the least charge that the cell held in the test to the most. A row's current
    has flowed since the row before, or with `held` flows until the next.
    """

    def __init__(self, recordings: Sequence[Recording], held: bool = False) -> None:
        for each in recordings:
            if each.kind != "cycler_log":
                raise DataError(
                    f"{each.source} has no voltage and current, so it is no pulse test."
                )
        for before, after in pairwise(recordings):
            if abs(before.values["voltage"][-1] - after.values["voltage"][0]) > 0.1:
                raise DataError(
                    f"{after.source} does not start at the voltage where {before.source} ends. "
                    "Give the parts of one test, in order."
                )
        self.steps_s = np.concatenate(
            [np.diff(each.time_s, prepend=each.time_s[0]) for each in recordings]
        )
        self.current_A, self.voltage_V = (
            np.concatenate([each.values[name] for each in recordings])
            for name in ("current", "voltage")
        )
        self.flowed_A = np.r_[0, self.current_A[:-1]] if held else self.current_A
        charge_C = np.cumsum(self.flowed_A * self.steps_s)
        self.capacity_Ah = float(np.ptp(charge_C) / 3600)
        changes_A = np.abs(np.diff(self.current_A, prepend=self.current_A[0]))
        self.edges = np.flatnonzero(changes_A > 0.1 * np.abs(self.current_A).max())
        if len(self.edges) < 4 or not self.capacity_Ah:
            raise DataError(
                f"The current steps only {len(self.edges)} times, which cannot tell R₀, R₁ and C₁ "
                "from the open-circuit voltage. Log pulses, with rests, from full to empty."
            )
        self.soc = (charge_C - charge_C.min()) / np.ptp(charge_C)
        self.time_s = np.cumsum(self.steps_s)

    def held_out(self) -> np.ndarray:
        """Every third short pulse, with as much of the rest after it as a pulse may last."""
        chosen, ends = np.zeros(len(self.soc), dtype=bool), np.r_[self.edges, len(self.soc) - 1]
        least_A = 0.1 * np.abs(self.current_A).max()
        pulses = [
            (begin, end, later)
            for begin, end, later in zip(ends, ends[1:], ends[2:], strict=False)
            if abs(self.current_A[begin]) > least_A
            and self.time_s[end - 1] - self.time_s[begin] <= _LONGEST_PULSE_S
        ]
        for begin, end, later in pulses[1::3]:
            resting = abs(self.current_A[end]) <= least_A
            last = np.searchsorted(self.time_s, self.time_s[end] + _LONGEST_PULSE_S)
            chosen[begin : min(later, last) if resting else end] = True
        return chosen

    def judged(self) -> np.ndarray:
        return (self.soc >= _JUDGED_SOC[0]) & (self.soc <= _JUDGED_SOC[1])

    def lagged(self, time_constants_s: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Each column through the RC pair's lag."""
        kept = np.exp(-self.steps_s / time_constants_s)
        bands = np.array([np.ones(len(kept)), np.r_[-kept[1:], 0]])
        return solve_banded((1, 0), bands, (1 - kept)[:, None] * columns, check_finite=False)

    def predict_V(self, fit: PulseFit) -> np.ndarray:
        def curve(knots: np.ndarray, values: np.ndarray) -> np.ndarray:
            if len(knots) == 1:
                return np.full(len(self.soc), values[0])
            return PchipInterpolator(knots, values)(self.soc.clip(knots[0], knots[-1]))

        r0_ohm, r1_ohm, c1_F = (
            curve(fit.knots, each) for each in (fit.r0_ohm, fit.r1_ohm, fit.c1_F)
        )
        polarisation_V = self.lagged(r1_ohm * c1_F, (r1_ohm * self.flowed_A)[:, None])[:, 0]
        return (
            curve(OPEN_CIRCUIT_SOC, fit.open_circuit_V) + r0_ohm * self.current_A + polarisation_V
        )

    def rmse_V(self, fit: PulseFit, rows: np.ndarray) -> float:
        return float(np.sqrt(np.mean((self.predict_V(fit) - self.voltage_V)[rows] ** 2)))

    def knots(self) -> np.ndarray:
        """Those that a step of current lies near."""
        return _KNOTS[np.unique(np.abs(self.soc[self.edges, None] - _KNOTS).argmin(axis=1))]

    def fit(self, used: np.ndarray | None = None, evaluations: int = 12) -> PulseFit:
        """For given time constants the rest is linear, so only those are searched for."""
        rows = np.arange(len(self.soc)) if used is None else np.flatnonzero(used)
        rows, knots = rows[:: len(rows) // _MOST_ROWS + 1], self.knots()
        hats = np.column_stack([np.interp(self.soc, knots, each) for each in np.eye(len(knots))])
        count, unit_A = len(OPEN_CIRCUIT_SOC), np.abs(self.current_A).max()
        level = CubicSpline(OPEN_CIRCUIT_SOC, np.eye(count), bc_type="natural")(self.soc[rows])
        fixed = np.c_[level, hats[rows] * self.current_A[rows, None] / unit_A]
        # Slight, and only there to settle what the data leave open.
        roughness = _SMOOTHING * np.diff(np.eye(count + 2 * len(knots)), axis=0)
        roughness = np.delete(roughness, [count - 1, count + len(knots) - 1], axis=0)

        def solve(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            lagged = self.lagged(np.exp(hats @ logs), hats * self.flowed_A[:, None] / unit_A)
            matrix = np.c_[fixed, lagged[rows]]
            normal = matrix.T @ matrix + roughness.T @ roughness
            values = np.linalg.solve(normal, matrix.T @ self.voltage_V[rows])
            errors_V = matrix @ values - self.voltage_V[rows]
            # The worse the circuit fits, the less the time constants may jump to suit it.
            return values, np.r_[errors_V, _STEADINESS * np.linalg.norm(errors_V) * np.diff(logs)]

        starts = (np.full(len(knots), np.log(each)) for each in (3, 10, 30, 100, 300))
        start = min(starts, key=lambda logs: np.sum(solve(logs)[1] ** 2))
        logs = least_squares(
            lambda x: solve(x)[1], start, bounds=np.log(_TIME_CONSTANT_S), max_nfev=evaluations
        ).x
        open_circuit_V, r0_V, r1_V = np.split(solve(logs)[0], [count, count + len(knots)])
        known = (r0_V > 0) & (r1_V > 1e-4)
        if not known.any():
            raise DataError(
                "The voltage shows no positive R₀ with a relaxation after it, so R₀, R₁ and C₁ "
                "cannot be identified. Check the current's sign, and log rests after the pulses."
            )
        r0_ohm, r1_ohm = r0_V[known] / unit_A, r1_V[known] / unit_A
        c1_F = np.exp(logs[known]) / r1_ohm
        return PulseFit(
            self.capacity_Ah,
            np.maximum.accumulate(open_circuit_V),
            knots[known],
            r0_ohm,
            r1_ohm,
            c1_F,
        )

    def doubts(self, fit: PulseFit) -> list[str]:
        found, time_constants_s = [], fit.r1_ohm * fit.c1_F
        if len(unknown := np.setdiff1d(_KNOTS, fit.knots)):
            found.append(
                f"R₀, R₁ and C₁ are not identified at SOC {unknown.tolist()}; neighbours stand in."
            )
        first_s = np.median(self.steps_s[np.minimum(self.edges + 1, len(self.soc) - 1)])
        longest_s = np.diff(self.time_s[np.r_[self.edges, -1]]).max()
        unseen = (time_constants_s < max(first_s, 1.05 * _TIME_CONSTANT_S[0])) | (
            time_constants_s > min(longest_s, 0.95 * _TIME_CONSTANT_S[1])
        )
        if unseen.any():
            found.append(
                f"R₁ and C₁ are not identified at SOC {fit.knots[unseen].tolist()}: the relaxation "
                "is faster than the logging, or slower than the rests."
            )
        lowest_V, highest_V = fit.open_circuit_V[[0, -1]]
        if highest_V - lowest_V < 0.5:
            found.append(
                f"The capacity is not identified: the open-circuit voltage spans only "
                f"{lowest_V:.2f} to {highest_V:.2f} V, so the test did not run from full to empty."
            )
        return found
