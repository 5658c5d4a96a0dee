"""The formats of cell files: 1 is one RC pair at one temperature, 2 is a full cell, and 3 adds a
set of electrochemical models to that."""

import json
import logging
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from cellwright.common.sections import NonNegative, Positive, Section, validate
from cellwright.common.toml_files import read_versioned_toml
from cellwright.plant.aged.fitted import Physics
from cellwright.plant.battery import CellLimits, Rating
from cellwright.plant.cells.circuit import CircuitCell, Table
from cellwright.plant.cells.full_circuit import FullCell, OpenCircuit, OverSoc
from cellwright.plant.cells.reduction import as_full

FORMAT = 3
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
    r0_ohm: list[Positive]  # the series resistance
    r1_ohm: list[Positive]  # the resistance of the RC pair
    c1_F: list[Positive]  # its capacitance


class CellFile(Section):
    """Format 1 is an OCV, a series resistance and one RC pair, all at one temperature.

    A cell file without the key `format` has this format. Between its points, each curve is a
    piecewise cubic that does not overshoot them. Beyond its ends, it is constant.
    """

    capacity_Ah: Positive  # the charge between SOC 0 and SOC 1
    open_circuit: OpenCircuit  # the voltage at rest
    circuit: Circuit  # the circuit's values at each SOC
    limits: CellLimits = CellLimits()  # the data sheet's limits

    def cell(self) -> CircuitCell:
        def table(section: OverSoc, name: str) -> Table:
            return Table(tuple(section.soc), tuple(getattr(section, name)))

        curves = (table(self.circuit, name) for name in CURVES)
        return CircuitCell(self.capacity_Ah, table(self.open_circuit, "voltage_V"), *curves)

    def full(self) -> "FullCellFile":
        return FullCellFile(**dict(as_full(self.cell())), limits=self.limits)


class DataRange(Section):
    """The least and the most of each, under load, in the logs that were fitted."""

    current_A: Ends  # the lowest and the highest current
    voltage_V: Ends  # the lowest and the highest voltage
    temp_degC: Ends  # a design warns if its ambient is more than 5 K outside this range
    charging_temp_degC: Ends | None = None  # the temperatures at which a log charged, if any did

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
    log: str  # the log's name
    use: Literal["fitted", "checked"]  # whether it was fitted, or given with --check
    # the RMSE above 20 % SOC, by whose median the estimators trust the model
    rmse_mV: NonNegative | None = None
    whole_rmse_mV: NonNegative | None = None  # the same at every SOC
    first_soc: float  # the SOC at which the log was found to start
    temp_degC: float  # the log's median temperature


class FullCellFile(FullCell):
    """Format 2 is the full model, which `fit` writes.

    Besides `format = 2`, a file needs only `capacity_Ah`, `[open_circuit]`, `[series]` and one
    `[[pairs]]`. A part without an `activation_K` does not depend on the temperature, and
    `reference_degC` is 25 if it is left out. Format 3 adds `[physics]`.
    """

    limits: CellLimits = CellLimits()  # the data sheet's limits
    rating: Rating | None = None  # the data sheet's charge
    data: DataRange | None = None  # the range that the fitted logs covered under load
    errors: list[LogError] = Field([])  # the model's error on each log
    physics: Physics | None = None  # the electrochemical models; with them, the format is 3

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
        keys = {"format": FORMAT if self.physics else 2} | self.model_dump(exclude_none=True)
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


def _lines(keys: dict[str, Any], within: str = "") -> Iterator[str]:
    """TOML, with each curve on one line so that it can be read against its SOC."""
    tables: list[str] = []
    for name, value in keys.items():
        place = within + name
        if isinstance(value, dict):
            tables += "", f"[{place}]", *_lines(value, f"{place}.")
        elif isinstance(value, list) and all(isinstance(each, dict) for each in value):
            for each in value:
                tables += "", f"[[{place}]]", *_lines(each, f"{place}.")
        else:
            plain = _printable(value) if isinstance(value, str) else value
            yield f"{name} = {json.dumps(plain, ensure_ascii=False)}"
    yield from tables
