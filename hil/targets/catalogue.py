"""Where firmware can run. A new board is a folder under firmware/boards and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cellwright.codegen import tools
from cellwright.codegen.builder import HOST, Toolchain
from cellwright.codegen.errors import InputError, choices

Command = list[str | Path]
_CORTEX_M7 = Toolchain("arm-none-eabi-gcc")
_ICOUNT_SHIFT = 7  # see firmware/boards/qemu-m7/board.c


@dataclass(frozen=True)
class Target:
    name: str
    summary: str
    board_folders: tuple[str, ...]
    solvers: tuple[str, ...]  # the first is the default
    toolchain: Toolchain
    launch: Callable[[Path], Command] | None = None  # starts an image on this machine
    emulator: str | None = None  # what `launch` runs it in
    instruction_s: float | None = None  # what the emulator's clock counts for each instruction
    pyocd_target: str | None = None
    packaged: bool = False  # with its libraries, to be copied to a board

    def solver(self, asked: str | None) -> str:
        if asked is not None and asked not in self.solvers:
            raise InputError(
                f"{self.name} cannot use the solver {asked!r}. {choices(asked, self.solvers)}"
            )
        return asked or self.solvers[0]

    def check_port(self, port: str | None) -> None:
        if port is None and self.launch is None:
            raise InputError(
                f"{self.name} is a board: pass its serial port, as --port /dev/ttyACM0."
            )
        if port is not None and self.instruction_s is not None:
            raise InputError(
                f"{self.name} takes no --port: its instruction count holds only in the emulator "
                "that Cellwright starts."
            )


def _qemu_user(image: Path) -> Command:
    return [tools.require("qemu-aarch64"), "-L", "/usr/aarch64-linux-gnu", image]


def _qemu_m7(image: Path) -> Command:
    machine = f"-M mps2-an500 -display none -monitor none -serial pty -icount shift={_ICOUNT_SHIFT}"
    return [tools.require("qemu-system-arm"), *machine.split(), "-kernel", image]


TARGETS = {
    target.name: target
    for target in (
        Target(
            "native",
            "a Linux process on a pseudo-terminal or a real port",
            ("native",),
            ("acados", "static"),
            HOST,
            lambda image: [image],
        ),
        Target(
            "aarch64",
            "the same for a Cortex-A board; under qemu-user without --port",
            ("aarch64", "native"),
            ("acados", "static"),
            Toolchain("aarch64-linux-gnu-gcc", "aarch64"),
            _qemu_user,
            emulator="qemu-user",
            packaged=True,
        ),
        Target(
            "qemu-m7",
            "bare-metal Cortex-M7 in QEMU, with the STM32H743's memory limits",
            ("qemu-m7", "cortex-m7"),
            ("static",),
            _CORTEX_M7,
            _qemu_m7,
            emulator="QEMU",
            instruction_s=2**_ICOUNT_SHIFT * 1e-9,
        ),
        Target(
            "nucleo-h743",
            "ST Nucleo-H743ZI2, flashed with pyOCD; not yet run on a board",
            ("nucleo-h743", "cortex-m7"),
            ("static",),
            _CORTEX_M7,
            pyocd_target="stm32h743xx",
        ),
    )
}


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise InputError(f"There is no target {name!r}. {choices(name, TARGETS)}")
    return TARGETS[name]
