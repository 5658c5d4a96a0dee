"""Builds a firmware tree with CMake, once for each content and compiler."""

import logging
import os
import re
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cellwright.codegen import tools
from cellwright.codegen.acados.installation import find as find_acados
from cellwright.codegen.acados.wheel import has_avx2
from cellwright.codegen.l4casadi import provision as l4casadi
from cellwright.codegen.residual import LIBTORCH_FRAGMENT
from cellwright.codegen.tree import Tree, export
from cellwright.common.errors import InputError
from cellwright.common.storage import cached_folder, digest, write_atomic

LIBRARY_ALONE = "footprint.elf"  # beside the image of a tree that stands alone
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Toolchain:
    compiler: str = "cc"
    machine: str | None = None  # which acados to link; None is this machine's
    flags: str = ""
    build_type: str = "Release"  # CMake's; with "None", the flags alone say how to optimise

    @property
    def version(self) -> str:
        return _version(tools.require(self.compiler))


def processor_flags() -> str:
    """The vector instructions that acados's libraries use too, where this processor has them."""
    return "-mavx2 -mfma" if has_avx2() else ""


HOST = Toolchain(flags=processor_flags())


def build_image(tree: Tree, toolchain: Toolchain = HOST) -> Path:
    return _build(tree, toolchain, "firmware.elf", *[LIBRARY_ALONE] * tree.stands_alone)


def build_library(tree: Tree) -> Path:
    return _build(tree, HOST, "controller.so")


def build_modules(tree: Tree, *products: str) -> list[Path]:
    """Shared libraries for this machine, which the tree's CMake files name."""
    first = _build(tree, HOST, *products)
    return [first.with_name(each) for each in products]


def _build(tree: Tree, toolchain: Toolchain, product: str, *more: str) -> Path:
    products = product, *more
    compiler = tools.require(toolchain.compiler)
    options = [f"-DCMAKE_C_COMPILER={compiler}", f"-DCMAKE_BUILD_TYPE={toolchain.build_type}"]
    versions = [toolchain.version]
    if tree.solver == "acados":
        acados = find_acados(toolchain.machine)
        options.append(f"-DACADOS_ROOT={acados.root}")
        versions.append(acados.key)
    if LIBTORCH_FRAGMENT in tree.files:
        if toolchain.compiler != "cc":
            raise InputError('libtorch runs only on native. Use residual.export = "frozen".')
        options.append(f"-DL4CASADI_ROOT={l4casadi.library()}")
    # The host's flags would be wrong for a cross-compiler, so they stop here.
    inherited = {
        name: os.environ.get(name, "") if toolchain.compiler == "cc" else ""
        for name in ("CFLAGS", "LDFLAGS")
    }
    environment = inherited | {
        "CFLAGS": f"{inherited['CFLAGS']} {toolchain.flags}",
        "LC_ALL": "C",  # the linker's messages are read
    }

    def fill(folder: Path) -> None:
        _log.info("Compiling %s", product)
        cmake, source, binary = tools.require("cmake"), folder / "source", folder / "binary"
        export(tree, source)
        ninja = tools.require("ninja")
        generator = ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={ninja}"]
        configure = [cmake, f"-S{source}", f"-B{binary}", *generator, *options]
        tools.run("Configuring the firmware", configure, folder, environment)
        try:
            tools.run(
                "Compiling the firmware",
                [ninja, "-C", binary, *(Path(each).stem for each in products)],
                folder,
            )
        except tools.CommandFailed as failure:
            _explain_overflow(failure.output)
            raise
        for each in products:
            (binary / each).rename(folder / each)
        shutil.rmtree(source)
        shutil.rmtree(binary)

    key = digest(tree.key, product, *versions, *options, *environment.values())
    return cached_folder("builds", key, fill) / product


def _explain_overflow(linker_output: str) -> None:
    for region, excess in re.findall(r"region `(\w+)' overflowed by (\d+) byte", linker_output):
        if row := re.search(rf"{region}: +\d+ \w+ +(\d+) (\w+)", linker_output):
            available = int(row[1]) * {"B": 1, "KB": 1 << 10, "MB": 1 << 20}[row[2]]
            raise InputError(
                f"The design is too large for this target: it needs {available + int(excess):,} "
                f"bytes of {region}, and {available:,} are available. Shorten the horizon, or "
                "choose fewer cells or a larger target."
            )


def package(tree: Tree, toolchain: Toolchain, image: Path, folder: Path) -> None:
    """The image with the shared libraries that it needs, to be copied to a board."""
    write_atomic(folder / image.name, image.read_bytes(), executable=True)
    if tree.solver == "acados":
        for library in (find_acados(toolchain.machine).root / "lib").glob("*.so*"):
            write_atomic(folder / "lib" / library.name, library.read_bytes())


@cache
def _version(compiler: str) -> str:
    return tools.run("Asking the compiler's version", [compiler, "--version"])
