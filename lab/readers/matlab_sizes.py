"""Checks a MATLAB file of version 5 to 7 against the limits, from its tags alone.

SciPy unpacks whatever a file declares, and overflows its stack on deep nesting.
"""

import math
import mmap
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from cellwright.lab.readers import limits

_HEADER_BYTES = 128
_ARRAY, _COMPRESSED = 14, 15  # types of element
_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE = 1, 2, 3, 16, 17  # classes that hold other arrays
_CONTAINERS = (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE)


def check_matlab(path: Path) -> None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
        tag, arrays = struct.Struct(f"{order}II"), 0
        variables = list(_variables(data, tag))
        limits.check_size(path, sum(size for *_, size in variables))
        for packed, start, end, size in variables:
            if packed:
                # A little at first: a vector of numbers need not be unpacked, nor a huge cell.
                head = zlib.decompressobj().decompress(data[start : start + 4096], 256)
                limits.check_arrays(path, arrays + _members(head, 0, order))
                if tag.unpack_from(head, 16)[0] & 0xFF not in _CONTAINERS:
                    continue
            body = data[start:end]
            body = zlib.decompressobj().decompress(body, size + 8) if packed else body
            arrays = _walk(path, body, order, arrays)


def _variables(data: mmap.mmap, tag: struct.Struct) -> Iterator[tuple[bool, int, int, int]]:
    """Whether each is compressed, where it lies, and its bytes when it is unpacked."""
    at = _HEADER_BYTES
    while at + 8 <= len(data):
        kind, size = tag.unpack_from(data, at)
        if not size:
            return  # damage, which SciPy names
        if kind == _COMPRESSED:
            head = zlib.decompressobj().decompress(data[at + 8 : at + 4096], 8)
            yield True, at + 8, at + 8 + size, tag.unpack(head)[1]
        else:
            yield False, at, at + 8 + size, min(size, len(data) - at)
        at += 8 + size


def _members(body: bytes, at: int, order: str) -> int:
    """How many cells or structs the array at this place declares."""
    if struct.unpack_from(f"{order}I", body, at + 16)[0] & 0xFF not in (_CELL, _STRUCT, _OBJECT):
        return 0
    axes = struct.unpack_from(f"{order}I", body, at + 28)[0] // 4
    return math.prod(struct.unpack_from(f"{order}{axes}I", body, at + 32))


def _walk(path: Path, body: bytes, order: str, arrays: int) -> int:
    unpack, at = struct.Struct(f"{order}II").unpack_from, 0
    ends: list[int] = []  # of the containers that are open
    while at + 24 <= len(body):
        kind, size = unpack(body, at)
        if kind == _ARRAY and size and unpack(body, at + 16)[0] & 0xFF in _CONTAINERS:
            ends = [*(end for end in ends if end > at), at + 8 + size]
            arrays += _members(body, at, order)
            limits.check_nesting(path, len(ends))
            limits.check_arrays(path, arrays)
            at += 8
        else:
            at += 8 if kind >> 16 else 8 + size + -size % 8  # a short element lies in its tag
    return arrays
