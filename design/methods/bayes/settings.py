"""The keys of a study."""

from typing import Any, Literal, Self

from pydantic import Field

from cellwright.common.sections import NonNegative, Section
from cellwright.design.settings import Settings

Acquisition = Literal["ei", "pi", "lcb", "random"]

_QUICK_TRIALS = 14


class Tuning(Section):
    trials: int = Field(60, ge=1, le=2000)
    acquisition: Acquisition = Field(
        "ei", description="Expected improvement, its probability, or the confidence bound"
    )
    constrained: bool = Field(
        True, description="Model violations apart, and recommend only what was seen to be safe"
    )
    batch: int = Field(1, ge=1, le=64, description="Trials that are proposed, and run, together")
    noise: NonNegative = Field(0.0, description="The objective's deviation, as a share of it")
    plants: int = Field(1, ge=1, le=100, description="Seeded plants that each trial is scored on")

    def as_inputs(self) -> dict[str, Any]:
        """A key that came later is left out at its default, so that stored tunings are found."""
        return self.model_dump(exclude={"plants"} if self.plants == 1 else None)

    def shrunk(self) -> Self:
        return self.model_copy(update={"trials": min(self.trials, _QUICK_TRIALS)})


class TunedSettings(Settings):
    tuned: bool = Field(True, description="false runs the controller with its first values")
    tuning: Tuning = Tuning()
