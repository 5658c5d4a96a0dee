"""What is present on this machine, what is missing, and how to get it."""

import os
import platform
from dataclasses import dataclass

from cellwright.codegen import tools
from cellwright.codegen.acados import installation, wheel
from cellwright.codegen.l4casadi import provision as l4casadi
from cellwright.common.errors import ToolError
from cellwright.common.storage import cache_root


@dataclass(frozen=True)
class Finding:
    name: str
    needed_for: str
    present: bool
    detail: str  # where it is, or how to get it

    @property
    def blocks_everything(self) -> bool:
        return self.needed_for == "everything" and not self.present


def examine() -> list[Finding]:
    return [
        Finding("python", "everything", True, platform.python_version()),
        *(_program(name, "everything") for name in ("cc", "cmake", "ninja")),
        _acados(),
        _program("c++", "the libtorch export"),
        _l4casadi(),
        _program("arm-none-eabi-gcc", "the Cortex-M targets"),
        _program("qemu-system-arm", "qemu-m4 and qemu-m7"),
        _program("aarch64-linux-gnu-gcc", "aarch64"),
        _program("qemu-aarch64", "aarch64 without --port"),
        _cache(),
    ]


def _program(name: str, needed_for: str) -> Finding:
    path = tools.locate(name)
    return Finding(name, needed_for, path is not None, path or tools.REMEDIES[name])


def _acados() -> Finding:
    try:
        if own := installation.own():
            return Finding("acados", "--solver acados", True, f"{own.root}, your own")
    except ToolError as error:
        return Finding("acados", "--solver acados", False, str(error))
    folder, problem = wheel.location() / "install", wheel.host_problem()
    present = folder.is_dir() and not problem
    remedy = problem or "downloaded with pip on first use"
    return Finding("acados", "--solver acados", present, str(folder) if present else remedy)


def _l4casadi() -> Finding:
    folder = l4casadi.library_location()
    detail = str(folder) if folder.is_dir() else "downloaded and compiled on first use"
    return Finding("libl4casadi", "the libtorch export", folder.is_dir(), detail)


def _cache() -> Finding:
    root = cache_root()
    nearest = next(folder for folder in (root, *root.parents) if folder.exists())
    usable = nearest.is_dir() and os.access(nearest, os.W_OK)
    remedy = f"{root} is not writable; set CELLWRIGHT_CACHE to a folder that is"
    return Finding("cache", "everything", usable, str(root) if usable else remedy)
