"""What the library takes of flash, RAM and stack, alone and in the image with the link."""

import io
import struct
from dataclasses import dataclass, field
from pathlib import Path

from elftools.elf.elffile import ELFFile

from cellwright.codegen import tools
from cellwright.codegen.builder import LIBRARY_ALONE, Toolchain, build_image
from cellwright.codegen.image import image_memory, occupied
from cellwright.codegen.prefix import renamed
from cellwright.codegen.stack import CallGraph, NoBound
from cellwright.codegen.tree import Tree

_CALLS = """init deinit reset step safe_state set_parameter diagnostics last_tier last_diagnosis
diagnosis_name trip save restore weights_write weights_commit instance_new_charge
instance_clear_trip"""
_SHARED = (
    "It needs shared libraries and a heap, so it has no fixed figures. `cellwright run` reports "
    "what it uses, and `--solver static` exports a tree that has them."
)
_EXCEPTION_FRAME_BYTES = 108  # of a Cortex-M with its FPU in use, and a word to align it


@dataclass(frozen=True)
class Footprint:
    """Each part has flash_bytes and ram_bytes, and stack_bound_bytes if there is a bound."""

    compiler: str = ""
    library: dict[str, int] = field(default_factory=dict)
    image: dict[str, int] = field(default_factory=dict)
    lacking: str = ""  # why a figure is missing


def measure(tree: Tree, toolchain: Toolchain) -> Footprint:
    if not tree.stands_alone:
        return Footprint(lacking=_SHARED)
    image = build_image(tree, toolchain)
    compiler, alone = toolchain.version.splitlines()[0], image.with_name(LIBRARY_ALONE)
    in_image = image_memory(image, tree.design_hash)
    library = occupied(alone.read_bytes())
    try:
        graph = _call_graph(alone, toolchain)
        if graph.address_of(renamed("cw_step", tree.prefix)) is None:
            raise NoBound("the program was stripped of its symbols")
        entries = (graph.address_of(renamed(f"cw_{name}", tree.prefix)) for name in _CALLS.split())
        bounds = (graph.bound_bytes(entry) for entry in entries if entry is not None)
        library["stack_bound_bytes"] = max(bounds)
        if "stack_reserved_bytes" in in_image:
            in_image["stack_bound_bytes"] = _bare_metal_bound(image, tree, toolchain)
    except NoBound as cause:
        return Footprint(compiler, library, in_image, f"The stack has no bound, since {cause}.")
    return Footprint(compiler, library, in_image)


def _call_graph(program: Path, toolchain: Toolchain) -> CallGraph:
    compiler = tools.require(toolchain.compiler)
    objdump = tools.run("Finding objdump", [compiler, "-print-prog-name=objdump"]).strip()
    if not tools.locate(objdump):
        raise NoBound("objdump is not installed")
    command = [objdump, "--disassemble", "--no-show-raw-insn", str(program)]
    return CallGraph(tools.run("Disassembling the firmware", command, env={"LC_ALL": "C"}))


def _bare_metal_bound(image: Path, tree: Tree, toolchain: Toolchain) -> int:
    """The runtime calls the board through its table, and an interrupt may come at the deepest."""
    graph, elf = _call_graph(image, toolchain), ELFFile(io.BytesIO(image.read_bytes()))
    board = _functions_in(elf, renamed("cw_this_board", tree.prefix))
    handlers = (graph.bound_bytes(each) for each in _functions_in(elf, "interrupt_vectors"))
    deepest_bytes = graph.bound_bytes(elf["e_entry"] - 1, board)
    return deepest_bytes + _EXCEPTION_FRAME_BYTES + max(handlers, default=0)


def _functions_in(elf: ELFFile, table: str) -> list[int]:
    """A pointer to Thumb code is its address plus one."""
    symbols, text = elf.get_section_by_name(".symtab"), elf.get_section_by_name(".text")
    pointers = {s["st_value"] for s in symbols.iter_symbols() if s["st_info"]["type"] == "STT_FUNC"}
    content = b"".join(
        text.data()[each["st_value"] - text["sh_addr"] :][: each["st_size"]]
        for each in symbols.get_symbol_by_name(table) or ()
    )
    return [word - 1 for (word,) in struct.iter_unpack("<I", content) if word in pointers]
