"""TOML files with a format number, however an editor saved them."""

import tomllib
from pathlib import Path
from typing import Any

from cellwright.common.errors import InputError
from cellwright.common.text import marked_encoding

DESIGN_FORMAT = 1
_LARGEST_FILE_BYTES = 1 << 20


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    return read_versioned_toml(path, newest_format)[1]


def read_versioned_toml(path: Path, newest_format: int) -> tuple[int, dict[str, Any]]:
    """The file's format, which is checked here, and its other keys. Without one it is format 1."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} could not be read: {getattr(error, 'strerror', error)}."
        ) from error
    if len(content) > _LARGEST_FILE_BYTES:
        raise InputError(f"{path} is over 1 MiB, which is too large for a file of settings.")
    encoding = marked_encoding(content) or "utf-8-sig"
    try:
        values = tomllib.loads(content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}, is not UTF-8. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        hint = " Save the file as UTF-8." if b"\0" in content and encoding == "utf-8-sig" else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from error
    found = values.pop("format", 1)
    if type(found) is not int:
        raise InputError(f"{path}: format is {found!r}, but it should be a whole number.")
    if not 1 <= found <= newest_format:
        raise InputError(
            f"{path} has format = {found!r}, and this release reads up to {newest_format}. "
            "Upgrade Cellwright, or correct the number."
        )
    return found, values
