"""Stands between the plant and the device, and lets each fault strike in its window."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cellwright.codegen.controller import Controller, Status
from cellwright.hil.device import Device, Reply, silence_limit_s
from cellwright.hil.experiment import Power
from cellwright.hil.faults.kinds import RUNAWAYS, Fault, samples_in
from cellwright.hil.faults.line import FaultyLine
from cellwright.hil.link.requests import TargetReset

ANNOUNCED = "safe_state_announced"
_SINGLE_ROUNDING = float(np.finfo(np.float32).eps)
_DIRECTIONS = (None, "to_target", "to_host")


def strikes_column(index: int) -> str:
    return f"fault_{index}"


def _with_open_wire(readings: np.ndarray, below: int, shift_V: float | None) -> np.ndarray:
    """The floating input moves by `shift_V`, or else all the way down to the wire beneath."""
    shift_V = -readings[below] if shift_V is None else shift_V
    wrong = readings.copy()
    wrong[below : below + 2] += shift_V, -shift_V
    return wrong


class Injector:
    """In each sample, call `sense`, `exchange` and `actuate`, in that order. Whether a fault
    strikes depends on the seed, the fault and the sample, and not on the other faults.
    """

    def __init__(
        self,
        faults: Sequence[Fault],
        seed: int,
        controller: Controller,
        device: Device,
        restart: Callable[[], None],
        realtime: bool,
    ) -> None:
        self._faults, self._seed, self._controller = faults, seed, controller
        self._device, self._restart, self._realtime = device, restart, realtime
        self._windows = [fault.window(controller.sample_time_s) for fault in faults]
        self._safe = self._outputs = np.array([each.safe for each in controller.outputs], float)
        self._step = self._missed = 0
        self._tripped = self._abandoned = self._line_is_open = False
        self._power = Power.on
        self._stuck: dict[int, np.ndarray] = {}
        self._have_struck: set[tuple[int, str | None]] = set()
        self._frames: Counter[str] = Counter()
        self._strikes: Counter[int] = Counter()
        self._columns: dict[str, float] = {}
        if any(fault.part == "link" for fault in faults):
            device.tap(lambda port: FaultyLine(port, self._strike_frame))

    @property
    def reaches_device(self) -> bool:
        return not (self._missed or self._abandoned)

    def supply(self, power: Power) -> None:
        """The processor takes the safe state as it stops, and may have to start from its block."""
        if power != Power.on and self._power == Power.on:
            self._device.await_safe_state(hurry=True)
            self._outputs = self._safe
        if power >= Power.off and power != self._power:
            self._device.power_off(updates=power == Power.updating)
        self._power = power

    def sense(self, step: int, measurements: np.ndarray) -> np.ndarray:
        self._step, self._columns = step, {}
        if not self._faults:
            return measurements
        self._frames.clear()
        names = [each.name for each in self._controller.measurements]
        for index, fault, rng in self._strike("sensor"):
            size = fault.size or 0.0
            if fault.kind == "open_wire":
                below = names.index(str(fault.signal))
                measurements = _with_open_wire(measurements, below, fault.size)
                continue
            if fault.kind == "noise":
                wrong = measurements + rng.normal(0, size)
            elif fault.kind == "bias":
                wrong = measurements + size
            elif fault.kind == "drift":
                hours = (step - self._windows[index][0]) * self._controller.sample_time_s / 3600
                wrong = measurements + size * hours
            elif fault.kind == "rounding":
                wrong = size * np.round(measurements / size)
            elif fault.kind == "stuck" and fault.size is None:
                wrong = self._stuck.setdefault(index, measurements)
            else:
                wrong = np.full(len(names), np.nan if fault.kind == "nan" else size)
            measurements = np.where([fault.signal in (None, n) for n in names], wrong, measurements)
        self._columns |= zip((f"measured_{n}" for n in names), measurements, strict=True)
        return measurements

    def exchange(self, measurements: np.ndarray, preview: np.ndarray) -> Reply:
        self._line_is_open = False  # the rig's own requests are spared
        if self._abandoned or self._power:
            reply = self._no_reply(self._safe)
        elif self._strike("silent_host"):
            reply = self._stay_silent()
        else:
            self._missed = 0
            reply = self._take_step(measurements, preview)
        if self._faults:
            names = (f"commanded_{each.name}" for each in self._controller.outputs)
            self._columns |= zip(names, reply.outputs, strict=True)
        return reply

    def actuate(self, inputs: Mapping[str, float]) -> dict[str, float]:
        applied = dict(inputs)
        for _, fault, _ in self._strike("actuator"):
            names = [name for name in inputs if fault.signal in (None, name)]
            applied |= dict.fromkeys(
                [fault.kind] if fault.kind in RUNAWAYS else names, fault.size or 0.0
            )
        return applied

    def take_columns(self) -> dict[str, float]:
        """What the trace needs to judge the reactions, with the strikes since the last call."""
        if not self._faults:
            return self._columns
        strikes = {strikes_column(i): self._strikes.pop(i, 0) for i in range(len(self._faults))}
        return self._columns | strikes

    def finish(self) -> None:
        self._line_is_open = False
        if self._abandoned:
            self._restart()  # so that it can be asked for its memory, and stopped

    def _take_step(self, measurements: np.ndarray, preview: np.ndarray) -> Reply:
        if self._strike("solver_failure"):
            self._device.spoil_next_solve()
        if resets := self._strike("reset"):
            self._device.reset()
        self._line_is_open = not resets
        try:
            reply = self._device.step(measurements, preview)
        except TargetReset:
            if not resets:
                raise
            forgets_trip = self._tripped and not self._controller.protected
            self._abandoned = forgets_trip or not self._controller.restartable
            if not self._abandoned:
                self._restart()
            self._outputs = self._safe
            return self._no_reply(self._safe)
        self._tripped = reply.status == Status.safety_trip
        self._outputs = reply.outputs
        return reply

    def _stay_silent(self) -> Reply:
        """The plant keeps its inputs through the sample in which the target's patience ends."""
        reply, sample_s = self._no_reply(self._outputs), self._controller.sample_time_s
        self._missed += 1
        if self._missed == samples_in(silence_limit_s(sample_s), sample_s) - 1:
            outputs = self._device.await_safe_state(hurry=not self._realtime)
            self._columns[ANNOUNCED] = outputs is not None and np.allclose(
                outputs, self._safe, rtol=_SINGLE_ROUNDING, atol=0
            )
            self._outputs = self._outputs if outputs is None else outputs
        return reply

    def _no_reply(self, outputs: np.ndarray) -> Reply:
        diagnostics = np.full(len(self._controller.diagnostics), np.nan)
        return Reply(Status.no_reply, outputs, diagnostics, np.nan)

    def _strike_frame(self, direction: str) -> list[tuple[Fault, np.random.Generator]]:
        if not self._line_is_open:
            return []
        self._frames[direction] += 1
        return [(fault, rng) for _, fault, rng in self._strike("link", direction)]

    def _strike(
        self, part_or_kind: str, direction: str | None = None
    ) -> list[tuple[int, Fault, np.random.Generator]]:
        """Every fault takes its first chance, so that a short run tests it too."""
        if not self._faults:
            return []
        found = []
        for index, fault in enumerate(self._faults):
            first, end = self._windows[index]
            aimed = fault.direction in (None, "both", direction)
            if part_or_kind in (fault.part, fault.kind) and aimed and first <= self._step < end:
                frame = self._frames[direction] if direction else 0
                draw = [self._seed, index, self._step, _DIRECTIONS.index(direction), frame]
                rng = np.random.default_rng(draw)
                again = rng.random() < fault.chance and fault.kind != "reset"
                if again or (index, direction) not in self._have_struck:
                    self._have_struck.add((index, direction))
                    self._strikes[index] += 1
                    found.append((index, fault, rng))
        return found
