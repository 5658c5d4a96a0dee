"""What a method is: a part that works something out offline, and then changes a design."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from cellwright.codegen.controller import Controller
from cellwright.codegen.mpc import Mpc
from cellwright.common.errors import InputError
from cellwright.design.artifacts import Artifacts, Identity, Workshop
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart
from cellwright.hil.trace import Trace

if TYPE_CHECKING:
    from cellwright.design.combined import Combined

# As users' files call them. An edit within a call of one is no edit to the others.
PUBLIC_NAMES = {
    "BayesianTuning",
    "CellEstimation",
    "Estimation",
    "FisherDesign",
    "Imitation",
    "LearnedResidual",
}

Sections = dict[str, list[Chart]]


@dataclass(frozen=True, kw_only=True)
class Method:
    """`design` is always the design with the earlier methods alone. `found` is what `make` gave,
    and is empty for a method that stores nothing.
    """

    name: ClassVar[str]
    runs_the_design: ClassVar[bool] = True  # so what it stores depends on the earlier methods
    needs_an_mpc: ClassVar[bool] = False
    replaces_the_mpc: ClassVar[bool] = False

    # A design that knows exactly what the method's work rests on can say so.
    identify: Callable[[Any], Identity] | None = None

    def shrunk(self) -> Self:
        """With the budgets of --quick."""
        return self

    def inputs(self, design: "Combined") -> dict[str, Any] | None:
        """Its own inputs, as JSON values; None if it stores nothing."""
        return None

    def recover(self, identity: Identity, workshop: Workshop) -> None:
        """Before work starts, brings any that can serve to where it will be looked for."""

    def make(self, design: "Combined", workshop: Workshop, folder: Path) -> Artifacts:
        """Work in progress goes in `folder`, from which it resumes."""
        raise NotImplementedError

    def effect(self, found: Artifacts) -> Any:
        """All that later methods see of it, if that is less than its inputs."""
        return None

    def controller(self, controller: Controller, found: Artifacts) -> Controller:
        return controller

    def equip(self, experiment: Experiment, found: Artifacts) -> None:
        """Changes the experiment in place. Its controller is the one that will run."""

    def metrics(self, experiment: Experiment, trace: Trace, found: Artifacts) -> dict[str, Any]:
        return {}

    def charts(self, experiment: Experiment, trace: Trace, found: Artifacts) -> Sections:
        return {}

    def _mpc(self, controller: Controller) -> Mpc:
        if not isinstance(controller.law, Mpc):
            raise InputError(f"{type(self).__name__} needs a law that is an Mpc.")
        return controller.law

    def _expect(self, **kinds: Any) -> None:
        for name, kind in kinds.items():
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}.")
