"""TOML files with a format number, however an editor saved them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from cellwright.common.errors import InputError
from cellwright.common.nesting import DEEPEST, check_nesting, too_deep, too_long_a_number
from cellwright.common.text import marked_encoding

DESIGN_FORMAT = 1
_LARGEST_FILE_BYTES = 1 << 20
_MOST_DOTS = 150_000  # each may open a table, which takes tomllib a kilobyte
_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib's memory grows with the square of a key's parts, so this is looked for before it runs.
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY}[ \t]*+){{{DEEPEST}}}")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Raises tomllib's own error for what is not TOML."""
    if _DEEP_KEY.search(text):
        raise too_deep(source)
    if text.count(".") > _MOST_DOTS:
        raise InputError(f"{source} has more than {_MOST_DOTS:,} dots, the limit.")
    try:
        values = tomllib.loads(text)
    except RecursionError as error:
        raise too_deep(source) from error
    except tomllib.TOMLDecodeError:
        raise
    except ValueError as error:  # Python's own limit on digits
        raise too_long_a_number(source) from error
    check_nesting(values, source)
    return values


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
        text = content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        values = parse_toml(text, str(path))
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
