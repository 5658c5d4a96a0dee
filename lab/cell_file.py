"""The formats of cell files: 1 is one RC pair at one temperature, and 2 is a full cell."""

import json
import logging
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from cellwright.common.sections import NonNegative, Positive, Section, validate
from cellwright.common.toml_files import read_versioned_toml
from cellwright.plant.cells.circuit import CircuitCell, Table
from cellwright.plant.cells.full_circuit import FullCell, OpenCircuit, OverSoc
from cellwright.plant.cells.reduction import as_full

FORMAT = 2
NEAR_K = 5.0
CHECK_THE_RATING = (
    "Check that it is the data sheet's rating for charging, which is often far below that for "
    "discharging."
)
_SAME_CURRENT = 1.02  # a cycler's reading is a little off its set point
CURVES = ("r0_ohm", "r1_ohm", "c1_F")
Ends = Annotated[list[float], Field(min_length=2, max_length=2)]
_log = logging.getLogger(__name__)


class Circuit(OverSoc):
    r0_ohm: list[Positive]
    r1_ohm: list[Positive]
    c1_F: list[Positive]


class OwnLimits(Section):
    """`current_max_A` is the rating of each direction that has none of its own."""

    NEEDED: ClassVar = "voltage_min_V", "voltage_max_V", "current_max_A"

    voltage_min_V: Positive | None = None
    voltage_max_V: Positive | None = None
    current_max_A: Positive | None = None
    charge_max_A: Positive | None = None
    discharge_max_A: Positive | None = None
    temp_max_degC: float | None = None

    @property
    def most_A(self) -> tuple[float | None, float | None]:
        """The sizes of the largest charge and of the largest discharge."""
        return self.charge_max_A or self.current_max_A, self.discharge_max_A or self.current_max_A


class CellFile(Section):
    """Format 1."""

    capacity_Ah: Positive
    open_circuit: OpenCircuit
    circuit: Circuit
    limits: OwnLimits = OwnLimits()

    def cell(self) -> CircuitCell:
        def table(section: OverSoc, name: str) -> Table:
            return Table(tuple(section.soc), tuple(getattr(section, name)))

        curves = (table(self.circuit, name) for name in CURVES)
        return CircuitCell(self.capacity_Ah, table(self.open_circuit, "voltage_V"), *curves)

    def full(self) -> "FullCellFile":
        return FullCellFile(**dict(as_full(self.cell())), limits=self.limits)


class DataRange(Section):
    """The least and the most of each, under load, in the logs that were fitted."""

    current_A: Ends
    voltage_V: Ends
    temp_degC: Ends
    charging_temp_degC: Ends | None = None

    def covers(self, temp_degC: float) -> bool:
        return self.temp_degC[0] - NEAR_K <= temp_degC <= self.temp_degC[1] + NEAR_K

    def untried(self, charge_A: float | None) -> str:
        """A warning if the logs never charged at this limit, which may be a discharge rating."""
        logged_A = self.current_A[1]
        if charge_A is None or charge_A <= _SAME_CURRENT * logged_A:
            return ""
        logs = f"charged at {logged_A:.3g} A at most" if logged_A > 0 else "never charged the cell"
        return f"The charging limit is {charge_A:g} A, but the logs {logs}."


class LogError(Section):
    log: str
    use: Literal["fitted", "checked"]
    rmse_mV: NonNegative | None = None  # above 20 % SOC
    whole_rmse_mV: NonNegative | None = None
    first_soc: float
    temp_degC: float


class FullCellFile(FullCell):
    """Format 2."""

    limits: OwnLimits = OwnLimits()
    data: DataRange | None = None
    errors: list[LogError] = Field([])

    def full(self) -> "FullCellFile":
        return self

    def untried(self, charge_A: float | None) -> tuple[str, ...]:
        """For a verdict's list of what it does not judge."""
        said = self.data.untried(charge_A) if self.data else ""
        return (f"Whether the cell can take its charging limit. {said}",) if said else ()

    @property
    def usual_error_V(self) -> float:
        """Zero if the file does not say."""
        known_mV = [each.rmse_mV for each in self.errors if each.rmse_mV is not None]
        return statistics.median(known_mV or [0]) / 1e3

    def text(self, comments: Sequence[str] = ()) -> str:
        keys = {"format": FORMAT} | self.model_dump(exclude_none=True)
        return "\n".join([*(f"# {_printable(each)}" for each in comments), *_lines(keys)]) + "\n"


def warn_of_rating(source: str, data: DataRange, charge_A: float | None) -> None:
    if warning := data.untried(charge_A):
        _log.warning("%s: %s %s", source, warning, CHECK_THE_RATING)


def read_cell_file(path: Path) -> CellFile | FullCellFile:
    number, keys = read_versioned_toml(path, FORMAT)
    if number == 1:
        return validate(CellFile, keys, str(path))
    return validate(FullCellFile, keys, str(path))


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else "?" for each in text)


def _lines(keys: dict[str, Any]) -> Iterator[str]:
    """TOML, with each curve on one line so that it can be read against its SOC."""
    for name, value in keys.items():
        if isinstance(value, dict):
            yield from ("", f"[{name}]", *_lines(value))
        elif isinstance(value, list) and all(isinstance(each, dict) for each in value):
            for each in value:
                yield from ("", f"[[{name}]]", *_lines(each))
        else:
            plain = _printable(value) if isinstance(value, str) else value
            yield f"{name} = {json.dumps(plain, ensure_ascii=False)}"
