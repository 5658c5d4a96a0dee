"""In a test with a reference electrode, the anode's potential is kept beside the cell's voltage.

The reader knows BioLogic's `Ewe`, `Ece`, `Ewe-Ece` and `Ecell`, and titles such as `U_neg`. Any two
of the cell's voltage and the two potentials give the third. The anode is the electrode with the
lower potential, even if it was wired as the working electrode.
"""

from dataclasses import replace

import numpy as np

from cellwright.lab.readers.headers import UNITS, Column
from cellwright.lab.readers.numbers import finite
from cellwright.lab.readers.table import Hints, Quantity, Table

_INVERTED = "minus "
_LARGEST_V = 6.0  # of any electrode against any reference


def has_electrodes(table: Table, hints: Hints) -> bool:
    return all(_potential(table, role, hints) for role in ("anode", "cathode"))


def across_cell(table: Table, hints: Hints, voltage: Quantity) -> Quantity:
    """The voltage as it was found; or, if that is one electrode's potential, the difference."""
    anode, cathode = (_potential(table, role, hints) for role in ("anode", "cathode"))
    if "voltage" in hints.columns:
        return voltage
    if not _is_cathode(table, voltage):
        inverted = (anode or cathode) and np.median(voltage.values) < 0
        title = f"{_INVERTED}{voltage.title}"
        return replace(voltage, title=title, values=-voltage.values) if inverted else voltage
    if not (anode and cathode):
        return voltage
    column = next(each for each in table.columns["anode"] if repr(each.title) == anode.title)
    finite(anode.values, table.cells[column.index].__getitem__, table.mark, table.blame(column))
    high, low = (anode, cathode) if _swapped(anode, cathode, voltage) else (cathode, anode)
    return replace(
        voltage, title=f"{high.title} minus {low.title}", values=high.values - low.values
    )


def read_anode(
    table: Table, hints: Hints, rows: np.ndarray | slice, voltage: Quantity
) -> tuple[np.ndarray | None, str]:
    """The potential in V, and what was taken; or None, and why."""
    anode, cathode = (_potential(table, role, hints) for role in ("anode", "cathode"))
    if _swapped(anode, cathode, voltage):
        anode, cathode = cathode, anode
    if anode:
        values_V, words = anode.values[rows], str(anode)
    elif cathode and not _is_cathode(table, voltage):
        values_V = cathode.values[rows] - voltage.values
        words = f"{cathode.title} less the cell's voltage"
        if not (np.abs(values_V) > 0.01).any():  # the same voltage twice: there is no reference
            return None, ""
    else:
        return None, ""
    if not (largest_V := np.nanmax(np.abs(values_V), initial=0)) or largest_V > _LARGEST_V:
        return None, f"left out, since {words}, reaches {largest_V:g} V"
    return values_V, words


def _potential(table: Table, role: str, hints: Hints) -> Quantity | None:
    """From the first column that was connected."""
    for column in table.columns.get(role, []):
        if column.unit in (None, *UNITS[role]):
            found = table.quantity(role, column, _unit_hint(column, role, hints), holes=True)
            found.values[np.isinf(found.values)] = np.nan
            if np.nan_to_num(found.values).any():
                return found
    return None


def _is_cathode(table: Table, voltage: Quantity) -> bool:
    return voltage.title in [repr(each.title) for each in table.columns.get("cathode", [])]


def _unit_hint(column: Column, role: str, hints: Hints) -> Hints:
    """The user's unit for the voltage also holds for an electrode that states none."""
    said = hints.units.get("voltage")
    return Hints(units={role: said} if said and not column.unit else {})


def _swapped(anode: Quantity | None, cathode: Quantity | None, voltage: Quantity) -> bool:
    """A potentiostat's working electrode may be either."""
    if anode and cathode:
        return bool(np.nanmedian(anode.values - cathode.values) > 0)
    return voltage.title.startswith(_INVERTED)
