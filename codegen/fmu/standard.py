"""The FMI standard's headers, which FMPy ships, and the functions that they declare."""

import re
from dataclasses import dataclass
from pathlib import Path

_DECLARED = re.compile(r"typedef\s+(\w+|const char\*)\s+(fmi\d\w+)TYPE\s*\(([^)]*)\);")
# FMI 2.0 asks only for the functions of the kinds of FMU that the description names.
_MODEL_EXCHANGE_2 = re.compile(
    r"Types for Functions for FMI2 for Model Exchange.*(?=Types for Functions for FMI2)", re.DOTALL
)


@dataclass(frozen=True)
class Function:
    returns: str
    name: str
    declared: str

    @property
    def parameters(self) -> list[str]:
        return re.findall(r"(\w+)(?:\[\])?\s*(?:,|$)", self.declared)


def header_folder() -> Path:
    import fmpy

    return Path(fmpy.__file__).with_name("c-code")


def headers(version: int) -> dict[str, str]:
    paths = sorted(header_folder().glob(f"fmi{version}*.h"))
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def functions_missing_from(source: str, version: int) -> list[Function]:
    """An importer looks up every function, whether or not it will call it."""
    types = _MODEL_EXCHANGE_2.sub("", headers(version)[f"fmi{version}FunctionTypes.h"])
    return [
        Function(returns, name, " ".join(declared.split()))
        for returns, name, declared in _DECLARED.findall(types)
        if f"{name}(" not in source
    ]


def binary_folder(version: int) -> str:
    """Of this machine."""
    import fmpy

    return f"binaries/{fmpy.platform if version == 2 else fmpy.platform_tuple}"
