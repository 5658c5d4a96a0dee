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


class Trace:
    """Row k holds the plant's signals at sample k and the inputs applied from then on.
    `final` holds the signals after the last row's inputs have acted.
    """

    def __init__(self, capacity: int, coded: Mapping[str, type[IntEnum]] | None = None) -> None:
        """The `coded` columns, and the status, are written out by name."""
        self._coded: dict[str, type[IntEnum]] = {"status": Status, **(coded or {})}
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

    def answered(self, name: str) -> np.ndarray:
        """A column, without the samples that an injected fault kept from the device."""
        return self[name][self["status"] != Status.no_reply]

    def with_final(self, name: str) -> np.ndarray:
        return np.append(self[name], self.final[name]) if name in self.final else self[name]

    def append(self, row: Mapping[str, float]) -> None:
        for name, value in row.items():
            if name not in self._columns:
                self._columns[name] = np.full(self._capacity, np.nan)
            self._columns[name][self._rows] = value
        self._rows += 1

    def to_csv(self) -> Iterator[str]:
        """Line by line, so that a long run needs no more memory at its end."""
        names = list(self._columns) or ["time_s", "compute_s", "response_s", "status"]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(names)
        yield text.getvalue()
        for row in range(self._rows):
            yield ",".join(self._cell(name, row) for name in names) + "\n"

    def _cell(self, name: str, row: int) -> str:
        value = float(self._columns[name][row])
        if name not in self._coded:
            return repr(value)
        return "" if np.isnan(value) else self._coded[name](int(value)).name
