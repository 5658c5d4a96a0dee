"""The product's own host, and pyOCD, attached to the model of the STM32H743."""

from contextlib import ExitStack, contextmanager, nullcontext
from random import Random
from types import SimpleNamespace
from unittest.mock import patch

from pyocd.core.session import Session
from pyocd.coresight.cortex_m import CortexM

from cellwright.hil import rig
from cellwright.hil.link import requests, serial_device

_BOOT_S = 0.05


def link_faults(share, sample_s):
    """Every kind of link fault, which between them damage that `share` of the frames each way.
    A fault always strikes its first frame, so each starts in a sample of its own.
    """
    kinds = ("flip", "drop", "insert", "duplicate", "late")
    faults = [{"kind": kind, "unit": unit} for kind in kinds for unit in ("byte", "frame")]
    return [
        fault | {"rate": share / len(faults), "start_s": index * sample_s}
        for index, fault in enumerate(faults)
    ]


def disconnect_pyocd(chip):
    """Runs what pyOCD does to the core when it closes its session after flashing."""
    bus = SimpleNamespace(
        read_memory=lambda address, *_: chip.load(address),
        write_memory=lambda address, value, *_: chip.store(address, value),
    )
    CortexM(Session(None, no_config=True), bus).disconnect()


@contextmanager
def attached(chip, built):
    """A rig whose port and clock are the chip's, just after flashing. The host's random numbers are
    fixed too, since they go into the frames that faults damage.
    """
    chip.sleep(_BOOT_S)
    disconnect_pyocd(chip)
    numbers = SimpleNamespace(randbits=Random(0).getrandbits)
    with ExitStack() as stack:
        for module in (requests, serial_device):
            stack.enter_context(patch.multiple(module, time=chip, secrets=numbers))
        stack.enter_context(patch.object(rig, "open_port", lambda *_: nullcontext(chip)))
        yield rig.Rig(built.target, built.tree, built.image, "the register model")


def run_on(chip, built, experiment):
    """The outcome of a whole run, and the failures that the verdict finds in it."""
    with attached(chip, built) as setup:
        outcome = rig.run(setup, experiment)
    if outcome.cut_short and not isinstance(outcome.cut_short, requests.LinkError):
        raise outcome.cut_short
    return outcome, [each for found in rig.judge(experiment, outcome)[0].values() for each in found]
