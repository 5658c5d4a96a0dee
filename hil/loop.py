"""The closed loop: a plant, a device, and the clock between them."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.codegen.loader import load
from cellwright.hil.companion import Companion, Courier, Sample
from cellwright.hil.device import Device, InProcessDevice
from cellwright.hil.trace import Trace

_SILENT_SAMPLES = 3
# In lock-step the wall clock means nothing to the plant, and the host may stop to think.
_LOCK_STEP_SILENCE_S = 120.0


class Plant(Protocol):
    def signals(self) -> Mapping[str, float]:
        """The true values now, which are traced and held against the limits."""

    def measure(self) -> Mapping[str, float]:
        """What the sensors read now. Called once a sample."""

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None: ...


@dataclass(frozen=True)
class Limit:
    """An operating limit on a true signal."""

    signal: str
    lower: float = -math.inf
    upper: float = math.inf
    tolerance: float = 0.0
    peak: str | None = None  # the signal's highest value between samples, if the plant traces it


@dataclass
class Experiment:
    """One run. `preview` maps (stages, stage length in s) to a row for each stage."""

    controller: Controller
    plant: Plant
    duration_s: float
    budget_s: float
    limits: tuple[Limit, ...] = ()
    preview: Callable[[int, float], np.ndarray] | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    allowed_fallback_steps: int = 0
    companion: Companion | None = None
    until: Callable[[Mapping[str, float]], bool] | None = None  # ends the run, by its signals

    @property
    def judged(self) -> dict[str, tuple[float, float]]:
        """The range of each input, then of each signal that has a limit."""
        ranges = {output.name: output.range for output in self.controller.outputs}
        return ranges | {limit.signal: (limit.lower, limit.upper) for limit in self.limits}

    @property
    def steps(self) -> int:
        return math.ceil(round(self.duration_s / self.controller.sample_time_s, 9))


class Loop:
    """Keeps its trace when a run is cut short."""

    def __init__(self, experiment: Experiment, realtime: bool = False) -> None:
        self.experiment = experiment
        self.trace = Trace(experiment.steps)
        self._realtime = realtime

    def run(
        self,
        device: Device,
        on_step: Callable[[], None] = lambda: None,
        timed: bool = True,
    ) -> Trace:
        """Unless the run is `timed`, a late reply still counts, so that the result does not
        depend on this machine.
        """
        experiment, controller = self.experiment, self.experiment.controller
        plant, sample_s = experiment.plant, controller.sample_time_s
        silence_s = _SILENT_SAMPLES * sample_s
        device.start(silence_s if self._realtime else max(silence_s, _LOCK_STEP_SILENCE_S))
        device.set_parameters(experiment.parameters)
        inputs = {output.name: output.safe for output in controller.outputs}
        courier = experiment.companion and Courier(experiment.companion, device, self._realtime)
        began = time.monotonic()
        for step in range(experiment.steps):
            due = began + step * sample_s
            if self._realtime:
                time.sleep(max(0.0, due - time.monotonic()))
            measurements, preview = self._sense()
            reply = device.step(measurements, preview)
            response_s = reply.compute_s + reply.wire_s
            if self._realtime:
                response_s = max(response_s, time.monotonic() - due)
            if response_s <= experiment.budget_s or not timed:
                inputs = dict(zip(inputs, reply.outputs.tolist(), strict=True))
            self.trace.append(
                {
                    "time_s": step * sample_s,
                    **plant.signals(),
                    **inputs,
                    "compute_s": reply.compute_s,
                    "response_s": response_s,
                    "status": reply.status,
                    **({} if reply.instructions is None else {"instructions": reply.instructions}),
                    **dict(zip(controller.law.diagnostics, reply.diagnostics, strict=True)),
                }
            )
            plant.advance(inputs, sample_s)
            self.trace.final = dict(plant.signals())
            if courier and step + 1 < experiment.steps:
                applied = np.array(list(inputs.values()))
                courier.after(Sample(measurements, preview, applied, reply.status), due + sample_s)
            on_step()
            if experiment.until and experiment.until(self.trace.final):
                break
        return self.trace

    def _sense(self) -> tuple[np.ndarray, np.ndarray]:
        experiment, controller = self.experiment, self.experiment.controller
        readings = experiment.plant.measure()
        measurements = np.array([readings[each.name] for each in controller.measurements], float)
        preview = np.empty(0)
        if experiment.preview:
            preview = experiment.preview(controller.law.preview_stages, controller.sample_time_s)
        # The link carries previews in single precision, and every device must see the same.
        return measurements, preview.astype(np.float32)


def simulate(experiment: Experiment, solver: str | None) -> Trace:
    """Runs the compiled controller in this process, with no link and no deadline."""
    with load(experiment.controller, solver) as loaded:
        return Loop(experiment).run(InProcessDevice(loaded), timed=False)
