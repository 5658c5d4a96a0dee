"""What a run is made of: a controller, a plant, limits and faults."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Protocol

import numpy as np

from cellwright.codegen.controller import Controller
from cellwright.common.errors import InputError, check_several, choices
from cellwright.hil.companion import Companion
from cellwright.hil.faults.kinds import Fault, check_faults, samples_in
from cellwright.hil.trace import Trace

if TYPE_CHECKING:
    from cellwright.hil.goals import Goal


class Plant(Protocol):
    def signals(self) -> Mapping[str, float]:
        """The true values now, which are traced and held against the limits."""

    def measure(self) -> Mapping[str, float]:
        """What the sensors read now. Called once a sample."""

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None: ...


class Power(IntEnum):
    """Of the processor. It takes no step unless it is on."""

    on = 0
    asleep = 1
    off = 2  # so only its saved block is left
    updating = 3  # and of that, only what lasts for the battery's life


class HostedPlant(ABC):
    """A plant that holds something, such as a process, for the length of a run."""

    @abstractmethod
    def running(self) -> AbstractContextManager[None]: ...


def beside_its_command(signal: str) -> str:
    """The trace's column for a limited signal of the plant that has an output's name."""
    return f"plant_{signal}"


@dataclass(frozen=True)
class Limit:
    """An operating limit on the plant's true `signal`, from `lower` to `upper`.

    The verdict fails if the signal passes it by more than `tolerance`. If an output has the same
    name, the trace keeps the plant's value under "plant_" and that name.
    """

    signal: str
    lower: float = -math.inf
    upper: float = math.inf
    tolerance: float = 0.0
    peak: str | None = None  # the signal's furthest value between samples, if the plant traces it
    unseen: bool = field(default=False, kw_only=True)  # by any sensor, so only the law can keep it
    start: str = field(default="", kw_only=True)  # a signal that is 0 until a goal is pursued

    def values(self, trace: Trace) -> np.ndarray:
        name = self.peak or self.signal
        if beside_its_command(name) in trace:
            return np.append(trace[beside_its_command(name)], trace.final.get(name, []))
        if len(trace) and name not in trace:
            raise InputError(
                f"A Limit names {name!r}, which the plant's signals() does not give. "
                f"{choices(name, trace.final)}"
            )
        return trace.with_final(name)

    def excess(self, trace: Trace) -> np.ndarray:
        """How far beyond the limit each value is; negative is inside."""
        values = self.values(trace)
        with np.errstate(invalid="ignore"):  # a plant that has run away may be infinite
            return np.maximum(self.lower - values, values - self.upper)


@dataclass
class Experiment:
    """One run of a controller against a plant. Make it with `Design.new_experiment`."""

    controller: Controller
    plant: Plant
    duration_s: float
    budget_s: float
    limits: tuple[Limit, ...] = ()
    preview: Callable[[int, float], np.ndarray] | None = None  # of (stages, stage_s), a row each
    parameters: Mapping[str, float] = field(default_factory=dict)
    allowed_fallback_steps: int = 0
    companion: Companion | None = None
    until: Callable[[Mapping[str, float]], bool] | None = None  # by signals and diagnostics
    faults: Sequence[Fault] = ()
    seed: int = 0  # of the faults
    recorded: bool = False  # the plant is a log, which ignores the outputs
    resumes: Collection[int] = ()  # the samples before which some are missing from that
    goal: "Limit | Goal | None" = None  # a Limit says where the run must end
    goal_s: float = 0.0  # a shorter run may end on its way there
    told: Callable[[], Mapping[str, float]] | None = None  # parameters that change during the run
    power: Callable[[], Power] | None = None  # without it, the processor is always on
    shown: tuple[str, ...] = ()  # the signals that a report of several runs draws, if not all
    unjudged: tuple[str, ...] = ()  # what the verdict cannot vouch for, each with its reason

    def __post_init__(self) -> None:
        check_several("limits", self.limits)
        check_faults(self.faults, self.controller, self.duration_s)

    @property
    def judged(self) -> dict[str, tuple[float, float]]:
        """The range of each input, then of each signal that has a limit."""
        ranges = {output.name: output.range for output in self.controller.outputs}
        return ranges | {limit.signal: (limit.lower, limit.upper) for limit in self.limits}

    @property
    def overlaid(self) -> dict[str, tuple[float, float]]:
        judged, anywhere = self.judged, (-math.inf, math.inf)
        return {name: judged.get(name, anywhere) for name in self.shown or judged}

    @property
    def steps(self) -> int:
        return samples_in(self.duration_s, self.controller.sample_time_s)
