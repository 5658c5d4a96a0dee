"""A file of two columns: how much lithium an electrode holds, in any unit, and its potential."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers.numbers import decimal_mark, numbers_or_nan
from cellwright.lab.readers.rows import refusing_damage, splittings

_LEAST_ROWS, _MOST_ROWS = 20, 200_000
_POTENTIAL = re.compile(r"(?i)volt|potential|^(ocp|ocv|ewe|u|e|v)\b")


def read_curve(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """In rising order of the first, with the second in volts. Titles are optional. Without one that
    names the potential, that is the second column."""
    with refusing_damage(path, "file"):
        splits = [[*islice(each(), _MOST_ROWS + 1)] for each in splittings(path, None).values()]
    if any(len(rows) > _MOST_ROWS for rows in splits):
        raise DataError(f"{path} has more than {_MOST_ROWS:,} rows, the limit for a curve.")
    titles, values = max(map(_two_columns, splits), key=lambda each: len(each[1]))
    if len(values) < _LEAST_ROWS:
        raise DataError(
            f"{path} is no curve. It needs at least {_LEAST_ROWS} rows of two numbers each: the "
            "anode's charge or stoichiometry, and its potential."
        )
    if titles and _POTENTIAL.search(titles[0]) and not _POTENTIAL.search(titles[1]):
        titles, values = titles[::-1], values[:, ::-1]
    filled, potential = values.T
    steps = np.diff(filled)
    if not min(steps.clip(0).sum(), -steps.clip(max=0).sum()) < 0.05 * np.ptp(filled):
        raise DataError(
            f"The charge in {path} does not run one way. Keep only one lithiation, with the charge "
            "in the first column."
        )
    order = np.argsort(filled, kind="stable")
    return filled[order], potential[order] / (1e3 if titles and "mV" in titles[1] else 1)


def _two_columns(rows: list[list[str]]) -> tuple[list[str], np.ndarray]:
    """The titles, if there are any, and the rows of numbers."""
    pairs = [cells for row in rows if len(cells := [x for x in row if x.strip()]) == 2]
    columns = [[each[k] for each in pairs] for k in range(2)]
    mark = decimal_mark([each[len(each) // 2 :] for each in columns]) or "."
    values = np.transpose([numbers_or_nan(each, mark) for each in columns]).reshape(-1, 2)
    is_data = np.isfinite(values).all(axis=1)
    first = int(is_data.argmax()) if is_data.any() else 0
    return [" ".join(each[:first][-2:]) for each in columns] * bool(first), values[is_data]
