"""A controller behind the serial link."""

import secrets
import struct
import time
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellwright.codegen.controller import Controller, Status
from cellwright.hil.device import Reply, silence_limit_s
from cellwright.hil.link.requests import Link, LinkCounts, LinkError, Port, TargetReset
from cellwright.hil.link.wire import Injection, Kind

_HANDSHAKE_S = 10.0
_HANDSHAKE_RETRY_S = 0.25
_SHORTEST_RETRY_S = 0.25
_FIRST_RETRY_S = 2.0
_CHUNK_BYTES = 256


@dataclass(frozen=True)
class Core:
    """The processor that an emulator's instruction count is turned into time for."""

    clock_MHz: float = 64.0
    cycles_per_instruction: float = 2.0


class SerialDevice:
    """`compute_s` is by the board's own clock, unless that counts instructions: then `counting`
    gives what it counts for each, and the core to estimate the time for.
    """

    def __init__(
        self,
        link: Link,
        controller: Controller,
        design_hash: bytes,
        board: str,
        patience_s: float,
        counting: tuple[float, Core] | None = None,
    ) -> None:
        self.link = link
        self._controller = controller
        self._design_hash = design_hash
        self._board = board
        self._patience_s = patience_s
        self._counting = counting
        self._ticks_per_s = 0
        self._slowest_s = 0.0
        self._steps = 0

    def start(self, silence_s: float) -> None:
        reply, _ = self.link.request(Kind.HELLO, b"", _HANDSHAKE_RETRY_S, _HANDSHAKE_S)
        if not reply.startswith(self._design_hash):
            raise LinkError(
                f"The target runs the wrong firmware: its design hash is {reply[:16].hex()}, and "
                f"this design's is {self._design_hash.hex()}. Build it again with the same "
                "options, and flash it if it is on a board; `cellwright run` does both."
            )
        _, name, self._ticks_per_s = _unpack("<16s16sI", reply)
        board = name.rstrip(b"\0").decode(errors="replace")
        if board != self._board:
            raise LinkError(
                f"The target runs the wrong firmware: it was built for {board!r}, not "
                f"{self._board!r}. Pass the --target that it was built for, or build it again."
            )
        silence_ms = min(round(1000 * silence_s), 2**32 - 1)
        start = struct.pack("<16sII", self._design_hash, secrets.randbits(32), silence_ms)
        self.link.request(Kind.START, start, _HANDSHAKE_RETRY_S, _HANDSHAKE_S)
        if not self._slowest_s:
            self.link.counts = LinkCounts()  # junk before the first step says nothing of the run
        self._steps = 0

    def set_parameters(self, changes: Mapping[str, float]) -> None:
        values = self._controller.parameter_values(changes)
        self._request(Kind.PARAMETERS, np.array(values, dtype="<f8").tobytes())

    def step(self, measurements: np.ndarray, preview: np.ndarray) -> Reply:
        sample = measurements.astype("<f8").tobytes() + preview.astype("<f4").tobytes()
        started = time.monotonic()
        reply, wire_s = self._request(Kind.STEP, sample)
        # A prompt answer to a retry shows a lost frame, not a slow device.
        lost = time.monotonic() - self.link.last_sent < self._retry_s / 2
        took_s = time.monotonic() - (self.link.last_sent if lost else started)
        self._slowest_s = max(0.9 * self._slowest_s, took_s)
        count = len(self._controller.outputs)
        layout = f"<BQII{count + len(self._controller.diagnostics)}d"
        status, ticks, steps, crc, *values = _unpack(layout, reply)
        if status > max(Status):
            raise LinkError(f"The target sent the unknown status {status}.")
        self._steps += 1
        if steps != self._steps:
            raise LinkError(f"The target has taken {steps} steps for {self._steps} samples.")
        if crc != zlib.crc32(sample):
            raise LinkError(f"The target acted on a damaged copy of sample {steps}.")
        compute_s = ticks / self._ticks_per_s if self._ticks_per_s else 0.0
        outputs, diagnostics = np.split(np.array(values), [count])
        instructions = None
        if self._counting:
            instruction_s, core = self._counting
            instructions = round(compute_s / instruction_s)
            compute_s = instructions * core.cycles_per_instruction / (1e6 * core.clock_MHz)
        return Reply(Status(status), outputs, diagnostics, compute_s, wire_s, instructions)

    def upload(self, weights: bytes) -> list[Callable[[], None]]:
        def send(offset: int) -> None:
            self._request(Kind.WEIGHTS, struct.pack("<I", offset) + weights[offset:][:_CHUNK_BYTES])

        def commit() -> None:
            self._request(Kind.COMMIT, struct.pack("<I", zlib.crc32(weights)))
            self.link.counts.weight_updates += 1

        return [*(partial(send, at) for at in range(0, len(weights), _CHUNK_BYTES)), commit]

    def memory(self) -> dict[str, int]:
        """The stack's high-water mark and the heap in use, where the board can tell."""
        stack_bytes, heap_bytes = _unpack("<II", self._request(Kind.MEMORY, b"")[0])
        found = {"stack_used_bytes": stack_bytes, "heap_bytes": heap_bytes}
        return {name: size for name, size in found.items() if size}

    def stop(self) -> None:
        self._request(Kind.STOP, b"")

    def shadow(self) -> None:
        self._request(Kind.INJECT, bytes([Injection.RECORDING]))

    def power_off(self, updates: bool) -> None:
        self._request(Kind.INJECT, bytes([Injection.UPDATE if updates else Injection.POWER_OFF]))

    def tap(self, wrap: Callable[[Port], Port]) -> None:
        self.link.port = wrap(self.link.port)

    def spoil_next_solve(self) -> None:
        self._request(Kind.INJECT, bytes([Injection.SOLVER_FAILURE]))

    def reset(self) -> None:
        with suppress(TargetReset):  # the answer to a retry
            self._request(Kind.INJECT, bytes([Injection.RESET]))

    def await_safe_state(self, hurry: bool) -> np.ndarray | None:
        if hurry:
            self._request(Kind.INJECT, bytes([Injection.SILENCE]))
        limit_s = _FIRST_RETRY_S if hurry else silence_limit_s(self._controller.sample_time_s)
        notice = self.link.await_silence(limit_s)
        layout = f"<{len(self._controller.outputs)}d"
        return None if notice is None else np.array(_unpack(layout, notice))

    @property
    def _retry_s(self) -> float:
        retry_s = max(_SHORTEST_RETRY_S, 4 * self._slowest_s) if self._slowest_s else _FIRST_RETRY_S
        return min(retry_s, self._patience_s / 4)

    def _request(self, kind: Kind, payload: bytes) -> tuple[bytes, float]:
        return self.link.request(kind, payload, self._retry_s, self._patience_s)


def _unpack(layout: str, reply: bytes) -> tuple:
    if len(reply) != struct.calcsize(layout):
        raise LinkError(f"The target sent {len(reply)} bytes, not {struct.calcsize(layout)}.")
    return struct.unpack(layout, reply)
