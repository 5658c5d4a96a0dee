"""What can stand beside the loop in place of a learner."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from cellwright.design.methods.residual.system import System
from cellwright.hil.companion import Sample, Update


class Oracle:
    """Tells the controller the truth when a learner would first have had a batch."""

    def __init__(self, parameters: Mapping[str, float], after_samples: int) -> None:
        self._parameters, self._left = parameters, float(after_samples)

    def observe(self, sample: Sample) -> None:
        self._left -= 1

    def work(self) -> Callable[[], Update] | None:
        if self._left > 0:
            return None
        self._left = math.inf
        return lambda: Update(parameters=self._parameters)


class Recorder:
    def __init__(self, system: System) -> None:
        self.rows: list[Any] = []
        self._row_of = system.row_of

    def observe(self, sample: Sample) -> None:
        self.rows.append(self._row_of(sample))

    def work(self) -> None:
        return None
