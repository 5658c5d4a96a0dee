"""A cycler log, a drive cycle or a current profile in SI units, with what was taken to read it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers.headers import STEP_TIME_RANK, UNITS, Column, plain_unit
from cellwright.lab.readers.numbers import clock_seconds, decimal_mark, to_numbers
from cellwright.lab.readers.table import Hints, Table, read_table

_USUAL_UNITS = {"time": "s", "current": "A", "voltage": "V"}
_SPELLINGS = {"a": "A", "ma": "mA", "ua": "µA", "v": "V", "mv": "mV"}
# Beyond these, a value is in another unit: the first with no unit stated, the second with one.
_LARGEST = {"current": (1000, 1e5), "voltage": (100, 2000), "speed": (0, 150)}
_DISCHARGING = re.compile(r"^d$|dis.?ch|dchg|dch|entlad", re.IGNORECASE)
# A current that is never negative may have lost its sign, so it is held to the stricter share.
_AGREEMENT, _AGREEMENT_IF_UNSIGNED = 0.8, 0.98


@dataclass
class Recording:
    """Positive current charges, except in a current profile, where the sign is as it was logged."""

    source: Path
    time_s: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: dict[str, np.ndarray] = field(default_factory=dict)  # current, voltage, speed
    taken: dict[str, str] = field(default_factory=dict)
    charge_Ah: np.ndarray | None = None  # the cycler's own count, net, from 0 at the first row
    temperature_degC: np.ndarray | None = None  # of the cell
    ambient_degC: np.ndarray | None = None

    @property
    def kind(self) -> str:
        if "speed" in self.values:
            return "drive_cycle"
        return "cycler_log" if "voltage" in self.values else "current_profile"

    def summary(self) -> dict[str, Any]:
        table = np.column_stack([self.time_s, *self.values.values()]) + 0.0
        found = {
            "kind": self.kind,
            "rows": len(table),
            "first": table[0].tolist(),
            "last": table[-1].tolist(),
        }
        if "speed" in self.values:
            found["distance_km"] = float(np.trapezoid(self.values["speed"], self.time_s) / 1000)
            found["top_speed_m_s"] = float(self.values["speed"].max())
        return found | {"taken": self.taken}


def read_recording(path: Path, hints: Hints | None = None) -> Recording:
    return _Reading(path, hints or Hints()).recording


class _Reading:
    def __init__(self, path: Path, hints: Hints) -> None:
        self.path, self.hints, self.table = path, hints, read_table(path, hints)
        table, self.recording = self.table, Recording(path, taken={"layout": self.table.layout})
        roles: list[str] = [role for role in ("current", "voltage") if role in table.columns]
        if "speed" in table.columns and (len(roles) < 2 or "speed" in hints.columns):
            roles = ["speed"]
        if roles == ["voltage"]:
            raise DataError(f"{path} has a voltage but no current. Name its column with --current.")
        chosen = [self._only(role) for role in roles]
        mark = hints.decimal or decimal_mark(
            [table.cells[c.index] for c in (*chosen[::-1], table.columns["time"][0])]
        )
        if mark is None:
            raise DataError(f"{path} has both points and commas in its numbers. Pass --decimal.")
        self.mark = mark
        self.recording.values = {
            role: self._in_si(role, each) for role, each in zip(roles, chosen, strict=True)
        }
        self.recording.time_s = self._time_s()
        if "voltage" in roles:
            self._settle_sign()
        if table.skipped:
            self.recording.taken["left out"] = f"{table.skipped} rows without values"

    def _only(self, role: str) -> Column:
        first, *others = self.table.columns[role]
        for other in others:
            # A speed is often given in two units, which agree or are caught as implausible.
            same = self.table.cells[other.index] == self.table.cells[first.index]
            if (
                other.rank == first.rank
                and not same
                and (role != "speed" or other.unit == first.unit)
            ):
                raise DataError(
                    f"{self.path} has two columns for the {role}, {first.title!r} and "
                    f"{other.title!r}. Choose one, by title or number, with --{role}."
                )
        return first

    def _blame(self, column: Column) -> Any:
        return lambda row: f"{self.path}, line {self.table.lines[row]}, {column.title!r},"

    def _in_si(self, role: str, column: Column) -> np.ndarray:
        stated = self.hints.units.get(role) or column.unit
        unit = stated or _USUAL_UNITS.get(role, "")
        if plain_unit(unit) not in UNITS[role]:
            problem = f"the unknown unit {unit!r}" if unit else "no unit"
            raise DataError(f"{self.path}: {column.title!r} has {problem}. Pass --{role}-unit.")
        cells = self.table.cells[column.index]
        values = to_numbers(cells, self.mark, self._blame(column)) * UNITS[role][plain_unit(unit)]
        largest = np.abs(values).max()
        tiny = role == "voltage" and largest < 0.02
        if role in _LARGEST and (largest > _LARGEST[role][bool(stated)] or tiny):
            raise DataError(
                f"{self.path}: {column.title!r} reaches {largest:g} in SI units if it is in "
                f"{unit}, which is not plausible. Pass --{role}-unit, or --decimal."
            )
        unit = _SPELLINGS.get(unit, unit)
        self.recording.taken[role] = f"{column.title!r}, in {unit}{'' if stated else ' (assumed)'}"
        return values

    def _time_s(self) -> np.ndarray:
        """The most trusted column that never runs backward; or else step times, added up."""
        restarting, refusal = None, None
        for column in self.table.columns["time"]:
            cells = self.table.cells[column.index]
            if not any(map(str.strip, cells)) or (
                restarting and column.rank > STEP_TIME_RANK and not re.match(r"\d{4}", cells[0])
            ):
                continue
            if ":" in cells[0]:
                time_s = clock_seconds(cells, self._blame(column))
                self.recording.taken["time"] = f"{column.title!r}, as clock times"
            else:
                time_s = self._in_si("time", column)
            back = np.flatnonzero(np.diff(time_s) < 0) + 1
            if not len(back) and time_s[-1] > time_s[0]:
                return time_s
            starts = self._step_starts()
            if len(back) and (column.rank == STEP_TIME_RANK or np.isin(back, starts).all()):
                restarting = restarting or (time_s, np.union1d(back, starts).astype(int), column)
            elif len(back) and column.rank < STEP_TIME_RANK:
                refusal = f"{self._blame(column)(back[0])} runs backward"
                break
        if refusal or not restarting:
            problem = refusal or f"{self.path} has no time that advances"
            raise DataError(f"{problem}. Sort the rows, or name the total time with --time.")
        time_s, starts, column = restarting
        carried_s = np.zeros(len(time_s))
        carried_s[starts] = time_s[starts - 1]
        self.recording.taken["time"] = f"{column.title!r}, which restarts at each step, added up"
        return time_s + np.cumsum(carried_s)

    def _step_starts(self) -> np.ndarray:
        table = self.table
        starts = [row for row in table.step_rows if 0 < row < len(table.lines)]
        for column in table.columns.get("step", table.columns.get("state", []))[:1]:
            labels = np.array(table.cells[column.index])
            starts += (np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist()
        return np.array(starts, dtype=int)

    def _settle_sign(self) -> None:
        values, how = self.recording.values, "positive charges"
        current_A, discharging = values["current"], _discharging(self.table)
        if self.hints.sign is None and current_A.min() >= 0 and (current_A * discharging).any():
            current_A, how = np.where(discharging, -current_A, current_A), "from the state column"
        agreement = _agreement(current_A, values["voltage"])
        needed = _AGREEMENT if current_A.min() < 0 else _AGREEMENT_IF_UNSIGNED
        if self.hints.sign:
            current_A = current_A if self.hints.sign == "charge" else -current_A
            how = f"positive {self.hints.sign}s, as you said"
        elif agreement is None:
            how += " (assumed, since the voltage does not show it; --sign settles it)"
        elif agreement >= needed:
            how += ", and the voltage's response agrees"
        elif agreement <= 1 - needed and how == "positive charges":
            current_A, how = -current_A, "positive discharges, by the voltage's response; inverted"
        else:
            raise DataError(
                f"{self.path}: the voltage follows the current in only {agreement:.0%} of its "
                "steps, so the current may have no sign. Export it with one, or with a state "
                "column, or pass --sign."
            )
        values["current"], self.recording.taken["sign"] = current_A, how


def _discharging(table: Table) -> np.ndarray:
    found = np.zeros(len(table.lines), dtype=bool)
    for start, cells in table.step_rows.items():
        found[start:] = any(map(_DISCHARGING.search, cells))
    for column in table.columns.get("state", []):
        labels = table.cells[column.index]
        meanings = {label: bool(_DISCHARGING.search(label.strip())) for label in set(labels)}
        found |= np.array([meanings[label] for label in labels])
    return found


def _agreement(current_A: np.ndarray, voltage_V: np.ndarray) -> float | None:
    """The share of the current's steps that move the voltage the same way, by their size."""
    changes_A, changes_V = np.diff(current_A), np.diff(voltage_V)
    large = np.abs(changes_A) > 0.1 * np.abs(current_A).max()
    votes = (changes_A * changes_V)[large]
    if not votes.any():
        trend = np.sum(np.sign(current_A[1:]) * changes_V)
        return None if abs(trend) < 0.02 else float(trend > 0)
    return float(votes.clip(0).sum() / np.abs(votes).sum())
