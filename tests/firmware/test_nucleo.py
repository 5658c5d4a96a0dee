"""The Nucleo's real image against modelled registers. No physical board is involved."""

from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
from unicorn import UcError

from cellwright.codegen.controller import Status
from cellwright.common.errors import InputError, ToolError
from cellwright.hil.faults.reactions import Reactions
from cellwright.hil.link.requests import LinkError, TargetReset
from cellwright.hil.link.wire import Kind, Message, Reader
from cellwright.hil.targets import flash
from tests.firmware.stm32h743 import (
    AXI_SRAM,
    DTCM,
    POWER_ON,
    REVISION_V,
    SLICE_S,
    SOFTWARE,
    WATCHDOG,
    Stm32h743,
)
from tests.firmware.stm32h743_ecc import EccWatch
from tests.firmware.stm32h743_host import attached, link_faults, run_on
from tests.support import job, needs, nominal_track, planted, simulated

pytestmark = needs("nucleo-h743")

HORIZON, SAMPLE_S = 10, 5.0
SAMPLE = np.array([10.0, 5.0]), np.full(HORIZON, 20.0)
OVERHEATED = np.array([70.0, 5.0]), SAMPLE[1]
HELLO = Message(Kind.HELLO, 0).encode()
BOARD, STARTUP = "boards/nucleo-h743/board.c", "boards/cortex-m/startup.c"


def design(steps=3, **overrides):
    overrides |= {"plant.ambient_degC": 19}
    return nominal_track(horizon=HORIZON, duration_s=steps * SAMPLE_S, **overrides)


def build(tmp_path_factory, *faults):
    built = job(tmp_path_factory.mktemp("nucleo"), design(), "nucleo-h743")
    for fault in faults:
        built.tree = planted(built.tree, *fault)
    built.build()
    return built


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory)


@pytest.fixture(scope="module")
def polled(tmp_path_factory):
    """It receives only when the runtime asks for bytes."""
    return build(
        tmp_path_factory,
        (BOARD, '__asm volatile("cpsie i" ::: "memory");', ""),
        (BOARD, "size_t capacity) {", "size_t capacity) { on_usart();"),
    )


@pytest.fixture(scope="module")
def careless(tmp_path_factory):
    """Faults that do not hide each other share an image, to save compiling."""
    start_dwt = (
        "CW_REGISTER(0xE000EDFCu) |= CW_BIT(24); CW_REGISTER(0xE0001FB0u) = 0xC5ACCE55u;"
        "CW_REGISTER(0xE0001000u) |= 1u;"
    )
    clear_halves = (
        "((volatile uint32_t *)cw_bss_begin)[2 * i] = 0;"
        "((volatile uint32_t *)cw_bss_begin)[2 * i + 1] = 0;"
    )
    return build(
        tmp_path_factory,
        (BOARD, "TIM2_CR1 = TIMER_ON;", start_dwt),
        (BOARD, "cw_extend_ticks(TIM2_CNT)", "cw_extend_ticks(CW_REGISTER(0xE0001004u))"),
        (BOARD, "USART_ICR = USART_ERRORS;", ""),
        (BOARD, "cw_kept[i] = 0u;", ""),
        (STARTUP, "cw_bss_begin[i] = 0u;", clear_halves),
    )


@contextmanager
def started(built, chip=None, silence_s=120):
    chip = chip or Stm32h743(built.image)
    with attached(chip, built) as setup, ExitStack() as stack:
        device = setup.connect(stack, built.controller)
        device.start(silence_s)
        yield chip, device


def overrun(chip):
    chip.halted = True
    chip.write(HELLO)
    chip.sleep(len(HELLO) * SLICE_S)
    chip.halted = False
    assert chip.usart.lost_bytes == len(HELLO) - 1


def replies_to(chip, frames):
    chip.write(frames)
    chip.sleep(0.1)
    return [message and message.kind for message in Reader().feed(chip.read(chip.in_waiting))]


def ecc_watch_over_a_step(built):
    chip = Stm32h743(built.image)
    watch = EccWatch(chip)
    with started(built, chip) as (_, device):
        assert device.step(*SAMPLE).status == Status.ok
    return watch


def test_a_run_finishes_with_a_frame_in_a_hundred_damaged_after_pyocd_has_left(built):
    steps, chip = 200, Stm32h743(built.image)
    experiment = design(steps, faults=link_faults(0.01, SAMPLE_S)).experiment(built.controller)
    outcome, failures = run_on(chip, built, experiment)
    assert (failures, len(outcome.trace)) == ([], steps)
    strikes = sum(each.strikes for each in Reactions(experiment, outcome.trace).outcomes())
    assert strikes >= 0.01 * 2 * steps
    assert outcome.link.damaged_frames > 0
    assert 0 < outcome.link.retries <= 2 * strikes
    assert (chip.usart.lost_bytes, chip.resets) == (0, [POWER_ON])
    expected = simulated(design(steps), "static")[0]
    for output in ("heater_W", "pump_rad_s"):
        assert np.ptp(expected[output]) > 1
        assert np.allclose(outcome.trace[output], expected[output], atol=1e-3)
    assert 0 < outcome.memory["stack_used_bytes"] < 8192


def test_it_sets_up_the_supply_the_core_the_flash_and_revision_y(built):
    with started(built) as (chip, _):
        assert chip.registers["PWR_CR3"] == 0b010  # the LDO, and locked
        assert chip.registers["SCB_CPACR"] >> 20 == 0xF
        assert chip.registers["AXI_TARG7_FN_MOD"] == 1
        assert chip.registers["FLASH_ACR"] & 0xF >= 1


@pytest.mark.parametrize(
    "fault",
    [
        (STARTUP, '"bl cw_board_power\\n"', ""),
        pytest.param((BOARD, '"beq 1b\\n"', ""), marks=pytest.mark.slow),
    ],
    ids=["unchosen", "unsettled"],
)
def test_the_model_catches_a_start_up_that_writes_ram_before_its_supply_is_ready(
    tmp_path_factory, fault
):
    chip = Stm32h743(build(tmp_path_factory, fault).image)
    with pytest.raises(UcError, match="Write to write-protected memory"):
        chip.sleep(0.01)


def test_compute_time_is_the_pause_that_the_host_sees(built):
    with started(built) as (chip, device):
        began_s = chip.monotonic()
        reply = device.step(*SAMPLE)
        pause_s = chip.monotonic() - began_s - reply.wire_s
    assert 0.9 * pause_s < reply.compute_s <= pause_s  # the rest is framing and CRCs


def test_the_clock_keeps_time_as_its_counter_wraps(built):
    with started(built, silence_s=70) as (chip, device):
        began_s = chip.monotonic()
        assert device.link.await_silence(80)
        assert chip.monotonic() - began_s == pytest.approx(70, abs=0.05)


def test_the_model_catches_a_clock_that_pyocd_stops(careless):
    chip = Stm32h743(careless.image)
    _, (failure,) = run_on(chip, careless, design().experiment(careless.controller))
    assert "clock did not advance during 3 of 3 steps" in failure
    assert chip.registers["DWT_CYCCNT"] > 0  # it ran until then


@pytest.mark.parametrize("busy", ["transmitting", "computing"])
@pytest.mark.parametrize(("image", "hears"), [("built", True), ("polled", False)])
def test_only_a_receiver_with_interrupts_hears_while_it_is_busy(request, image, hears, busy):
    with started(request.getfixturevalue(image)) as (chip, device):
        if busy == "transmitting":
            first = HELLO
        else:
            sample = SAMPLE[0].tobytes() + SAMPLE[1].astype("<f4").tobytes()
            first = Message(Kind.STEP, device.link._sequence + 1, sample).encode()
        replies = replies_to(chip, first + HELLO)
    assert (len(replies), chip.usart.lost_bytes > 0) == (1 + hears, not hears)
    assert Kind.ERROR not in replies


def test_the_model_catches_a_polled_receiver_that_trades_errors_with_the_host(polled):
    experiment = design(20, faults=link_faults(0.01, SAMPLE_S)).experiment(polled.controller)
    chip = Stm32h743(polled.image)
    _, failures = run_on(chip, polled, experiment)
    assert "no good reply to STEP in 100 tries" in failures[0]
    assert chip.usart.lost_bytes > 100


def test_a_frame_in_many_pieces_does_not_draw_as_many_retries(built):
    with started(built) as (chip, device):
        pieces = [b"\x07\0" * 30]
        write = chip.write
        chip.write = lambda frame: write(pieces.pop() if pieces else frame)
        assert device.step(*SAMPLE).status == Status.ok
    counts = device.link.counts
    assert counts.damaged_frames == 30
    assert counts.retries <= 6  # as many requests as the line carries during 30 errors


def test_it_goes_on_after_its_ring_was_full(built):
    with started(built) as (chip, device):
        chip.write(HELLO * 100)
        chip.sleep(0.5)
        replies = replies_to(chip, b"")
        assert 25 < len(replies) < 100
        assert chip.usart.lost_bytes == 0
        assert device.step(*SAMPLE).status == Status.ok


def test_it_goes_on_after_an_overrun(built):
    with started(built) as (chip, device):
        overrun(chip)
        assert device.step(*SAMPLE).status == Status.ok


def test_the_model_catches_firmware_that_leaves_an_overrun_set(careless):
    with started(careless) as (chip, device):
        overrun(chip)
        with pytest.raises(LinkError, match="no good reply"):
            device.link.request(Kind.HELLO, b"", 0.02, 0.1)


def test_no_word_of_ram_is_read_or_partly_written_before_its_ecc_is_set(built):
    watch = ecc_watch_over_a_step(built)
    assert (watch.unwritten_reads, watch.partial_first_writes) == (set(), set())


def test_the_model_catches_a_start_up_that_leaves_ecc_unset(careless):
    watch = ecc_watch_over_a_step(careless)
    assert watch.unwritten_reads == {DTCM.stop - 8, DTCM.stop - 4}
    assert watch.partial_first_writes
    assert all(word in AXI_SRAM for word in watch.partial_first_writes)


def test_a_trip_outlasts_every_reset_but_power_on(built):
    with started(built) as (chip, device):

        def status_after_restart():
            device.start(120)
            return device.step(*SAMPLE).status

        assert device.step(*OVERHEATED).status == Status.safety_trip
        device.reset()
        assert status_after_restart() == Status.safety_trip
        chip.halted = True
        chip.sleep(9.9)
        assert chip.resets == [POWER_ON, SOFTWARE]
        chip.sleep(0.2)
        assert chip.resets == [POWER_ON, SOFTWARE, WATCHDOG]
        chip.halted = False
        with pytest.raises(TargetReset):
            device.step(*SAMPLE)
        assert status_after_restart() == Status.safety_trip
        chip.reset(POWER_ON)
        assert status_after_restart() == Status.ok


def test_the_h753_takes_the_same_image(built, tmp_path):
    successor = job(tmp_path, design(), "nucleo-h753")
    assert successor.build().read_bytes() == built.image.read_bytes()
    chip = Stm32h743(successor.image, REVISION_V)
    assert run_on(chip, successor, design().experiment(successor.controller))[1] == []
    assert chip.registers["AXI_TARG7_FN_MOD"] == 0


@pytest.mark.parametrize("target", ["nucleo-h743", "nucleo-h753"])
def test_flashing_needs_exactly_one_probe(tmp_path, monkeypatch, target):
    built = job(tmp_path, design(), target)
    probes, session, programmer = [], MagicMock(), MagicMock()
    monkeypatch.setattr(flash.ConnectHelper, "get_all_connected_probes", lambda **_: probes)
    monkeypatch.setattr(flash, "Session", session)
    monkeypatch.setattr(flash, "FileProgrammer", programmer)
    with pytest.raises(ToolError, match="No debug probe was found"):
        built.flash()
    probes.append(SimpleNamespace(unique_id="A"))
    built.flash()
    session.assert_called_once_with(probes[0], options={"target_override": "stm32h743xx"})
    programmer().program.assert_called_once_with(str(built.image), file_format="elf")
    probes.append(SimpleNamespace(unique_id="B"))
    with pytest.raises(InputError, match=r"\(A, B\). Choose one with --probe"):
        built.flash()
