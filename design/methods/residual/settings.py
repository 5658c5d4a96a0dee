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
    """The neural network that learns the error of the controller's model."""

    preset: Literal["safe", "thesis"] = Field(
        "safe",
        description='With "safe", a network is used only while it predicts better than the model '
        'alone. With "thesis", which only built-in designs have, it is trained as by Kula and '
        "McCauley (2026), without those safeguards.",
    )
    export: Literal["online", "frozen", "libtorch"] = Field(
        "online",
        description='With "online", the host trains the network during the run. With "frozen" '
        '(plain C) or "libtorch" (the native target only), it is trained once beforehand, on a '
        "run of this design, and does not learn afterwards.",
    )
    module: str | None = Field(
        None,
        description="The path of a Python file whose function residual() returns a PyTorch "
        'module, which replaces the trained network and needs export = "libtorch". If it is left '
        "out, Cellwright trains its own network.",
    )
    width: int | None = Field(
        None,
        ge=1,
        le=256,
        description="The number of units in each of the two hidden layers. If it is left out, the "
        "safe preset has 32 in the thermal designs, 8 in tanks and 16 in a design of your own.",
    )
    epochs: int | None = Field(
        None,
        ge=1,
        description="The number of passes over the data in each training. If it is left out, the "
        "safe preset takes 200.",
    )
    learning_rate: Positive | None = Field(
        None,
        description="The learning rate of the optimiser, AdamW. If it is left out, the safe "
        "preset has 0.02 in tanks and 0.01 in other designs.",
    )
    least_drift: Positive | None = Field(
        None,
        description="The safe preset trains no network while the model's prediction drifts from "
        "the measurements more slowly than this, in the first state's unit per second. If it is "
        "left out, it is 0.002 K/s in the thermal designs, 0.01 m/s in tanks, and otherwise 0.01 "
        "% of the first state's range in each sample.",
    )

    @model_validator(mode="after")
    def _module_needs_libtorch(self) -> Self:
        if self.module and self.export != "libtorch":
            raise ValueError('module needs export = "libtorch". Set that, or remove module')
        return self

    def changes(self) -> dict[str, Any]:
        keys = {"width", "epochs", "learning_rate", "least_drift"}
        return self.model_dump(include=keys, exclude_none=True)
