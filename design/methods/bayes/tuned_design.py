"""A design that is given Bayesian tuning, and applies the result itself."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, TypeVar

from cellwright.design.artifacts import Identity
from cellwright.design.base import Design
from cellwright.design.method import Method
from cellwright.design.methods.bayes.settings import TunedSettings
from cellwright.design.methods.bayes.study import BayesianTuning
from cellwright.design.methods.bayes.tuner import Setting
from cellwright.design.settings import Settings
from cellwright.hil.experiment import Experiment
from cellwright.hil.trace import Trace

S = TypeVar("S", bound=TunedSettings)


class _Unapplied(BayesianTuning):
    controller, equip, metrics = Method.controller, Method.equip, Method.metrics


class TunedDesign(Design[S]):
    """A `Design` with Bayesian tuning built in, whose own code applies the result.

    Also define `bounds()`, `first_settings()` and `score()`, and start the controller's parameters
    at the values in `self.setting`. Its tuning is stored directly in `artifacts/`, and any edit to
    its Python file tunes it again. To add methods, return them after those of `super().methods()`.
    """

    settings_type: ClassVar[type[Settings]] = TunedSettings
    wishes: ClassVar[int] = 0  # as Tuner takes them

    @abstractmethod
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The run-time parameters to tune."""

    @abstractmethod
    def first_settings(self) -> list[Setting]:
        """The untuned values, then any others that are worth trying first."""

    @abstractmethod
    def score(self, experiment: Experiment, trace: Trace) -> tuple[float, Sequence[float]]:
        """The objective, to be made small, and the violations, which are positive if unsafe."""

    @property
    def setting(self) -> Setting:
        found = self._artifacts.get(BayesianTuning.name)
        return (
            found.record["setting"] if found and self.settings.tuned else self.first_settings()[0]
        )

    def methods(self) -> Sequence[Method]:
        if not self.settings.tuned:
            return []
        # By the whole file, unless it holds other methods whose edits must not count.
        identify = self._identify if type(self).methods is TunedDesign.methods else None
        given = self.bounds(), self.score, self.settings.tuning, self.first_settings()
        return [_Unapplied(*given, wishes=self.wishes, identify=identify)]

    def _identify(self, method: BayesianTuning) -> Identity:
        label, model = type(self).__name__, [self.files_digest()]
        return Identity(method.labelled_inputs(label, model, self.settings))
