"""The keys of a study."""

from typing import Any, Literal, Self

from pydantic import Field

from cellwright.common.sections import NonNegative, Section
from cellwright.design.settings import Settings

Acquisition = Literal["ei", "pi", "lcb", "random"]

_QUICK_TRIALS = 14


class Tuning(Section):
    """The Bayesian optimisation that tunes the controller's run-time parameters."""

    trials: int = Field(
        60,
        ge=1,
        le=2000,
        description="The number of settings that are tried. `--quick` allows at most 14.",
    )
    acquisition: Acquisition = Field(
        "ei",
        description="How the next trial is chosen. `ei` is expected improvement, `pi` is "
        "probability of improvement, `lcb` is the lower confidence bound with β = 4, "
        "and `random` is random search.",
    )
    constrained: bool = Field(
        True,
        description="If true, violations of the limits are modelled apart from the objective, and "
        "only a setting that was safe in its trial is recommended. If false, the "
        "objective alone decides.",
    )
    batch: int = Field(
        1,
        ge=1,
        le=64,
        description="The number of trials that are proposed together, so that they can run in "
        "parallel on `--jobs` or `--scheduler`.",
    )
    noise: NonNegative = Field(
        0.0,
        description="The standard deviation of the objective, as a share of its value. The tuner "
        "expects this much noise, and it is also added to simulated trials.",
    )
    plants: int = Field(
        1,
        ge=1,
        le=100,
        description="The number of seeded plants that each trial runs on. A trial is scored by "
        "their mean objective and their worst violations.",
    )

    def as_inputs(self) -> dict[str, Any]:
        """Other keys count only when they are set, so that stored tunings are still found."""
        always = {"trials", "acquisition", "constrained", "batch", "noise"}
        usual = Tuning().model_dump(exclude=always).items()
        return {k: v for k, v in self.model_dump().items() if (k, v) not in usual}

    def shrunk(self) -> Self:
        return self.model_copy(update={"trials": min(self.trials, _QUICK_TRIALS)})


class TunedSettings(Settings):
    """The keys of a `TunedDesign`, which are those of every design and those of its tuning."""

    tuned: bool = Field(
        True,
        description="If false, nothing is tuned, and the controller runs with its untuned values.",
    )
    tuning: Tuning = Tuning()
