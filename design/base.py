"""What a design supplies: a controller, an experiment to try it in, and how to score it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, TypeVar

from cellwright.codegen.controller import Controller
from cellwright.common.storage import digest
from cellwright.design.artifacts import Artifacts
from cellwright.design.method import Method
from cellwright.design.settings import Settings
from cellwright.hil.comparison import TradeOff
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.charts import Chart
from cellwright.hil.report.pages import signal_chart
from cellwright.hil.trace import Trace
from cellwright.plant.battery import CellLimits
from cellwright.plant.cells.full_circuit import FullCell

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class LogReview:
    """What a design holds a replayed log against. A subclass adds findings of the design's own."""

    limits: CellLimits
    model: FullCell | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)  # for the replay
    tests_the_cell: ClassVar[bool] = False  # whether those tell if the log is of the design's cell

    def metrics(self, trace: Trace) -> dict[str, Any]:
        return {}

    def warnings(self, metrics: Mapping[str, Any]) -> list[str]:
        return []

    def charts(self, trace: Trace) -> list[Chart]:
        return []


class Design(ABC, Generic[S]):
    """A controller together with its test. Your Python file must define exactly one subclass.

    Define `controller()` and `experiment()`, and if you like `metrics()` and `methods()`. Set
    `settings_type` to your subclass of `Settings`, and read its values from `self.settings`. Make
    the experiment with `new_experiment()`.
    """

    settings_type: ClassVar[type[Settings]] = Settings
    _source: ClassVar[bytes] = b""  # of a user's own Python file
    # The metric, if any, by which a campaign compares the law with protection alone.
    limiter_alone_metric: ClassVar[str | None] = None
    # The one by which `compare` ranks the values of its key `law`; the lower the better.
    compared_metric: str | None = None
    also_compared: ClassVar[Mapping[str, Literal["lower", "higher"]]] = {}  # by which is better
    # Two that pull against each other, as the run-time parameters named here are shifted together.
    trade_off: ClassVar[tuple[TradeOff, tuple[str, ...]] | None] = None

    def __init__(self, name: str, settings: S) -> None:
        self.name = settings.name or name
        self.settings = settings
        self._artifacts: dict[str, Artifacts] = {}  # by method; Combined keeps them

    def methods(self) -> Sequence[Method]:
        """Each is applied to what the design and the methods before it have made. There may be one
        of each kind, and `Imitation` must follow any estimator or `LearnedResidual`.
        """
        return ()

    def files(self) -> dict[str, Path]:
        """Those that the design names, by their keys."""
        names = {key: attrgetter(key)(self.settings) for key in self.settings.file_keys}
        return {key: Path(name) for key, name in names.items() if name and Path(name).is_file()}

    def files_digest(self, with_source: bool = True) -> str:
        """Changes with the content of those files."""
        paths = self.files().values()
        source = digest(self._source) if self._source and with_source else ""
        return digest(source, *(path.read_bytes() for path in paths))

    @abstractmethod
    def controller(self) -> Controller:
        """What goes into the firmware."""

    @abstractmethod
    def experiment(self, controller: Controller) -> Experiment:
        """A run against a fresh plant, which is drawn from `self.settings.seed`."""

    def metrics(self, experiment: Experiment, trace: Trace) -> dict[str, Any]:
        """Figures to print and store. `trace[name]` has a value for each sample, of which there is
        at least one. The run may have been cut short.
        """
        return {}

    def charts(self, experiment: Experiment, trace: Trace) -> dict[str, list[Chart]]:
        """The report's charts by section; "Signals" comes first."""
        return {
            "Signals": [signal_chart(experiment, trace, name, name) for name in experiment.judged]
        }

    def cell_identity(self) -> str:
        """For a controller that names no `cell` of its own."""
        return ""

    def log_review(self, controller: Controller) -> LogReview:
        """It is given what `controller()` made, and may refuse a replay."""
        given = self.settings.model_dump(exclude_none=True).get("limits")
        return LogReview(CellLimits.model_construct(**given if isinstance(given, dict) else {}))

    def repeated_laws(self) -> set[str]:
        """Those that a comparison leaves out, since with these keys each is the same as another."""
        return set()

    def ideal_trace(self) -> Trace | None:
        """The seed's plant under a controller that is told all about it, as a yardstick."""
        return None

    def spared_sensors(self, experiment: Experiment, healthy: Trace) -> set[str]:
        """Those that an FMEA need not try, since others stand for them. It may name outputs too."""
        return set()

    def new_experiment(self, controller: Controller, **particulars: Any) -> Experiment:
        """Takes the run's length, budget, seed and faults from the design's keys, and these
        keywords.

        - `plant` is any object with three methods. `signals()` returns the true values by name, and
          `measure()` returns a reading for each measurement. `advance(inputs, duration_s)`
          simulates one sample, with the controller's outputs by name.
        - `limits` is a tuple of `Limit`, and `goal` is a `Limit` within which the run must end.
        - `preview(stages, stage_s)` is needed if the controller has previews. It returns an array
          with a row for each stage and a column for each preview.
        """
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
