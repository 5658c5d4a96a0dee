"""A serial port that damages frames as they pass, in either direction."""

from collections.abc import Callable

import numpy as np

from cellwright.hil.faults.kinds import Fault
from cellwright.hil.link.requests import Port

# For the next frame in a direction: the faults that strike it, each with its own dice.
Strikes = Callable[[str], list[tuple[Fault, np.random.Generator]]]

_LATEST_FRAMES = 3


class FaultyLine:
    def __init__(self, port: Port, strikes: Strikes) -> None:
        self._port = port
        self._outward, self._inward = _Lane("to_target", strikes), _Lane("to_host", strikes)
        self._begun = b""

    @property
    def in_waiting(self) -> int:
        return self._port.in_waiting

    def read(self, size: int, /) -> bytes:
        *bodies, self._begun = (self._begun + self._port.read(size)).split(b"\0")
        return b"".join(self._inward.carry(b"\0" + body + b"\0") for body in bodies if body)

    def write(self, data: bytes, /) -> int | None:
        return self._port.write(self._outward.carry(data))


class _Lane:
    def __init__(self, direction: str, strikes: Strikes) -> None:
        self._direction, self._strikes = direction, strikes
        self._frames = 0
        self._held: dict[int, bytes] = {}  # late bytes, by the frame that they arrive after

    def carry(self, frame: bytes) -> bytes:
        self._frames += 1
        for fault, rng in self._strikes(self._direction):
            frame = self._damaged(frame, fault, rng) if frame else frame
        return frame + self._held.pop(self._frames, b"")

    def _damaged(self, frame: bytes, fault: Fault, rng: np.random.Generator) -> bytes:
        at = int(rng.integers(len(frame)))
        begin, end = (0, len(frame)) if fault.unit == "frame" else (at, at + 1)
        before, struck, after = frame[:begin], frame[begin:end], frame[end:]
        if fault.kind == "late":
            due = self._frames + int(rng.integers(1, _LATEST_FRAMES + 1))
            self._held[due] = self._held.get(due, b"") + struck + after
            return before
        bits = 1 << rng.integers(8, size=len(struck), dtype=np.uint8)
        instead = {
            "flip": (np.frombuffer(struck, np.uint8) ^ bits).tobytes(),
            "drop": b"",
            "insert": rng.bytes(len(struck)) + struck,
            "duplicate": struck + struck,
        }
        return before + instead[fault.kind] + after
