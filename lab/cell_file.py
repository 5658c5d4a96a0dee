"""The format of cell files."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from cellwright.common.sections import Positive, Section, validate
from cellwright.common.toml_files import read_toml
from cellwright.plant.cells.circuit import CircuitCell, Table

FORMAT = 1
CURVES = ("r0_ohm", "r1_ohm", "c1_F")


class _OverSoc(Section):
    soc: list[Annotated[float, Field(ge=0, le=1)]] = Field(min_length=1, max_length=200)

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        if any(first >= second for first, second in pairwise(self.soc)):
            raise ValueError("soc must rise")
        for name, values in self:
            if len(values) != len(self.soc):
                raise ValueError(f"{name} must have one value for each soc")
        return self

    def table(self, name: str) -> Table:
        return Table(tuple(self.soc), tuple(getattr(self, name)))


class OpenCircuit(_OverSoc):
    voltage_V: list[Annotated[float, Field(gt=0, lt=5.5)]] = Field(min_length=2)


class Circuit(_OverSoc):
    r0_ohm: list[Positive]
    r1_ohm: list[Positive]
    c1_F: list[Positive]


class OwnLimits(Section):
    voltage_min_V: Positive | None = None
    voltage_max_V: Positive | None = None
    current_max_A: Positive | None = None


class CellFile(Section):
    capacity_Ah: Positive
    open_circuit: OpenCircuit
    circuit: Circuit
    limits: OwnLimits = OwnLimits()

    @classmethod
    def read(cls, path: Path) -> Self:
        return validate(cls, read_toml(path, FORMAT), str(path))

    def cell(self) -> CircuitCell:
        curves = (self.circuit.table(name) for name in CURVES)
        return CircuitCell(self.capacity_Ah, self.open_circuit.table("voltage_V"), *curves)
