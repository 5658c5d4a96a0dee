"""Asks the compiler which variables a controller's C keeps from one call to the next."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from elftools.elf.elffile import ELFFile

from cellwright.codegen import tools
from cellwright.codegen.builder import HOST
from cellwright.codegen.tree import Tree, export
from cellwright.common.storage import cached_folder, digest

# Pure functions, whose arrays are scratch, and which are slow to compile.
_STATELESS = ("generated/cw_functions.c", "generated/cw_network.c")
_FLAGS = ("-std=c11", "-O0", "-fno-common", "-w", "-c")


def statics_of(tree: Tree) -> dict[str, list[str]]:
    """For each source that has any. One inside a function has no name outside it, so the firmware
    keeps no state there.
    """

    def fill(folder: Path) -> None:
        source, found = folder / "source", {}
        export(tree, source)
        includes = [f"-I{each}" for each in tree.files["includes.txt"].split()]
        for path in tree.files["sources.txt"].split():
            if path not in _STATELESS:
                command = [tools.require(HOST.compiler), *_FLAGS, *includes, path, "-oeach.o"]
                tools.run("Listing the controller's variables", command, source)
                found[path] = sorted(_variables_in(source / "each.o"))
        shutil.rmtree(source)
        (folder / "statics.json").write_text(json.dumps(found))

    folder = cached_folder("statics", digest(tree.key, HOST.version), fill)
    found = json.loads((folder / "statics.json").read_text())
    return {path: names for path, names in found.items() if names}


def _variables_in(compiled: Path) -> Iterator[str]:
    with compiled.open("rb") as file:
        elf = ELFFile(file)
        for symbol in elf.get_section_by_name(".symtab").iter_symbols():
            if symbol["st_info"]["type"] == "STT_OBJECT" and symbol.name.isidentifier():
                section = elf.get_section(symbol["st_shndx"]).name
                if section.startswith((".bss", ".data")) and ".rel.ro" not in section:
                    yield symbol.name
