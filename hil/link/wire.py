"""Frames and message types: the host's side of firmware/links/serial/frame.c and protocol.h."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

from cobs import cobs

REPLY = 0x80
BITS_PER_BYTE = 10  # start, eight data bits, stop
_HEADER = struct.Struct("<BH")
_CRC = struct.Struct("<I")
_LONGEST_FRAME_BYTES = 1 << 16


class Kind(IntEnum):
    HELLO = 0x01
    START = 0x02
    STEP = 0x03
    PARAMETERS = 0x04
    MEMORY = 0x05
    STOP = 0x06
    WEIGHTS = 0x07
    COMMIT = 0x08
    INJECT = 0x09
    FAULT = 0xFD
    SILENCE = 0xFE
    ERROR = 0xFF


class Injection(IntEnum):
    SOLVER_FAILURE = 1
    RESET = 2
    SILENCE = 3
    RECORDING = 4
    POWER_OFF = 5
    UPDATE = 6


class Error(IntEnum):
    DAMAGED = 1
    MALFORMED = 2
    NO_RUN = 3
    OUT_OF_ORDER = 4
    REFUSED = 5


@dataclass(frozen=True)
class Message:
    kind: int
    sequence: int
    payload: bytes = b""

    def encode(self) -> bytes:
        body = _HEADER.pack(self.kind, self.sequence) + self.payload
        return b"\0" + cobs.encode(body + _CRC.pack(zlib.crc32(body))) + b"\0"


class Reader:
    """Splits a byte stream into messages. A damaged frame comes out as None."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Message | None]:
        *frames, rest = (self._pending + data).split(b"\0")
        self._pending = rest[:_LONGEST_FRAME_BYTES]  # endless junk must not fill memory
        return [_decode(frame) for frame in frames if frame]


def _decode(frame: bytes) -> Message | None:
    try:
        checked = cobs.decode(frame)
    except cobs.DecodeError:
        return None
    if cobs.encode(checked) != frame:  # a 1 inserted after a full block decodes to the same
        return None
    body, crc = checked[: -_CRC.size], checked[-_CRC.size :]
    if len(body) < _HEADER.size or _CRC.pack(zlib.crc32(body)) != crc:
        return None
    kind, sequence = _HEADER.unpack_from(body)
    return Message(kind, sequence, body[_HEADER.size :])
