"""Renames a tree's symbols, macros and files, so that it can share an image with another."""

import re
from pathlib import PurePosixPath

DEFAULT_PREFIX = "cw"
_C_SUFFIXES = (".c", ".h", ".cpp")
_WORD = re.compile(r"\b[A-Za-z_]\w*")
_MACRO = re.compile(r"^ *# *define +(\w+)", re.MULTILINE)
# What acados generates. Its libraries' names go on with nlp or qp.
_OF_ACADOS = re.compile(r"ocp_(acados|constr|cost|dyn)_|ocp_solver_capsule")
_LIBRARY_TARGET = re.compile(r"(?<=[( ])cellwright(?=[ )])")


def renamed(name: str, prefix: str) -> str:
    """Of an identifier or a file."""
    if prefix == DEFAULT_PREFIX:
        return name
    if name.isupper() or name.startswith("CW_"):
        return f"{prefix.upper()}_{name.removeprefix('CW_')}"
    return f"{prefix}_{name.removeprefix('cw_')}"


def renamed_path(path: str, prefix: str) -> str:
    file = PurePosixPath(path)
    return str(file.with_name(renamed(file.name, prefix))) if file.suffix in _C_SUFFIXES else path


def with_prefix(files: dict[str, str], prefix: str) -> dict[str, str]:
    if prefix == DEFAULT_PREFIX:
        return files
    sources = {path: text for path, text in files.items() if path.endswith((*_C_SUFFIXES, ".ld"))}
    words = {word for text in sources.values() for word in _WORD.findall(text)}
    ours = {word for word in words if word.startswith(("cw_", "CW_")) or _OF_ACADOS.match(word)}
    ours.update(*(_MACRO.findall(text) for path, text in files.items() if path.endswith(".h")))
    names = {word: renamed(word, prefix) for word in ours}
    # A local name gives way: with the prefix "voltage", cw_move would meet voltage_move.
    names |= {word: f"{word}_" for word in (words - ours) & set(names.values())}
    file_names = [PurePosixPath(path).name for path in sources if path.endswith(_C_SUFFIXES)]
    names |= {name: renamed(name, prefix) for name in file_names}
    token = re.compile(
        rf'(?<=CW_DESIGN_NAME )".*"|\b({"|".join(map(re.escape, file_names))})\b|{_WORD.pattern}'
    )

    def rewrite(path: str, text: str) -> str:
        text = token.sub(lambda found: names.get(found[0], found[0]), text)
        if path.endswith(("CMakeLists.txt", ".cmake")):
            text = _LIBRARY_TARGET.sub(renamed("cellwright", prefix), text)
        return text

    return {renamed_path(path, prefix): rewrite(path, text) for path, text in files.items()}
