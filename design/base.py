"""What a design supplies: a controller, an experiment to try it in, and how to score it."""

import copy
from abc import ABC, abstractmethod
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

from cellwright.codegen.controller import Controller
from cellwright.common.errors import InputError
from cellwright.common.storage import digest
from cellwright.design.artifacts import Artifacts, Workshop, find_shipped
from cellwright.design.settings import Settings
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace

S = TypeVar("S", bound=Settings)


class Design(ABC, Generic[S]):
    settings_type: ClassVar[type[Settings]] = Settings
    source_digest: ClassVar[str] = ""  # of a user's own Python file
    # The metric, if any, by which a campaign compares the law with protection alone.
    limiter_alone_metric: ClassVar[str | None] = None

    def __init__(self, name: str, settings: S) -> None:
        self.name = settings.name or name
        self.settings = settings
        self.quick = False
        self._artifacts: Artifacts | None = None

    def reseeded(self, seed: int) -> Self:
        """The same controller, tuning included, with another plant."""
        return self.with_settings(seed=seed)

    def with_settings(self, **changes: Any) -> Self:
        """It keeps its tuning, whatever is changed."""
        other = copy.copy(self)
        other._artifacts = self._artifacts or self.shipped_artifacts()
        other.settings = self.settings.model_copy(update=changes)
        return other

    def files_digest(self) -> str:
        """Changes with the content of the files that the design names."""
        names = (attrgetter(key)(self.settings) for key in self.settings.file_keys)
        paths = [Path(name) for name in names if name and Path(name).is_file()]
        return digest(self.source_digest, *(path.read_bytes() for path in paths))

    def tuning_inputs(self) -> dict[str, Any] | None:
        """All that tuning depends on, as JSON values; None if there is nothing to tune."""
        return None

    def tune(self, workshop: Workshop) -> Artifacts:
        raise NotImplementedError

    def shipped_artifacts(self) -> Artifacts | None:
        inputs = self.tuning_inputs()
        return None if inputs is None else find_shipped(inputs)

    @property
    def artifacts(self) -> Artifacts:
        self._artifacts = self._artifacts or self.shipped_artifacts()
        if self._artifacts is None:
            raise InputError(
                f"{self.name} is not tuned for these settings. Run `cellwright design`."
            )
        return self._artifacts

    def ensure_tuned(self, workshop: Workshop) -> bool:
        """Brings the workshop's artifacts up to date. False if there is nothing to tune."""
        inputs = self.tuning_inputs()
        if inputs is None:
            return False
        self._artifacts = workshop.obtain(inputs, lambda: self.tune(workshop))
        return True

    @abstractmethod
    def controller(self) -> Controller: ...

    @abstractmethod
    def experiment(self, controller: Controller) -> Experiment:
        """A fresh plant, drawn from the seed."""

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        """The trace has at least one row, but may have been cut short."""
        return {}

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        """The report's charts by section; "Signals" comes first."""
        return {
            "Signals": [signal_chart(experiment, trace, name, name) for name in experiment.judged]
        }

    def new_experiment(self, controller: Controller, **particulars: Any) -> Experiment:
        settings = self.settings
        return Experiment(
            controller=controller,
            duration_s=settings.duration_s,
            budget_s=settings.budget_s or controller.sample_time_s,
            allowed_fallback_steps=settings.allowed_fallback_steps,
            faults=settings.faults,
            seed=settings.seed,
            **particulars,
        )
