"""A controller as the loop sees it, and the one that runs in this process."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import LoadedController
from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.common.errors import InputError, ToolError
from cellwright.hil.link.requests import Port, TargetReset

_HOST_JITTER_S = 0.9
_LARGEST_BLOCK_BYTES = 2**21


def silence_limit_s(sample_s: float) -> float:
    """How long a device waits for a sample. Its last outputs were safe for only one."""
    return sample_s + max(sample_s / 2, _HOST_JITTER_S)


@dataclass(frozen=True)
class Reply:
    status: Status
    outputs: np.ndarray
    diagnostics: np.ndarray
    compute_s: float
    wire_s: float = 0.0
    instructions: int | None = None


class Device(Protocol):
    def start(self, silence_s: float) -> None:
        """Begins a run. With no sample for `silence_s`, a device takes the safe state."""

    def set_parameters(self, changes: Mapping[str, float]) -> None: ...

    def upload(self, weights: bytes) -> list[Callable[[], None]]:
        """The requests that deliver new weights, to be made in order. Steps may come between."""

    def step(self, measurements: np.ndarray, preview: np.ndarray) -> Reply: ...

    def shadow(self) -> None:
        """For this run, the samples are a recording, which no output acts on."""

    def power_off(self, updates: bool) -> None:
        """It starts again from its saved block, or after an update from what it has learned."""

    # The rest serve injected faults.

    def tap(self, wrap: Callable[[Port], Port]) -> None:
        """Puts something between the host and the port."""

    def spoil_next_solve(self) -> None: ...

    def reset(self) -> None: ...

    def await_safe_state(self, hurry: bool) -> np.ndarray | None:
        """The outputs that it takes for want of a sample; with `hurry`, as if its time were up."""


class InProcessDevice:
    def __init__(self, loaded: LoadedController) -> None:
        self._loaded = loaded
        self._in_a_run = False
        self._kept = Diagnosis.none

    def start(self, silence_s: float) -> None:
        self._loaded.reset()
        self._loaded.trip(self._kept)
        self._kept = Diagnosis.none
        self._in_a_run = True

    def set_parameters(self, changes: Mapping[str, float]) -> None:
        self._loaded.set_parameters(changes)

    def upload(self, weights: bytes) -> list[Callable[[], None]]:
        return [partial(self._loaded.set_weights, weights)]

    def step(self, measurements: np.ndarray, preview: np.ndarray) -> Reply:
        if not self._in_a_run:
            raise TargetReset("The controller was reset in mid-run.")
        started = time.perf_counter()
        status, outputs = self._loaded.step(measurements, preview)
        compute_s = time.perf_counter() - started
        return Reply(status, outputs, self._loaded.diagnostics(), compute_s)

    def shadow(self) -> None:
        self._loaded.shadow()

    def power_off(self, updates: bool) -> None:
        block = self._loaded.save(_LARGEST_BLOCK_BYTES, learned_only=updates)
        self._loaded.start_again()
        if not (block and self._loaded.restore(block)):
            raise ToolError("The controller could not restore the block that it had saved.")
        self._loaded.safe_state()

    def tap(self, wrap: Callable[[Port], Port]) -> None:
        raise InputError(
            "This command runs the controller in process, so there is no serial link to damage. "
            "Remove the faults on the link, or use `cellwright run`."
        )

    def spoil_next_solve(self) -> None:
        self._loaded.spoil_next_solve()

    def reset(self) -> None:
        """Keeps a trip, as a board does."""
        tier, diagnosis = self._loaded.finding()
        if tier == Tier.trip and self._loaded.controller.protected:
            self._kept = diagnosis
        self._in_a_run = False

    def await_safe_state(self, hurry: bool) -> np.ndarray:
        return self._loaded.safe_state()


class Continuing(InProcessDevice):
    """Each run is a new charge, and no reset."""

    def start(self, silence_s: float) -> None:
        self._loaded.new_charge()
        self._in_a_run = True
