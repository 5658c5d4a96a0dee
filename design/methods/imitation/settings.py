"""The budget and the network of imitation learning."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from cellwright.common.sections import Positive, Section


class Training(Section):
    seed: int = Field(0, ge=0, description="Draws the training episodes and the first weights")
    cloning_episodes: int = Field(500, ge=10, description="Driven by the expert")
    rounds: int = Field(10, ge=0, description="Of DAgger; 0 is cloning alone")
    round_episodes: int = Field(100, ge=1, description="Driven by the policy, in each round")
    hidden: list[Annotated[int, Field(ge=1, le=1024)]] = Field([100, 50, 10], min_length=1)
    epochs: int = Field(100, ge=1, description="In each round")
    learning_rate: Positive = Field(2e-3, description="Adam's, at the start of each round")

    def shrunk(self) -> Self:
        most = {"cloning_episodes": 60, "rounds": 2, "round_episodes": 20, "epochs": 60}
        return self.model_copy(update={k: min(v, getattr(self, k)) for k, v in most.items()})


@dataclass(frozen=True)
class Scaling:
    """The first layer sees (inputs @ mixing + offset), each clipped to ± its `reach`."""

    mixing: np.ndarray
    offset: np.ndarray
    reach: np.ndarray

    @classmethod
    def of(cls, inputs: np.ndarray) -> Self:
        """To a deviation of one. An input that does not change is ignored."""
        middle, spread = inputs.mean(axis=0), inputs.std(axis=0)
        gains = 1 / np.where(spread > 1e-6 * np.abs(middle), spread, np.inf)
        return cls(np.diag(gains), -middle * gains, np.full(len(gains), 10))
