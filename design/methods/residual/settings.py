"""The keys of a design with a residual network, and the recipe that they resolve to."""

from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from cellwright.common.sections import Positive, Section


@dataclass(frozen=True)
class Recipe:
    """The thesis's hyperparameters (its table 3.5), and what the safeguards add."""

    loss: Literal["derivative", "trajectory"]
    safe: bool
    width: int
    learning_rate: float
    batch: int
    epochs: int
    weight_decay: float
    window: int  # samples between teacher forcings
    confidence: float = 0.0  # the safeguards estimate it instead
    jacobian_weight: float = 0.0
    prediction_noise: float = 0.0
    error_threshold: float = 0.0
    error_growth: float = 1.0
    gradient_limit: float | None = None
    smoothing: int | None = None  # the Savitzky-Golay window
    least_drift: float = 0.0  # worth learning, in state units a second


class ResidualSettings(Section):
    preset: Literal["safe", "thesis"] = Field("safe", description="thesis has no safeguards")
    export: Literal["online", "frozen", "libtorch"] = Field(
        "online", description="frozen and libtorch are trained offline, on this scenario"
    )
    module: str | None = Field(
        None, description="With libtorch: a Python file whose residual() returns your own module"
    )
    width: int | None = Field(None, ge=1, le=256, description="Of both hidden layers")
    epochs: int | None = Field(None, ge=1)
    learning_rate: Positive | None = None
    least_drift: Positive | None = Field(
        None, description="A nominal model that drifts less a second is left alone"
    )

    @model_validator(mode="after")
    def _module_needs_libtorch(self) -> Self:
        if self.module and self.export != "libtorch":
            raise ValueError('module needs export = "libtorch"')
        return self

    def changes(self) -> dict[str, Any]:
        keys = {"width", "epochs", "learning_rate", "least_drift"}
        return self.model_dump(include=keys, exclude_none=True)
