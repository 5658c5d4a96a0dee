"""CasADi functions compiled for this machine, which run ten times as fast as interpreted ones."""

import platform
import re
from collections.abc import Mapping
from pathlib import Path

import casadi as ca

from cellwright.codegen import tools
from cellwright.codegen.casadi_c import plain_c, streamline
from cellwright.common.storage import cached_folder, digest

_ENTRY = re.compile(r"^(?!static)(.*)casadi_real\* mem\) ?\{", re.MULTILINE)
_LIBRARY = "functions.so"
_FLAGS = "-O1", "-fPIC", "-shared", "-Dcasadi_int=long long int"  # as CasADi itself is built


def compiled(functions: Mapping[str, ca.Function]) -> dict[str, ca.Function]:
    named = {
        name: ca.Function(name, given := each.sx_in(), each.call(given))
        for name, each in functions.items()
    }
    code, variables = streamline(plain_c(named))
    # CasADi passes an int, which each entry replaces with an array of its own.
    code = _ENTRY.sub(rf"\1int unused) {{ casadi_real mem[{variables + 1}];", code)
    library = shared_library(code)
    return {name: ca.external(name, str(library)) for name in functions}


def shared_library(code: str) -> Path:
    compiler = tools.require("cc")

    def fill(folder: Path) -> None:
        (folder / "functions.c").write_text(code)
        command = [compiler, *_FLAGS, "functions.c", "-o", _LIBRARY, "-lm"]
        tools.run("Compiling a model", command, cwd=folder)

    key = digest(code, compiler, *_FLAGS, platform.machine())
    return cached_folder("models", key, fill) / _LIBRARY
