"""The Nucleo's real image against modelled registers. No physical board is involved."""

from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

from cellwright.codegen.errors import InputError, ToolError
from cellwright.hil.link.requests import Link, LinkError
from cellwright.hil.link.serial_device import SerialDevice
from cellwright.hil.loop import Loop
from cellwright.hil.targets import flash
from tests.stm32h743 import CYCLES_PER_READING, Stm32h743
from tests.support import job, needs, nominal_track, planted, simulated

pytestmark = needs("nucleo-h743")


@pytest.fixture
def built(tmp_path):
    return job(tmp_path, nominal_track(duration_s=25, **{"plant.ambient_degC": 19}), "nucleo-h743")


def boot(built):
    chip = Stm32h743(built.build())
    link = Link(chip, 115200)
    return chip, SerialDevice(link, built.controller, built.tree.design_hash, "nucleo-h743", 4)


def test_it_boots_shakes_hands_and_controls_through_an_overrun(built):
    chip, device = boot(built)
    chip.overrun_after_bytes = 2000
    trace = Loop(built.design.experiment(built.controller)).run(device)
    assert np.allclose(
        trace["heater_W"], simulated(built.design, "static")[0]["heater_W"], atol=1e-3
    )
    assert chip.overruns == 1
    assert device.link.counts.retries >= 1
    assert np.allclose(trace["compute_s"], CYCLES_PER_READING / 64e6)
    assert 0 < device.memory()["stack_used_bytes"] < 8192
    registers = chip.registers
    assert registers["SCB_CPACR"] >> 20 == 0xF
    assert registers["AXI_TARG7_FN_MOD"] == 1
    assert registers["FLASH_ACR"] & 0xF >= 1
    assert chip.watchdog_keys[:3] == [0xCCCC, 0x5555, 0xAAAA]
    assert (4 << registers["IWDG_PR"]) * registers["IWDG_RLR"] / 32000 == 10


def test_the_model_catches_firmware_that_leaves_an_overrun_set(built):
    path = "boards/nucleo-h743/board.c"
    built.tree = planted(built.tree, path, "USART_ICR = USART_ERRORS;", "")
    chip, device = boot(built)
    chip.overrun_after_bytes = 500
    with pytest.raises(LinkError, match="no good reply"):
        Loop(built.design.experiment(built.controller)).run(device)


def test_flashing_needs_exactly_one_probe(built, monkeypatch):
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
