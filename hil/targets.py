"""Where firmware can run. A new board is a folder under firmware/boards and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cellwright.codegen.builder import HOST, Toolchain
from cellwright.codegen.errors import InputError, choices


@dataclass(frozen=True)
class Target:
    name: str
    summary: str
    board_folders: tuple[str, ...]
    solvers: tuple[str, ...]  # the first is the default
    toolchain: Toolchain
    launch: Callable[[Path], list[str | Path]]

    def solver(self, asked: str | None) -> str:
        if asked is not None and asked not in self.solvers:
            raise InputError(
                f"{self.name} cannot use the solver {asked!r}. {choices(asked, self.solvers)}"
            )
        return asked or self.solvers[0]


TARGETS = {
    target.name: target
    for target in (
        Target(
            "native",
            "a Linux process on a pseudo-terminal or a real port",
            ("native",),
            ("acados",),
            HOST,
            lambda image: [image],
        ),
    )
}


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise InputError(f"There is no target {name!r}. {choices(name, TARGETS)}")
    return TARGETS[name]
