"""Writes an image to a board through a debug probe, with pyOCD."""

from pathlib import Path

from pyocd.core.exceptions import Error as PyocdError
from pyocd.core.helpers import ConnectHelper
from pyocd.core.session import Session
from pyocd.flash.file_programmer import FileProgrammer

from cellwright.common.errors import InputError, ToolError


def flash(image: Path, pyocd_target: str, probe_id: str | None = None) -> None:
    probes = ConnectHelper.get_all_connected_probes(blocking=False, unique_id=probe_id)
    if not probes:
        raise ToolError(
            f"No debug probe{f' with the id {probe_id}' if probe_id else ''} was found. Connect "
            "the board's ST-LINK USB port, and check that you may use it (on Linux, pyOCD's udev "
            "rules). `pyocd list` shows what is visible."
        )
    if len(probes) > 1:
        ids = ", ".join(probe.unique_id for probe in probes)
        raise InputError(f"Several debug probes were found ({ids}). Choose one with --probe.")
    try:
        with Session(probes[0], options={"target_override": pyocd_target}) as session:
            FileProgrammer(session).program(str(image), file_format="elf")
            session.target.reset()
    except PyocdError as error:
        raise ToolError(f"Flashing failed: {error}. Reconnect the board and try again.") from error
