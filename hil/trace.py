"""The record of a run has one row for each sample.

A row has `time_s` and the plant's true signals, the inputs that were applied from then on,
`compute_s`, `response_s`, the step's `status` and the controller's diagnostics. The status is
`ok`, `bad_measurement`, `solver_failed`, `bad_output`, `outside_domain` or `safety_trip`, as in the
C API. `solver_status` is 0 if the problem was solved.

Protection adds its tier as `protection`, its `diagnosis`, and each output as the law gave it, as
`requested_*`. It also adds `voltage_room_V` or `temperature_room_K`, which is how far inside its
limit the reading was forecast to stay under the law's own command.

A run with faults adds each reading as it was sent (`measured_*`), each output as it was answered
(`commanded_*`), the strikes of each fault (`fault_0` and so on) and `safe_state_announced`. A
sample on which the target took no step has the status `no_reply`.
"""

import csv
import io
from collections.abc import Iterator, Mapping
from enum import IntEnum

import numpy as np

from cellwright.codegen.controller import Status

_MOST_WAITING = 1024


class Trace:
    """Row k holds the plant's signals at sample k and the inputs applied from then on.
    `final` holds the signals after the last row's inputs have acted.
    """

    def __init__(
        self, capacity: int, coded: Mapping[str, type[IntEnum]] | None = None, compact: bool = False
    ) -> None:
        """The `coded` columns, and the status, are written out by name. A `compact` one is in
        single precision."""
        self._type = np.float32 if compact else np.float64
        self._names: tuple[str, ...] = ()
        self._waiting: list[list[float]] = []  # rows of those, since columns are slow to fill
        self._coded: dict[str, type[IntEnum]] = {"status": Status, **(coded or {})}
        self.final: dict[str, float] = {}
        self._capacity = capacity
        self._columns: dict[str, np.ndarray] = {}
        self._rows = 0

    def __len__(self) -> int:
        return self._rows + len(self._waiting)

    def __contains__(self, name: str) -> bool:
        return name in self._columns or name in self._names

    def __getitem__(self, name: str) -> np.ndarray:
        self._fill()
        return self._columns[name][: self._rows] if self._rows else np.empty(0)

    def answered(self, name: str) -> np.ndarray:
        """A column, without the samples that an injected fault kept from the device."""
        return self[name][self["status"] != Status.no_reply]

    def with_final(self, name: str) -> np.ndarray:
        return np.append(self[name], self.final[name]) if name in self.final else self[name]

    def append(self, row: Mapping[str, float]) -> None:
        if (names := tuple(row)) != self._names or len(self._waiting) == _MOST_WAITING:
            self._fill()
            self._names = names
        self._waiting.append([*row.values()])

    def _fill(self) -> None:
        if not self._waiting:
            return
        end = self._rows + len(self._waiting)
        for name, values in zip(self._names, np.array(self._waiting, float).T, strict=True):
            if name not in self._columns:
                self._columns[name] = np.full(self._capacity, np.nan, self._type)
            self._columns[name][self._rows : end] = values
        self._rows, self._waiting = end, []

    def to_csv(self) -> Iterator[str]:
        """Line by line, so that a long run needs no more memory at its end."""
        self._fill()
        names = list(self._columns) or ["time_s", "compute_s", "response_s", "status"]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(names)
        yield text.getvalue()
        for first in range(0, self._rows, _MOST_WAITING):
            columns = (self._cells(name, self[name][first:][:_MOST_WAITING]) for name in names)
            yield from (",".join(row) + "\n" for row in zip(*columns, strict=True))

    def _cells(self, name: str, values: np.ndarray) -> Iterator[str]:
        if name not in self._coded:
            return map(repr if self._type is np.float64 else "{:.8g}".format, values.tolist())
        return ("" if np.isnan(x) else self._coded[name](int(x)).name for x in values)
