"""Check that the compilers and emulators are installed."""

import os
import platform
from collections.abc import Callable
from typing import Annotated

import typer

from cellwright.common.errors import ToolError

Finding = tuple[bool, str]  # whether it is present; and where it is, or how to get it


def command(
    acados_root: Annotated[
        str | None,
        typer.Option(metavar="TARGET", help="Instead, get acados for TARGET and print its folder."),
    ] = None,
) -> int:
    from cellwright.codegen.acados.installation import find
    from cellwright.hil.targets.catalogue import find_target

    if acados_root is not None:
        print(find(find_target(acados_root).toolchain.machine).root)
        return 0
    status = 0
    for name, (needed_for, examine) in _PARTS.items():
        present, detail = examine() if examine else _program(name)
        state, purpose = ("ok", "") if present else ("missing", f" (needed for {needed_for})")
        print(f"{state:<8}{name:<23}{detail}{purpose}")
        if needed_for == "everything" and not present:
            status = ToolError.exit_status
    return status


def _program(name: str) -> Finding:
    from cellwright.codegen import tools

    path = tools.locate(name)
    return path is not None, path or tools.REMEDIES[name]


def _acados() -> Finding:
    from cellwright.codegen.acados import installation, wheel

    try:
        if own := installation.own():
            return True, f"{own.root}, your own"
    except ToolError as error:
        return False, str(error)
    folder, problem = wheel.location() / "install", wheel.host_problem()
    present = folder.is_dir() and not problem
    return present, str(folder) if present else problem or "downloaded with pip on first use"


def _l4casadi() -> Finding:
    from cellwright.codegen.l4casadi.provision import library_location

    present = (folder := library_location()).is_dir()
    return present, str(folder) if present else "downloaded and compiled on first use"


def _cache() -> Finding:
    from cellwright.common.storage import cache_root

    root = cache_root()
    nearest = next(folder for folder in (root, *root.parents) if folder.exists())
    usable = nearest.is_dir() and os.access(nearest, os.W_OK)
    remedy = f"{root} is not writable; set CELLWRIGHT_CACHE to a folder that is"
    return usable, str(root) if usable else remedy


# What each is needed for, and how to look for it if it is no program.
_PARTS: dict[str, tuple[str, Callable[[], Finding] | None]] = {
    "python": ("everything", lambda: (True, platform.python_version())),
    **dict.fromkeys(("cc", "cmake", "ninja"), ("everything", None)),
    "acados": ("--solver acados", _acados),
    "c++": ("the libtorch export", None),
    "libl4casadi": ("the libtorch export", _l4casadi),
    "arm-none-eabi-gcc": ("the Cortex-M targets", None),
    "qemu-system-arm": ("qemu-m4 and qemu-m7", None),
    "aarch64-linux-gnu-gcc": ("aarch64", None),
    "qemu-aarch64": ("aarch64 without --port", None),
    "cache": ("everything", _cache),
}
