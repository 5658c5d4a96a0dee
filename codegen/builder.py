"""Builds a firmware tree with CMake, once for each content and compiler."""

import logging
import os
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from cellwright.codegen import tools
from cellwright.codegen.acados.provision import provision
from cellwright.codegen.storage import cached_folder, digest
from cellwright.codegen.tree import Tree, export

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Toolchain:
    compiler: str = "cc"
    machine: str | None = None  # which acados to link; None is this machine's
    flags: str = ""


HOST = Toolchain()


def build_image(tree: Tree, toolchain: Toolchain = HOST) -> Path:
    return _build(tree, toolchain, "firmware.elf")


def build_library(tree: Tree) -> Path:
    return _build(tree, HOST, "controller.so")


def _build(tree: Tree, toolchain: Toolchain, product: str) -> Path:
    compiler = tools.require(toolchain.compiler)
    options = [f"-DCMAKE_C_COMPILER={compiler}"]
    if tree.solver == "acados":
        options.append(f"-DACADOS_ROOT={provision(toolchain.machine) / 'install'}")
    # The host's flags would be wrong for a cross-compiler, so they stop here.
    inherited = {
        name: os.environ.get(name, "") if toolchain.compiler == "cc" else ""
        for name in ("CFLAGS", "LDFLAGS")
    }
    environment = inherited | {"CFLAGS": f"{inherited['CFLAGS']} {toolchain.flags}"}

    def fill(folder: Path) -> None:
        _log.info("Compiling %s", product)
        cmake, source, binary = tools.require("cmake"), folder / "source", folder / "binary"
        export(tree, source)
        ninja = ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={tools.require('ninja')}"]
        configure = [cmake, f"-S{source}", f"-B{binary}", *ninja, *options]
        tools.run("Configuring the firmware", configure, env=environment)
        tools.run("Compiling the firmware", [cmake, "--build", binary, "-t", Path(product).stem])
        (binary / product).rename(folder / product)
        shutil.rmtree(source)
        shutil.rmtree(binary)

    key = digest(tree.key, product, _version(compiler), *options, *environment.values())
    return cached_folder("builds", key, fill) / product


@cache
def _version(compiler: str) -> str:
    return tools.run("Asking the compiler's version", [compiler, "--version"])
