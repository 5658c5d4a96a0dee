"""The real firmware behind a pseudo-terminal, on a line that misbehaves."""

import struct
import time
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwright.hil.link.requests import Link, LinkError, open_port
from cellwright.hil.link.serial_device import SerialDevice
from cellwright.hil.link.wire import Kind, Message, Reader
from cellwright.hil.targets.process import serving
from tests.support import job

SAMPLE = np.array([10.0, 5.0]), np.full(200, 20.0)


class Line:
    """Passes each frame, or piece of a reply, through a function."""

    def __init__(self, port):
        self.port, self.outward, self.inward = port, bytes, bytes

    @property
    def in_waiting(self):
        return self.port.in_waiting

    def read(self, size):
        return self.inward(self.port.read(size))

    def write(self, data):
        return self.port.write(self.outward(data))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    built = job(tmp_path_factory.mktemp("link"))
    built.build()
    return built


@contextmanager
def connected(built):
    with serving([built.image]) as name, open_port(name, 115200) as port:
        line = Line(port)
        link = Link(line, 115200)
        yield line, SerialDevice(link, built.controller, built.tree.design_hash, "native", 5)


@given(st.integers(0, 255), st.integers(0, 65535), st.binary(max_size=600), st.binary(), st.data())
def test_a_frame_survives_junk_before_it_and_any_split(kind, sequence, payload, junk, data):
    message, reader = Message(kind, sequence, payload), Reader()
    stream = junk + message.encode()
    cut = data.draw(st.integers(0, len(stream)))
    assert [m for m in reader.feed(stream[:cut]) + reader.feed(stream[cut:]) if m] == [message]


def test_the_handshake_survives_junk_and_a_board_that_is_still_booting(built):
    with connected(built) as (line, device):
        line.port.write(np.random.default_rng(0).bytes(3000))
        ready = time.monotonic() + 0.6
        line.outward = lambda data: data if time.monotonic() > ready else b""
        line.inward = lambda data: data if time.monotonic() > ready else b"boot\0\xff\x01"
        device.start(10)
        assert device.step(*SAMPLE).status == 0


def test_a_silent_host_gets_the_safe_state_and_can_come_back(built):
    with connected(built) as (line, device):
        device.start(0.3)
        device.step(*SAMPLE)
        line.port.timeout = 5
        line.port.read(1)
        (notice,) = Reader().feed(line.port.read_until(b"\0"))
        assert notice.kind == Kind.SILENCE
        assert struct.unpack("<2d", notice.payload) == pytest.approx((418.879, 0), abs=1e-3)
        line.port.timeout = 0.02
        assert device.step(*SAMPLE).status == 0


def test_a_reset_in_mid_run_is_noticed(built):
    with connected(built) as (line, device), connected(built) as (fresh, _):
        device.start(10)
        device.step(*SAMPLE)
        line.port = fresh.port
        with pytest.raises(LinkError, match="reset in mid-run"):
            device.step(*SAMPLE)


def test_a_malformed_request_is_refused_and_the_run_goes_on(built):
    with connected(built) as (_, device):
        device.start(10)
        with pytest.raises(LinkError, match="did not understand"):
            device.link.request(Kind.STEP, b"short", 1, 5)
        with pytest.raises(LinkError, match="refused"):
            device.link.request(Kind.PARAMETERS, struct.pack("<d", np.nan), 1, 5)
        assert device.step(*SAMPLE).status == 0
