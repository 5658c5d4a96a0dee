"""The start values of a plant's FMU, as given or as the seed draws them."""

import math
import zlib
from collections.abc import Mapping

import numpy as np

from cellwright.common.errors import InputError
from cellwright.hil.fmu.description import FmuFile, Variable
from cellwright.hil.fmu.ports import find
from cellwright.hil.fmu.settings import Between, Start

Value = bool | int | float | str


def start_values(file: FmuFile, given: Mapping[str, Start], seed: int) -> dict[str, Value]:
    """In the FMU's own units. Each has its own draw, so adding one moves no other."""
    values: dict[str, Value] = {}
    for name, start in given.items():
        variable = find(file, name, "plant_fmu.start")
        _check(variable, start)
        if not isinstance(start, Between):
            values[name] = start
            continue
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        if variable.is_real:
            values[name] = float(rng.uniform(start.low, start.high))
        else:
            values[name] = int(rng.integers(int(start.low), int(start.high), endpoint=True))
    return values


def _check(variable: Variable, start: Start) -> None:
    what = f"plant_fmu.start: {variable.name!r}"
    if not variable.takes_a_start or variable.size != 1:
        raise InputError(f"{what} takes no start value. Name a scalar parameter, state or input.")
    for value in (start.low, start.high) if isinstance(start, Between) else (start,):
        if isinstance(value, bool | str):
            fits = variable.kind == ("Boolean" if isinstance(value, bool) else "String")
        else:
            fits = variable.is_real or ("Int" in variable.kind and value == math.floor(value))
        if not fits:
            raise InputError(f"{what} is of type {variable.kind}, and cannot be {value!r}.")
        lower, upper = variable.range
        if not isinstance(value, str) and not lower <= value <= upper:
            raise InputError(f"{what} is {value:g}, but must be from {lower:g} to {upper:g}.")
