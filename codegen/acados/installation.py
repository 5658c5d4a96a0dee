"""Which acados is used: the user's own, in ACADOS_SOURCE_DIR, or else the wheel's."""

import os
import platform
from dataclasses import dataclass
from pathlib import Path

from cellwright.codegen.acados import wheel
from cellwright.common.errors import InputError, ToolError
from cellwright.common.storage import digest

VARIABLE = "ACADOS_SOURCE_DIR"
_HEADER = "include/acados_c/ocp_nlp_interface.h"
_LIBRARY = "lib/libacados.so"


@dataclass(frozen=True)
class Installation:
    root: Path  # holds include/ and lib/
    templates: Path  # the Python package acados_template

    @property
    def header(self) -> str:
        return (self.root / _HEADER).read_text(errors="replace")

    @property
    def can_start_from_a_solution(self) -> bool:
        """Whether HPIPM can be handed multipliers, through the condensing. The wheel's cannot."""
        header = self.root / "include/acados/ocp_qp/ocp_qp_xcond_solver.h"
        return header.is_file() and b"initialize_next_xcond_qp_from_qp_out" in header.read_bytes()

    @property
    def key(self) -> str:
        """Changes when acados is upgraded in place."""
        stamps = (
            (path, path.stat()) for path in (self.root / _LIBRARY, self.templates / "utils.py")
        )
        return digest(*(f"{path} {stat.st_size} {stat.st_mtime_ns}" for path, stat in stamps))


def own() -> Installation | None:
    if not (named := os.environ.get(VARIABLE)):
        return None
    root = Path(named).absolute()
    places = [
        os.environ.get("ACADOS_PYTHON_INTERFACE_PATH"),
        root / "interfaces/acados_template/acados_template",
        root.parent / "acados_template",  # as in the wheel
    ]
    found = [Path(each).absolute() for each in places if each and Path(each, "utils.py").is_file()]
    missing = [name for name in (_HEADER, _LIBRARY) if not (root / name).is_file()]
    missing += [] if found else ["interfaces/acados_template"]
    if missing:
        raise ToolError(
            f"{VARIABLE} is {root}, which lacks {', '.join(missing)}. Point it at an acados that "
            "is built and installed there, with shared libraries, or unset it to use the wheel's."
        )
    return Installation(root, found[0])


def find(machine: str | None = None) -> Installation:
    """For this machine, or to link against for another."""
    if mine := own():
        if machine not in (None, platform.machine()):
            raise InputError(
                f"The acados in {VARIABLE} is for this machine, not for {machine}. Unset it, or "
                "use --solver static."
            )
        return mine
    folder = wheel.provision(machine)
    return Installation(folder / "install", folder / "acados_template")
