"""Samples recorded in closed loop, to be replayed through any solver."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from cellwright.codegen import tools
from cellwright.codegen.controller import Controller
from cellwright.codegen.loader import LoadedController, load
from cellwright.common.storage import cached_folder, digest
from cellwright.design.combined import Combined
from tests import support

Samples = list[tuple[np.ndarray, np.ndarray]]
_CHANCES_TO_GIVE_UP = 20
_SOURCE = Path(__file__).with_suffix(".c")
_ffi: Any = cffi.FFI()
_ffi.cdef("int replay(void *, int, const double *, int, int, double *, int, double *);")


@dataclass(frozen=True)
class Replayed:
    times_s: np.ndarray
    outputs: np.ndarray


def record(design: Combined, solver: str | None) -> Samples:
    with load(design.controller(), solver) as loaded:
        return support.record(design.experiment(loaded.controller), loaded)


def replay_once(
    loaded: LoadedController, samples: Samples, gives_up: Callable[[Replayed], bool] | None = None
) -> Replayed | None:
    """None if a step fails, or if `gives_up` says so, which is shown the steps so far."""
    table = np.array([np.append(*sample) for sample in samples])
    times_s, outputs = np.empty(len(table)), np.empty((len(table), len(loaded.controller.outputs)))
    sizes = len(samples[0][0]), table.shape[1]
    step = _ffi.cast("void *", loaded.address_of("cw_step"))
    loaded.reset()
    for part in np.array_split(range(len(table)), _CHANCES_TO_GIVE_UP if gives_up else 1):
        first, end = part[0], part[-1] + 1
        given, written, timed = (
            _ffi.from_buffer("double[]", each[first:end]) for each in (table, outputs, times_s)
        )
        failed = _timer().replay(step, len(part), given, *sizes, written, outputs.shape[1], timed)
        if failed or (gives_up and gives_up(Replayed(times_s[:end], outputs[:end]))):
            return None
    return Replayed(times_s, outputs)


def replay(solvers: list[LoadedController], samples: Samples, passes: int = 5) -> list[Replayed]:
    """Each step's best time, so that this machine's stalls drop out. The solvers take turns, so
    that its slow spells fall on all of them."""
    rounds = [[replay_once(loaded, samples) for loaded in solvers] for _ in range(passes)]
    if not all(map(all, rounds)):
        raise RuntimeError("A solver failed on a recorded sample.")
    return [
        Replayed(np.min([each.times_s for each in found], axis=0), found[0].outputs)
        for found in zip(*rounds, strict=True)
    ]


def replay_solvers(
    solvers: list[tuple[Controller, str | None]], samples: Samples
) -> list[Replayed]:
    with ExitStack() as stack:
        return replay([stack.enter_context(load(*each)) for each in solvers], samples)


@cache
def _timer() -> Any:
    def fill(folder: Path) -> None:
        flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
        tools.run("Compiling the timer", ["cc", *flags, _SOURCE, "-o", folder / "replay.so"])

    return _ffi.dlopen(
        str(cached_folder("builds", digest(_SOURCE.read_bytes()), fill) / "replay.so")
    )
