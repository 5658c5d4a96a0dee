"""Work that the host does beside the loop, such as training, and the delivery of its results."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.hil.device import Device

# In real time, no request starts unless this many times the slowest one so far still fits.
_HEADROOM = 3.0


@dataclass(frozen=True)
class Sample:
    """What crossed the link in one step, and the inputs that were then commanded."""

    measurements: np.ndarray
    preview: np.ndarray
    inputs: np.ndarray
    status: Status
    faulty: bool = False  # protection has diagnosed a fault, or suspects one


@dataclass(frozen=True)
class Update:
    weights: bytes | None = None
    parameters: Mapping[str, float] | None = None


class Companion(Protocol):
    def observe(self, sample: Sample) -> None: ...

    def work(self) -> Callable[[], Update] | None:
        """A job, if one is due. It is asked only when the last has been delivered."""


class Courier:
    """In lock-step a job is done and delivered before the next sample, so runs repeat exactly.
    In real time it runs in a thread, and its result goes out in the gaps between samples.
    """

    def __init__(self, companion: Companion, device: Device, realtime: bool) -> None:
        self._companion, self._device = companion, device
        self._thread = ThreadPoolExecutor(1) if realtime else None
        self._running: Future[Update] | None = None
        self._requests: deque[Callable[[], None]] = deque()
        self._slowest_s = 0.0
        self._posted = Update()

    def send_again(self) -> None:
        """The device has started afresh."""
        self._requests.clear()
        self._post(self._posted)

    def after(self, sample: Sample, next_due: float, reaches_device: bool) -> None:
        self._companion.observe(sample)
        if not (self._running or self._requests) and (job := self._companion.work()):
            if self._thread:
                self._running = self._thread.submit(job)
            else:
                self._post(job())
        if self._running and self._running.done():
            self._post(self._running.result())
            self._running = None
        while self._requests and reaches_device:
            started = time.monotonic()
            if self._thread and started + _HEADROOM * self._slowest_s > next_due:
                self._slowest_s /= 2  # so that one slow request does not block all later ones
                break
            self._requests.popleft()()
            self._slowest_s = max(self._slowest_s, time.monotonic() - started)

    def _post(self, update: Update) -> None:
        self._posted = Update(
            update.weights or self._posted.weights, update.parameters or self._posted.parameters
        )
        if (parameters := update.parameters) is not None:
            self._requests.append(lambda: self._device.set_parameters(parameters))
        if update.weights is not None:
            self._requests.extend(self._device.upload(update.weights))
