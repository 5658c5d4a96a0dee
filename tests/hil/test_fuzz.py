"""Both frame parsers and both ends' handlers. The firmware runs under ASan and UBSan, where a
finding ends it. FUZZ_SEED and FUZZ_FRAMES make a longer run.
"""

import os
import struct
import zlib
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from cobs import cobs

from cellwright.codegen.builder import build_image
from cellwright.codegen.tree import assemble
from cellwright.design.files import load_design
from cellwright.hil.link.requests import Link, LinkError, open_port
from cellwright.hil.link.serial_device import SerialDevice
from cellwright.hil.link.wire import REPLY, Error, Kind, Message, Reader
from cellwright.hil.targets.process import serving
from tests.firmware.hostile import NONSENSE
from tests.support import SANITIZED, planted

SEED, FRAMES = int(os.environ.get("FUZZ_SEED", 0)), int(os.environ.get("FUZZ_FRAMES", 4000))
HELLO = Message(Kind.HELLO, 0xBEEF)


@pytest.fixture(scope="module")
def controller():
    return load_design("tanks", {"horizon": 5}).controller()  # it takes every kind of request


@pytest.fixture(scope="module")
def tree(controller):
    return assemble(controller, "static")


def answers(port, data):
    """All that the firmware says to `data`. An intact HELLO follows it, and must be answered."""
    port.write(data + HELLO.encode())
    reader, found = Reader(), []
    for _ in range(1000):
        try:
            found += reader.feed(port.read(port.in_waiting or 1))
        except OSError as error:
            raise LinkError("The firmware closed its port.") from error
        assert None not in found
        others = [m for m in found if (m.kind, m.sequence) != (Kind.HELLO | REPLY, HELLO.sequence)]
        if len(others) < len(found) and not reader._pending:
            return others
    raise AssertionError("The firmware stopped answering.")


def single_faults(frame):
    """Every flip, drop and insertion within the frame, and of its delimiters."""
    for at in range(len(frame)):
        before, after = frame[:at], frame[at + 1 :]
        yield before + after
        yield from (before + bytes([frame[at] ^ 1 << bit]) + after for bit in range(8))
        yield from (before + bytes([value]) + frame[at:] for value in (0, 1, 0x55, 0xFF))


@pytest.mark.parametrize("length", [0, 16, 247, 260])
def test_no_damage_at_any_byte_is_accepted_or_costs_the_next_frame(tree, length):
    """Damage to a delimiter can leave the frame itself whole, and then it may be taken."""
    payload = bytes(1 + k % 255 if length == 247 else k % 7 for k in range(length))
    message = Message(Kind.HELLO, 0x1234, payload)
    frame = message.encode()
    with serving([build_image(tree, SANITIZED)]) as name, open_port(name, 115200) as port:
        for damaged in single_faults(frame):
            whole = frame[1:-1] in damaged.split(b"\0")
            taken = [each for each in Reader().feed(damaged + HELLO.encode()) if each]
            assert taken == [message] * whole + [HELLO]
            said = [each for each in answers(port, damaged) if each.payload != b"\1"]
            assert [each.sequence for each in said] == [0x1234] * whole


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(len(data) + 1)
        data[at : at + rng.integers(4)] = rng.bytes(rng.choice([0, 1, 2, 8, 300]))
    return bytes(data)


def random_requests(controller, design_hash, rng):
    """Mostly well formed and in order, so that they get past the parser and reach the handlers."""
    sequence = 0

    def doubles(count):
        values = rng.uniform(0, 1, count)
        return np.where(rng.random(count) < 0.2, rng.choice(NONSENSE, count), values).tobytes()

    while True:
        weights = rng.normal(0, 3, controller.law.weight_bytes // 4).astype("<f4").tobytes()
        chunks = [struct.pack("<I", at) + weights[at:][:256] for at in range(0, len(weights), 256)]
        scripts = [
            [(Kind.START, design_hash + rng.bytes(4) + struct.pack("<I", rng.choice([0, 10**6])))],
            [(Kind.STEP, doubles(2)) for _ in range(3)],
            [(Kind.PARAMETERS, doubles(3))],
            [
                *((Kind.WEIGHTS, c) for c in chunks),
                (Kind.COMMIT, struct.pack("<I", zlib.crc32(weights))),
            ],
            [(Kind.INJECT, bytes([rng.integers(5)]))],
            [(rng.choice([Kind.MEMORY, Kind.STOP, rng.integers(256)]), b"")],
        ]
        for kind, payload in scripts[rng.integers(len(scripts))]:
            sequence = (sequence + rng.choice([1, 0, -1], p=[0.97, 0.02, 0.01])) % 0xBEEF
            body = struct.pack("<BH", kind, sequence) + payload
            if (dice := rng.random()) < 0.2:
                body = mutated(body, rng) if dice < 0.17 else body[: rng.integers(len(body))]
            frame = b"\0" + cobs.encode(body + struct.pack("<I", zlib.crc32(body))) + b"\0"
            yield mutated(frame, rng) if dice > 0.95 else frame


def fuzz(controller, tree):
    counts = Counter()
    requests = random_requests(controller, tree.design_hash, np.random.default_rng(SEED))
    with serving([build_image(tree, SANITIZED)]) as name, open_port(name, 115200) as port:
        for _ in range(FRAMES):
            for reply in answers(port, next(requests)):
                counts[
                    Error(reply.payload[0]).name if reply.kind == Kind.ERROR else reply.kind
                ] += 1
                if reply.kind == Kind.STEP | REPLY:
                    assert 0 <= struct.unpack_from("<d", reply.payload, 17)[0] <= 0.8
    return counts


def test_the_firmware_survives_any_request(controller, tree):
    replies = {kind | REPLY for kind in Kind if Kind.HELLO < kind < REPLY}
    assert set(fuzz(controller, tree)) >= {*replies, Kind.SILENCE, *(error.name for error in Error)}


def test_the_fuzzer_finds_a_planted_overflow(controller, tree):
    old = "reader->filled < reader->capacity"
    with pytest.raises(LinkError, match=r"died \(exit status 1\)"):
        fuzz(controller, planted(tree, "links/serial/frame.c", old, old.replace("<", "<=")))


class Liar:
    """A port whose answers are nearly right, or junk."""

    in_waiting = 0

    def __init__(self, design_hash, rng):
        self.hash, self.rng, self.pending, self.steps = design_hash, rng, b"", 0

    def write(self, data):
        (request,), rng = Reader().feed(data), self.rng
        self.steps = 0 if request.kind == Kind.START else self.steps + (request.kind == Kind.STEP)
        receipt = struct.pack("<II", self.steps, zlib.crc32(request.payload))
        right = {
            Kind.HELLO: struct.pack("<16s16s", self.hash, b"native") + rng.bytes(4),
            Kind.STEP: bytes([rng.integers(7)]) + rng.bytes(8) + receipt + rng.bytes(24),
            Kind.MEMORY: rng.bytes(8),
        }.get(request.kind, b"")
        kind = rng.choice([request.kind | REPLY, 0xFD, 0xFE, 0xFF], p=[0.7, 0.1, 0.1, 0.1])
        wrong = Message(kind, request.sequence, mutated(right, rng)[: rng.choice([0, 1, 999])])
        good = Message(request.kind | REPLY, request.sequence, right).encode()
        self.pending = [good, good + wrong.encode(), mutated(good, rng) + good][rng.integers(3)]

    def read(self, size):
        data, self.pending = self.pending, b""
        return data


def test_the_host_meets_any_reply_with_a_result_or_a_link_error(controller, tree):
    link = Link(Liar(tree.design_hash, np.random.default_rng(SEED)), 115200)
    device, steps = SerialDevice(link, controller, tree.design_hash, "native", 1), 0
    for _ in range(FRAMES // 4):
        with suppress(LinkError):
            device.start(1)
            device.set_parameters({})
            steps += len(device.step(np.ones(2), np.empty(0)).outputs)
            device.memory()
    assert 0 < steps < FRAMES // 4


def test_endless_junk_does_not_fill_the_hosts_memory():
    reader = Reader()
    for _ in range(100):
        assert reader.feed(b"\1" * 100_000) == []
    assert len(reader._pending) < 100_000
    assert reader.feed(HELLO.encode()) == [None, HELLO]
