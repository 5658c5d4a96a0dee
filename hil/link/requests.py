"""Requests and replies over a serial port, with retries that the device can tell from news."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import serial

from cellwright.common.errors import ToolError
from cellwright.hil.link.wire import BITS_PER_BYTE, REPLY, Error, Kind, Message, Reader

_POLL_S = 0.02
_MOST_ATTEMPTS = 100
_NMI = 2
_REFUSALS: dict[int, str] = {
    Error.OUT_OF_ORDER: "The target is out of step with this run; another host may be on the port",
    Error.MALFORMED: "The target did not understand a request; rebuild and flash it",
    Error.REFUSED: "The target refused the values in a request",
}


class LinkError(ToolError):
    pass


class TargetReset(LinkError):
    pass


class Port(Protocol):
    """The part of pyserial that the link uses."""

    @property
    def in_waiting(self) -> int: ...

    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> int | None: ...


@dataclass
class LinkCounts:
    requests: int = 0
    retries: int = 0
    damaged_frames: int = 0
    weight_updates: int = 0
    silences: int = 0  # times the target gave up on the host and went to its safe state


def open_port(name: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(name, baud, timeout=_POLL_S, write_timeout=10, exclusive=True)
    except (OSError, ValueError) as error:
        raise LinkError(
            f"The port {name} could not be opened ({error}). Check its name, that nothing else "
            "has it open, and that you may use it (on Debian, the dialout group)."
        ) from error


class Link:
    def __init__(self, port: Port, baud: int) -> None:
        self.counts = LinkCounts()
        self.port = port
        self.last_sent = 0.0  # by time.monotonic
        self._byte_s = BITS_PER_BYTE / baud
        self._paced = True  # by the baud rate, which a pseudo-terminal is not
        self._line_free = 0.0  # when all that was written will have left, by time.monotonic
        self._reader = Reader()
        self._notice: bytes | None = None
        # Replies left over from an earlier host must not pass for ours.
        self._sequence = secrets.randbits(16)

    def request(
        self, kind: Kind, payload: bytes, retry_s: float, patience_s: float
    ) -> tuple[bytes, float]:
        """Returns the reply's payload, and the time on the wire with any retries."""
        self._sequence = (self._sequence + 1) % (1 << 16)
        frame = Message(kind, self._sequence, payload).encode()
        sending_s = len(frame) * self._byte_s
        began = time.monotonic()
        deadline = began + patience_s + sending_s
        self.counts.requests += 1
        self._notice = None
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            with _as_link_error():
                self.port.write(frame)
            self.last_sent = time.monotonic()
            self._line_free = max(self._line_free, self.last_sent) + sending_s
            reply = self._await(kind, min(deadline, self.last_sent + sending_s + retry_s))
            if reply is not None:
                now = time.monotonic()
                self._paced = self._paced and now - began > sending_s / 2
                # Only this request's spare copies can still be on their way.
                self._line_free = min(self._line_free, now + (attempt - 1) * sending_s)
                return reply.payload, attempt * sending_s + len(reply.encode()) * self._byte_s
            if time.monotonic() >= deadline:
                break
            self.counts.retries += 1
        raise LinkError(
            f"The target gave no good reply to {kind.name} in {attempt} tries over at most "
            f"{patience_s:g} s. Check that it runs this design's firmware, the port and the cable."
        )

    def await_silence(self, patience_s: float) -> bytes | None:
        """The payload of a SILENCE that is expected, and so is not counted."""
        deadline = time.monotonic() + patience_s
        while self._notice is None and time.monotonic() < deadline:
            self._await(Kind.SILENCE, time.monotonic() + _POLL_S)
        self.counts.silences -= self._notice is not None
        return self._notice

    def _await(self, kind: Kind, until: float) -> Message | None:
        """The reply, or None when it is time to ask again."""
        reply, damaged = None, False
        while time.monotonic() < until:
            for message in self._receive():
                error = message.payload if message and message.kind == Kind.ERROR else None
                if message is None or error == bytes([Error.DAMAGED]):
                    self.counts.damaged_frames += 1
                    damaged = True
                elif message.kind == Kind.FAULT and kind != Kind.HELLO:
                    raise LinkError(_describe_fault(message.payload))
                elif message.kind == Kind.SILENCE:
                    self.counts.silences += 1
                    self._notice = message.payload
                elif message.sequence == self._sequence and error:
                    raise _refusal(error[0])
                elif message.sequence == self._sequence and message.kind == kind | REPLY:
                    reply = message
            if reply:
                return reply
            # A booting board prints junk, which must not use up the handshake's attempts.
            if damaged and kind != Kind.HELLO and self._ready_to_retry():
                break
        return None

    def _ready_to_retry(self) -> bool:
        """Each piece of a broken frame draws an error. A retry for each would queue up faster than
        the line carries them, so all that arrive while it is busy share one.
        """
        if not self._paced:
            return True
        time.sleep(max(0.0, self._line_free - time.monotonic()))
        return not self.port.in_waiting

    def _receive(self) -> list[Message | None]:
        with _as_link_error():
            return self._reader.feed(self.port.read(self.port.in_waiting or 1))


@contextmanager
def _as_link_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LinkError(f"The link to the target broke ({error}).") from error


def _refusal(code: int) -> LinkError:
    if code == Error.NO_RUN:
        return TargetReset("The target reset in mid-run and lost its state.")
    return LinkError(f"{_REFUSALS.get(code, f'The target sent the unknown error {code}')}.")


def _describe_fault(payload: bytes) -> str:
    exception = int.from_bytes(payload[:1])
    cause = "its watchdog expired" if exception == _NMI else f"processor exception {exception}"
    return f"The target went to its safe state and reset ({cause})."
