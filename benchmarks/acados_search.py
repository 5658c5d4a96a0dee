"""Searches acados's settings for its fastest step that is still accurate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import cffi
import numpy as np

from benchmarks.replay import Replayed, Samples, replay_once
from cellwright.codegen.acados.installation import find
from cellwright.codegen.controller import Controller
from cellwright.codegen.loader import LoadedController, load
from cellwright.codegen.problem import HPIPM_MODES, WARM_STARTS

# Of any first input in any sample, as a share of its range: one step of a 10-bit actuator.
ACCURACY = 1e-3
_TOLERANCES = (1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
_STAGES_IN_A_BLOCK = (1, 2, 3, 4, 5, 7, 10, 15, 30)
_CLEARLY = 1.5
_FINALISTS = 3

_ffi: Any = cffi.FFI()
_ffi.cdef("""
    typedef struct {
        const char *mode; int square_root, warm_start, condensed_stages; double tolerance;
    } tuning;
""")
_MODES = {mode: _ffi.new("char[]", mode.encode()) for mode in HPIPM_MODES}


@dataclass(frozen=True)
class Setting:
    mode: str
    square_root: bool
    warm_start: str
    condensed_stages: int
    tolerance: float

    def __str__(self) -> str:
        return (
            f"{self.mode}, {'square-root' if self.square_root else 'classical'} Riccati, "
            f"warm start {self.warm_start}, {self.condensed_stages} stages, {self.tolerance:.0e}"
        )


def load_with(controller: Controller, setting: Setting) -> LoadedController:
    """One build serves every setting: see firmware/solvers/acados/adapter.c."""
    loaded = load(controller, "acados")
    _retune(loaded, setting)
    return loaded


def error_of(controller: Controller, outputs: np.ndarray, reference: np.ndarray) -> float:
    ranges = np.ptp([output.range for output in controller.outputs], axis=1)
    return float(np.max(np.abs(outputs - reference) / ranges))


class Search:
    """Takes turns between two groups of settings, and tries each group in full, until neither
    changes. Every setting gets the loosest tolerance that is accurate."""

    def __init__(self, controller: Controller, samples: Samples, reference: np.ndarray) -> None:
        self._controller, self._samples, self._reference = controller, samples, reference
        self._accurate: dict[Setting, Replayed] = {}
        self._was_too_slow: dict[Setting, bool] = {}

    @property
    def tried(self) -> int:
        return len(self._was_too_slow)

    def finalists(self) -> list[Setting]:
        """The few with the shortest median step, and the one with the shortest worst step."""
        horizon = self._controller.law.problem.horizon
        stages = sorted({-(-horizon // size) for size in _STAGES_IN_A_BLOCK}, reverse=True)
        starts = WARM_STARTS if find().can_start_from_a_solution else WARM_STARTS[:2]
        best, before = Setting("SPEED", False, starts[-1], min(horizon, 40), _TOLERANCES[0]), None
        with load(self._controller, "acados") as loaded:
            while best != before:
                before, loosest = best, replace(best, tolerance=_TOLERANCES[0])
                methods = product(HPIPM_MODES[:3], starts[::-1])  # ROBUST only adds to BALANCE
                best = self._fastest(
                    loaded, [replace(loosest, mode=m, warm_start=w) for m, w in methods]
                )
                shapes = product(stages, (False, True))
                best = self._fastest(
                    loaded, [replace(best, condensed_stages=n, square_root=s) for n, s in shapes]
                )
        by_median = sorted(self._accurate, key=self._median_s)[:_FINALISTS]
        by_worst = min(self._accurate, key=lambda each: self._accurate[each].times_s.max())
        return list(dict.fromkeys([*by_median, by_worst]))

    def _median_s(self, setting: Setting) -> float:
        return float(np.median(self._accurate[setting].times_s))

    def _fastest(self, loaded: LoadedController, settings: Iterable[Setting]) -> Setting:
        for first in settings:
            for tolerance in _TOLERANCES[_TOLERANCES.index(first.tolerance) :]:
                setting = replace(first, tolerance=tolerance)
                if setting not in self._was_too_slow:
                    self._try(loaded, setting)
                if setting in self._accurate or self._was_too_slow[setting]:
                    break
        return min(self._accurate, key=self._median_s)

    def _try(self, loaded: LoadedController, setting: Setting) -> None:
        def gives_up(so_far: Replayed) -> bool:
            reference = self._reference[: len(so_far.outputs)]
            self._was_too_slow[setting] = self._is_beaten(so_far.times_s)
            is_off = error_of(self._controller, so_far.outputs, reference) > ACCURACY
            return is_off or self._was_too_slow[setting]

        _retune(loaded, setting)
        self._was_too_slow[setting] = False
        if found := replay_once(loaded, self._samples, gives_up):
            self._accurate[setting] = found

    def _is_beaten(self, times_s: np.ndarray) -> bool:
        """Clearly at the median, over the same samples, and in the worst step too."""
        if not self._accurate:
            return False
        best_s = self._accurate[min(self._accurate, key=self._median_s)].times_s[: len(times_s)]
        worst_s = min(each.times_s.max() for each in self._accurate.values())
        return np.median(times_s) > _CLEARLY * np.median(best_s) and times_s.max() > worst_s


def _retune(loaded: LoadedController, setting: Setting) -> None:
    _ffi.cast("void (*)(void)", loaded.address_of("cw_deinit"))()
    _ffi.cast("tuning *", loaded.address_of("cw_acados_tuning"))[0] = (
        _MODES[setting.mode],
        setting.square_root,
        WARM_STARTS.index(setting.warm_start),
        setting.condensed_stages,
        setting.tolerance,
    )
    if not _ffi.cast("bool (*)(void)", loaded.address_of("cw_init"))():
        raise RuntimeError(f"acados could not be set up with {setting}.")
