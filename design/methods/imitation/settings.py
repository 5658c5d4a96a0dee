"""The budget and the network of imitation learning."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from cellwright.common.sections import Positive, Section


class Training(Section):
    """The training of the network, by behavioural cloning and then DAgger."""

    seed: int = Field(
        0,
        ge=0,
        description="The seed that draws the training episodes and the network's first weights.",
    )
    cloning_episodes: int = Field(
        500,
        ge=10,
        description="The number of episodes that the MPC drives, on which the network is first "
        "trained.",
    )
    rounds: int = Field(
        10,
        ge=0,
        description="The number of rounds of DAgger, in which the network drives and the MPC says "
        "what it would have done. With 0, the network learns by behavioural cloning "
        "alone.",
    )
    round_episodes: int = Field(
        100, ge=1, description="The number of episodes that the network drives in each round."
    )
    hidden: list[Annotated[int, Field(ge=1, le=1024)]] = Field(
        [100, 50, 10],
        min_length=1,
        description="The number of neurons in each hidden layer of the network.",
    )
    epochs: int = Field(
        100, ge=1, description="The number of passes over the training data in each round."
    )
    learning_rate: Positive = Field(
        2e-3,
        description="The learning rate of the Adam optimiser at the start of each round. It falls "
        "to zero on a cosine schedule.",
    )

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
