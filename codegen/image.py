"""What a built image occupies."""

import io
from pathlib import Path

from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile


def image_memory(image: Path, design_hash: bytes) -> dict[str, int]:
    """Flash and static RAM, with the stack if the linker reserves one. Empty unless `image` is
    this design's, since a board may have been flashed from somewhere else.
    """
    content = image.read_bytes() if image.is_file() else b""
    return occupied(content) if design_hash in content else {}


def occupied(content: bytes) -> dict[str, int]:
    memory = {"flash_bytes": 0, "ram_bytes": 0}
    for section in ELFFile(io.BytesIO(content)).iter_sections():
        if section["sh_flags"] & SH_FLAGS.SHF_ALLOC:
            if section["sh_type"] != "SHT_NOBITS":
                memory["flash_bytes"] += section["sh_size"]
            if section["sh_flags"] & SH_FLAGS.SHF_WRITE:
                memory["ram_bytes"] += section["sh_size"]
            if section.name == ".stack":
                memory["stack_reserved_bytes"] = section["sh_size"]
    return memory
