"""The record of a run: one row for each sample."""

import csv
import io
from collections.abc import Mapping

import numpy as np

from cellwright.codegen.controller import Status


class Trace:
    """Row k holds the plant's signals at sample k and the inputs applied from then on.
    `final` holds the signals after the last row's inputs have acted.
    """

    def __init__(self, capacity: int) -> None:
        self.final: dict[str, float] = {}
        self._capacity = capacity
        self._columns: dict[str, np.ndarray] = {}
        self._rows = 0

    def __len__(self) -> int:
        return self._rows

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[name][: self._rows] if self._rows else np.empty(0)

    def with_final(self, name: str) -> np.ndarray:
        return np.append(self[name], self.final[name]) if name in self.final else self[name]

    def append(self, row: Mapping[str, float]) -> None:
        if not self._columns:
            self._columns = {name: np.full(self._capacity, np.nan) for name in row}
        for name, value in row.items():
            self._columns[name][self._rows] = value
        self._rows += 1

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        names = list(self._columns) or ["time_s", "compute_s", "response_s", "status"]
        writer.writerow(names)
        for row in range(self._rows):
            values = ((name, float(self._columns[name][row])) for name in names)
            writer.writerow(Status(int(v)).name if n == "status" else v for n, v in values)
        return text.getvalue()
