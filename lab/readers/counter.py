"""The cycler's own count of charge is optional, but it checks the units and bridges gaps.

It may be signed either way, unsigned or a pair of columns, and it may reset at each step. It
becomes one net count, which rises as the cell charges.

If it differs from the current's integral by the factor between two units, the least certain unit is
corrected, and the file is refused if two are equally suspect. If it differs by over 10 % for
another reason, it is left out, unless it has a unit or you named it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cellwright.common.errors import DataError
from cellwright.common.text import amount
from cellwright.lab.readers.headers import UNITS, Column, unit_name
from cellwright.lab.readers.increments import Flow, increments, ratio
from cellwright.lab.readers.table import Hints, Quantity, Table, Trust

_UNIT_WITHIN = 1.25  # a ratio this near to a unit's factor is that factor
_AGREES_WITHIN = 0.1
_COULOMB_AH = UNITS["charge"]["c"]  # which no title confuses with Ah


@dataclass
class Counter:
    """Its values are each interval's increment."""

    steps: Quantity
    kind: str  # "pair": positive charges; "signed": either way round; "unsigned": no direction
    trusted: bool  # whether it is clearly a counter
    confirms_units: bool = False  # its own unit is known, and it agrees with the current

    def net_Ah(self, flow: Flow, voltage_V: np.ndarray) -> np.ndarray:
        """Given the current with its final sign."""
        steps_Ah = self.steps.values
        if self.kind == "unsigned":
            # Where no current is logged, the voltage shows which way the charge went.
            unlogged = steps_Ah > 2 * flow.most_Ah + 0.01 * steps_Ah.sum()
            sides = np.where(flow.resting | unlogged, np.diff(voltage_V), flow.direction)
            steps_Ah = steps_Ah * np.where(sides < 0, -1, 1)
        else:
            votes = np.sum(steps_Ah * flow.direction, where=flow.steady)
            if not votes and self.kind == "signed":
                votes = np.sum(steps_Ah * np.diff(voltage_V))
            steps_Ah = -steps_Ah if votes < 0 else steps_Ah
        return np.r_[0, np.cumsum(steps_Ah)]


def read_counter(
    table: Table, hints: Hints, rows: np.ndarray | slice, time: Quantity, current: Quantity
) -> tuple[Counter | None, str]:
    """The first counter that agrees with the current; or None, and why. May correct a unit."""
    starts, reason, fallback = table.step_starts[rows], "", None
    flow = Flow(time.values, current.values, starts)
    for columns, trusted in _candidates(table, hints):
        parts = [_filled(table.quantity("charge", each, hints, True), rows) for each in columns]
        title = " minus ".join(part.title for part in parts)
        if not any(np.ptp(part.values) > 0 for part in parts):
            reason = reason or f"left out, since {title} counts nothing"
            continue
        found = ratio([part.values for part in parts], flow)
        if found and abs(found - 1) <= _AGREES_WITHIN:
            counter = _counter(parts, title, flow, trusted, found)
            return replace(counter, confirms_units=bool(parts[0].trust)), ""
        fallback = fallback or (parts, title, found, trusted)
    if not fallback:
        return None, reason
    parts, title, found, trusted = fallback
    stated = bool(parts[0].trust)
    if corrected := bool(found and _correct_a_unit(table, found, parts, time, current)):
        flow, found = Flow(time.values, current.values, starts), 1
    elif not trusted:
        return None, f"left out, since {title} does not match the integral of the current"
    counter = _counter(parts, title, flow, trusted, found or 1)
    return replace(counter, confirms_units=stated and corrected), ""


def contradiction(net_Ah: np.ndarray, flow: Flow) -> str:
    """Compares the charge in and the charge out, where current is logged."""
    steps_Ah = np.diff(net_Ah)
    tick_Ah = np.min(np.abs(steps_Ah), where=steps_Ah != 0, initial=np.abs(steps_Ah).max())
    total_Ah = np.sum(flow.most_Ah, where=flow.steady)
    for side in (1, -1):
        rows = flow.steady & (flow.direction == side) & ~flow.gaps
        counted_Ah, flowed_Ah = steps_Ah[rows].sum(), flow.mean_Ah[rows].sum()
        doubt_Ah = np.sum(flow.most_Ah[rows] - np.abs(flow.mean_Ah[rows]))
        doubt_Ah += tick_Ah * np.sqrt(np.count_nonzero(np.diff(rows)) + 1)
        if (
            abs(counted_Ah - flowed_Ah)
            > _AGREES_WITHIN * max(abs(flowed_Ah), total_Ah / 2) + doubt_Ah
        ):
            return f"counts {counted_Ah:.4g} Ah where the current gives {flowed_Ah:.4g} Ah"
    return ""


def _candidates(table: Table, hints: Hints) -> Iterator[tuple[list[Column], bool]]:
    def usable(role: str) -> list[Column]:
        said = "charge" in hints.columns or "charge" in hints.units
        found = table.columns.get(role, [])
        return [each for each in found if said or each.unit in (None, *UNITS["charge"])]

    singles, ins, outs = usable("charge"), usable("charged"), usable("discharged")
    groups = [[each] for each in singles if each.rank == 0]
    groups += [[ins[0], outs[0]]] if ins and outs else []
    groups += [[each] for each in singles if each.rank > 0]
    for group in groups:
        yield group, "charge" in {*hints.columns, *hints.units} or bool(group[0].unit)
    if not (ins and outs):  # alone, such a title may mean the net charge
        yield from (([each], False) for each in ins + outs)


def _filled(part: Quantity, rows: np.ndarray | slice) -> Quantity:
    """An empty cell holds the value before it."""
    values = part.values[rows]
    if not (known := np.isfinite(values)).all():
        last = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
        values = np.nan_to_num(values[last], posinf=0, neginf=0)
    part.values = values
    return part


def _counter(parts: list[Quantity], title: str, flow: Flow, trusted: bool, pace: float) -> Counter:
    found = [increments(part.values, flow, len(parts) > 1, pace) for part in parts]
    steps, (steps_Ah, restarts) = parts[0], found[0]
    if len(parts) > 1:
        kind, steps_Ah, restarts = "pair", steps_Ah - found[1][0], restarts + found[1][1]
    else:
        both_ways = len(set(flow.direction[flow.steady & (steps_Ah != 0)].tolist())) > 1
        falls_Ah = -np.sum(steps_Ah, where=steps_Ah < 0)
        rises = falls_Ah <= 0.001 * np.abs(steps_Ah).sum()
        kind = "unsigned" if rises and (both_ways or flow.direction.min() >= 0) else "signed"
    steps.title, steps.values = title, steps_Ah
    steps.remarks += [f"added up across {amount(restarts, 'reset')}"] * bool(restarts)
    return Counter(steps, kind, trusted)


def _correct_a_unit(
    table: Table, found: float, parts: list[Quantity], time: Quantity, current: Quantity
) -> bool:
    """Of the quantities whose other unit would explain the ratio, the least certain is wrong."""
    suspects = [
        (each, factor)
        for each, wanted in ((parts[0], 1 / found), (time, found), (current, found))
        for factor in set(UNITS[each.role].values()) - {each.factor}
        if each.trust < Trust.CERTAIN
        and (each is not parts[0] or not each.trust or _COULOMB_AH not in (factor, each.factor))
        and 1 / _UNIT_WITHIN < factor / each.factor / wanted < _UNIT_WITHIN
    ]
    least = min((each.trust for each, _ in suspects), default=None)
    suspects = [(each, factor) for each, factor in suspects if each.trust == least]
    # A counter without a unit is no witness against a unit that the file states.
    if not suspects or (least and not parts[0].trust):
        return False
    (wrong, factor), *others = suspects
    if others and wrong is parts[0] and not wrong.trust:
        if factor != UNITS["charge"]["mah"]:
            return False
    elif others:
        raise DataError(
            f"{table.path}: the charge counter {parts[0].title} counts {found:.3g} times what the "
            "current and the time give, so "
            + " or ".join(f"{q.title} is in {unit_name(q.role, f)}" for q, f in suspects)
            + f". Pass {' or '.join(f'--{each.role}-unit' for each, _ in suspects)}."
        )
    for each in parts if wrong is parts[0] else [wrong]:
        each.correct(factor, "the current" if wrong is parts[0] else parts[0].title)
    return True
