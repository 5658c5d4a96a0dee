"""Where firmware can run. A new board is a folder under firmware/boards and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cellwright.codegen import tools
from cellwright.codegen.builder import HOST, Toolchain
from cellwright.codegen.precision import Precision
from cellwright.common.errors import InputError, choices

Command = list[str | Path]
_CORTEX_M = Toolchain("arm-none-eabi-gcc")
_ICOUNT_SHIFT = 7  # see firmware/boards/mps2/board.c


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
    precision: Precision = "double"  # unless the design says

    @property
    def board(self) -> str:
        """The name that its firmware gives in the handshake."""
        return self.board_folders[0]

    def solver(self, asked: str | None, precision: Precision) -> str:
        if asked is not None and asked not in self.solvers:
            raise InputError(
                f"{self.name} cannot use the solver {asked!r}. {choices(asked, self.solvers)}"
            )
        return asked or ("static" if precision == "single" else self.solvers[0])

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


def _qemu_mps2(fpga_image: str, image: Path) -> Command:
    options = f"-display none -monitor none -serial pty -icount shift={_ICOUNT_SHIFT}".split()
    return [tools.require("qemu-system-arm"), "-M", fpga_image, *options, "-kernel", image]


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
            ("qemu-m7", "mps2", "cortex-m"),
            ("static",),
            _CORTEX_M,
            partial(_qemu_mps2, "mps2-an500"),
            emulator="QEMU",
            instruction_s=2**_ICOUNT_SHIFT * 1e-9,
        ),
        Target(
            "qemu-m4",
            "bare-metal Cortex-M4F in QEMU, with 128 KiB of RAM, in single precision",
            ("qemu-m4", "mps2", "cortex-m"),
            ("static",),
            _CORTEX_M,
            partial(_qemu_mps2, "mps2-an386"),
            emulator="QEMU",
            instruction_s=2**_ICOUNT_SHIFT * 1e-9,
            precision="single",
        ),
        Target(
            "nucleo-h743",
            "ST Nucleo-H743ZI2, flashed with pyOCD; not yet run on a board",
            ("nucleo-h743", "cortex-m"),
            ("static",),
            _CORTEX_M,
            pyocd_target="stm32h743xx",
        ),
        # The H753 is an H743 with a cipher unit, so it takes the same image and flash algorithm.
        Target(
            "nucleo-h753",
            "ST Nucleo-H753ZI, which takes the same image; not yet run on a board",
            ("nucleo-h743", "cortex-m"),
            ("static",),
            _CORTEX_M,
            pyocd_target="stm32h743xx",
        ),
    )
}


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise InputError(f"There is no target {name!r}. {choices(name, TARGETS)}")
    return TARGETS[name]
