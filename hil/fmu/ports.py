"""One of an FMU's variables, checked against the signal of ours that it stands for."""

import difflib
from dataclasses import dataclass

from cellwright.codegen.units import Unit, unit_called
from cellwright.common.errors import InputError
from cellwright.hil.fmu.description import FmuFile, Variable
from cellwright.hil.fmu.settings import Connection

_LISTED_VARIABLES = 12


@dataclass(frozen=True)
class Port:
    """Our value is the variable's times `factor`, plus `offset`."""

    variable: Variable
    factor: float = 1.0
    offset: float = 0.0
    on_trust: bool = False  # our signal has a unit, and the variable declares none

    def ours(self, theirs: float) -> float:
        return self.factor * theirs + self.offset

    def theirs(self, ours: float) -> float:
        value = (ours - self.offset) / self.factor
        return float(value) if self.variable.is_real else round(value)


def find(file: FmuFile, name: str, key: str) -> Variable:
    variables = file.description.variables
    if name not in variables:
        raise InputError(f"{key}: {file.path.name} has no variable {name!r}. {offer(file, name)}")
    return variables[name]


def offer(file: FmuFile, name: str) -> str:
    """A model may have thousands of variables, so only its inputs and outputs are listed."""
    variables = file.description.variables
    nearest = difflib.get_close_matches(name, variables, n=1)
    outer = [x.name for x in variables.values() if x.causality in ("input", "output")]
    listed = ", ".join(outer[:_LISTED_VARIABLES]) + " and more" * (len(outer) > _LISTED_VARIABLES)
    meant = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{meant}Its inputs and outputs are: {listed or 'none'}."


def connect(file: FmuFile, table: str, name: str, unit: Unit | None, given: Connection) -> Port:
    key = f"plant_fmu.{table}.{name}"
    variable = find(file, given.variable, key)
    what = f"{key}: {variable.name!r} of {file.path.name}"
    if not variable.is_number:
        raise InputError(f"{what} is of type {variable.kind}, and not a number.")
    if variable.size != 1 and table != "previews":
        raise InputError(f"{what} is an array of {variable.size}, and {name} is one value.")
    if table == "inputs" and variable.causality != "input":
        raise InputError(f"{what} is not an input: its causality is {variable.causality}.")
    factor, offset = _conversion(what, name, unit, variable, given.unit)
    sign = -1 if given.negate else 1
    on_trust = bool(unit and unit.base and not (variable.unit or given.unit))
    return Port(variable, sign * factor, sign * offset, on_trust)


def _conversion(
    what: str, name: str, ours: Unit | None, variable: Variable, asked: str | None
) -> tuple[float, float]:
    theirs = variable.unit or (unit_called(asked) if asked else None)
    if asked and theirs and asked != theirs.name and not unit_called(asked).equals(theirs):
        raise InputError(f"{what} is in {theirs.name}, and not in {asked}.")
    if asked and ours is None:
        raise InputError(f"{what} cannot be converted, since {name} has no unit.")
    if ours is None or theirs is None or theirs.equals(ours):
        return 1.0, 0.0
    mismatch = f"{what} is in {theirs.name}, but {name} is in {ours.name}."
    if not theirs.measures_the_same_as(ours):
        raise InputError(mismatch)
    if not asked:
        remedy = f'{name} = {{ variable = "{variable.name}", unit = "{theirs.name}" }}'
        raise InputError(f"{mismatch} To have it converted, write {remedy}.")
    return theirs.factor / ours.factor, (theirs.offset - ours.offset) / ours.factor
