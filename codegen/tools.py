"""Finding and running the programs that a build needs."""

import errno
import os
import shutil
import subprocess
import sysconfig
from collections.abc import Mapping, Sequence
from pathlib import Path

from cellwright.common.errors import ToolError

_FULL_BELOW_BYTES = 1 << 16
_FROM_PIP = "reinstall Cellwright with pip, which brings it"
REMEDIES = {
    "cc": "install a C compiler (on Debian: apt-get install build-essential)",
    "c++": "install a C++ compiler (on Debian: apt-get install build-essential)",
    "cmake": _FROM_PIP,
    "ninja": _FROM_PIP,
    **{
        program: f"run `make toolchains`, or on Debian: apt-get install {packages}"
        for program, packages in {
            "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
            "qemu-system-arm": "qemu-system-arm",
            "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
            "qemu-aarch64": "qemu-user",
        }.items()
    },
}


class CommandFailed(ToolError):
    def __init__(self, purpose: str, output: str) -> None:
        tail = "\n".join(output.strip().splitlines()[-15:])
        super().__init__(f"{purpose} failed. Its last output was:\n{tail}")
        self.purpose, self.output = purpose, output

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        """So that it can come back from a worker."""
        return type(self), (self.purpose, self.output)


def locate(program: str) -> str | None:
    """Looks beside Python first, so that an environment works without being activated."""
    if program == "cc":
        program = os.environ.get("CC") or next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")
    return shutil.which(program, path=sysconfig.get_path("scripts")) or shutil.which(program)


def require(program: str) -> str:
    path = locate(program)
    if path is None:
        raise ToolError(f"{program} was not found: {REMEDIES[program]}.")
    return path


def run(
    purpose: str,
    command: Sequence[str | Path],
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
) -> str:
    """Runs a command without a shell and returns all that it printed."""
    done = subprocess.run(
        command,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    # Some generators end well after writing half a file.
    if cwd and shutil.disk_usage(cwd).free < _FULL_BELOW_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(cwd))
    if done.returncode != 0:
        raise CommandFailed(purpose, done.stdout)
    return done.stdout
