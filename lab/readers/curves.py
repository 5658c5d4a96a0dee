"""A file with a column of how much lithium an electrode holds, in any unit, and one of its
potential. Two columns of numbers need no titles, and the potential is then the second."""

import logging
import re
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from cellwright.common.errors import DataError
from cellwright.common.text import amount
from cellwright.lab.readers.numbers import decimal_mark, numbers_or_nan
from cellwright.lab.readers.rows import refusing_damage, splittings

_LEAST_ROWS, _MOST_ROWS, _MOST_COLUMNS = 20, 100_000, 50
_POTENTIAL = re.compile(r"(?i)volt|potential|\b(ocp|ocv|ewe|u|e|m?v)\b")
_CHARGE = re.compile(r"(?i)capacit|charge|stoich|lithi|\b(soc|x|q|m?a\W?h)\b")
_log = logging.getLogger(__name__)


def read_curve(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """In rising order of the lithium, with the potential in volts."""
    with refusing_damage(path, "file"):
        splits = [[*islice(each(), _MOST_ROWS + 1)] for each in splittings(path, None).values()]
    if any(len(rows) > _MOST_ROWS for rows in splits):
        raise DataError(f"{path} has more than {_MOST_ROWS:,} rows, the limit for a curve.")
    tables = [_numeric_columns(rows) for rows in splits]
    columns = max(tables, key=lambda each: (len(each) > 1, sum(bool(x) for x, _ in each)))
    if len(columns) < 2:
        raise DataError(
            f"{path} is no curve. It needs two columns of at least {_LEAST_ROWS} plain numbers: "
            "the anode's charge or stoichiometry, and its potential."
        )
    (_, filled), (title, potential) = _chosen(path, columns)
    is_read = np.isfinite(filled) & np.isfinite(potential)
    if half_read := int((np.isfinite(filled) != np.isfinite(potential)).sum()):
        _log.warning("%s: left out %s with only one number.", path, amount(half_read, "row"))
    filled, potential = filled[is_read], potential[is_read]
    steps = np.diff(filled)
    if not min(steps.clip(0).sum(), -steps.clip(max=0).sum()) < 0.05 * np.abs(steps).sum():
        raise DataError(
            f"The charge in {path} does not run one way. Keep only one lithiation, with the charge "
            "in the first column."
        )
    order = np.argsort(filled, kind="stable")
    return filled[order], potential[order] / (1e3 if "mV" in title else 1)


def _numeric_columns(rows: list[list[str]]) -> list[tuple[str, np.ndarray]]:
    """Each with the last two lines above its numbers as its title."""
    columns = [*zip_longest(*(row[:_MOST_COLUMNS] for row in rows), fillvalue="")]
    mark = decimal_mark([each[len(each) // 2 :] for each in columns]) or "."
    found = []
    for cells in columns:
        if (is_number := np.isfinite(values := numbers_or_nan(cells, mark))).sum() >= _LEAST_ROWS:
            above = [each for each in cells[: is_number.argmax()] if each.strip()]
            found.append((" ".join(above[-2:]), values))
    return found


def _chosen(path: Path, columns: list[tuple[str, np.ndarray]]) -> list[tuple[str, np.ndarray]]:
    charges = [each for each in columns if _CHARGE.search(each[0])]
    potentials = [each for each in columns if _POTENTIAL.search(each[0])]
    if len(columns) == 2:
        return columns[::-1] if len(potentials) == 1 and potentials[0] is columns[0] else columns
    if len(charges) != 1 or len(potentials) != 1 or charges[0] is potentials[0]:
        raise DataError(
            f"{path} has {len(columns)} columns of numbers, and their titles do not say which are "
            "the charge and the potential. Keep only those two."
        )
    return [*charges, *potentials]
