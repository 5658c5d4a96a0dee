"""What a law knew at each sample, worked out on the host from what crossed the link."""

from functools import lru_cache

import casadi as ca
import numpy as np

from cellwright.codegen.native import compiled
from cellwright.codegen.observer import Observing
from cellwright.codegen.symbolic import call_on_heads, stays_whole
from cellwright.hil.experiment import Experiment


@lru_cache(maxsize=2)
def _quick(observer: ca.Function) -> ca.Function:
    """One that loops over copies of a model is too slow to interpret."""
    return compiled({"observer": observer})["observer"]


class Witness:
    """Call `see` once a sample. It evaluates the function that the device's observer is made of."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, controller = experiment, experiment.controller
        assert isinstance(controller.law, Observing)
        self._observer = observer = controller.law.observer
        if observer:
            whole = stays_whole(observer.function)
            self._function = _quick(observer.function) if whole else observer.function
            self._memory = ca.DM.zeros(observer.memory.size)
        self._last = ca.DM([each.safe for each in controller.outputs])

    def see(
        self, measurements: np.ndarray, preview: np.ndarray, outputs: np.ndarray
    ) -> list[ca.DM]:
        """What the law knows, the preview, the outputs before, and the parameters."""
        controller, last = self._experiment.controller, self._last
        parameters = ca.DM(controller.parameter_values(self._experiment.parameters))
        lowest, highest = np.transpose([each.valid for each in controller.measurements])
        valid = (lowest <= measurements) & (measurements <= highest)
        known, self._last = ca.DM(np.where(valid, measurements, np.nan)), ca.DM(outputs)
        if self._observer:
            later = call_on_heads(self._function, self._memory, known, last, parameters)[0]
            self._memory = later if later.is_regular() else self._memory
            known = self._observer.given.packed(**self._observer.memory.unpacked(self._memory))
        return [known, ca.DM(preview.ravel().astype(float)), last, parameters]
