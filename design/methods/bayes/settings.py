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
        """Other keys count only when they are set, so that stored tunings are still found."""
        always = {"trials", "acquisition", "constrained", "batch", "noise"}
        usual = Tuning().model_dump(exclude=always).items()
        return {k: v for k, v in self.model_dump().items() if (k, v) not in usual}

    def shrunk(self) -> Self:
        return self.model_copy(update={"trials": min(self.trials, _QUICK_TRIALS)})


class TunedSettings(Settings):
    tuned: bool = Field(True, description="false runs the controller with its first values")
    tuning: Tuning = Tuning()
