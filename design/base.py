"""What a design supplies: a controller, an experiment to try it in, and how to score it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

from cellwright.codegen.controller import Controller
from cellwright.design.settings import Settings
from cellwright.hil.charts import Chart
from cellwright.hil.loop import Experiment
from cellwright.hil.trace import Trace

S = TypeVar("S", bound=Settings)


class Design(ABC, Generic[S]):
    settings_type: ClassVar[type[Settings]]

    def __init__(self, name: str, settings: S) -> None:
        self.name = settings.name or name
        self.settings = settings

    @abstractmethod
    def controller(self) -> Controller: ...

    @abstractmethod
    def experiment(self, controller: Controller) -> Experiment:
        """A fresh plant, drawn from the seed."""

    @abstractmethod
    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        """The trace has at least one row, but may have been cut short."""

    @abstractmethod
    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        """The report's charts by section; "Signals" comes first."""

    def _experiment(self, controller: Controller, **particulars: Any) -> Experiment:
        settings = self.settings
        return Experiment(
            controller=controller,
            duration_s=settings.duration_s,
            budget_s=settings.budget_s or controller.sample_time_s,
            allowed_fallback_steps=settings.allowed_fallback_steps,
            **particulars,
        )
