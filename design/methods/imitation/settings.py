"""The budget and the network of imitation learning."""

from typing import Annotated, Self

from pydantic import Field

from cellwright.common.sections import Positive, Section


class Training(Section):
    seed: int = Field(0, ge=0, description="Draws the training episodes and the first weights")
    cloning_episodes: int = Field(500, ge=10, description="Driven by the expert")
    rounds: int = Field(10, ge=0, description="Of DAgger; 0 is cloning alone")
    round_episodes: int = Field(100, ge=1, description="Driven by the policy, in each round")
    episode_steps: int = Field(50, ge=1)
    hidden: list[Annotated[int, Field(ge=1, le=1024)]] = Field([100, 50, 10], min_length=1)
    epochs: int = Field(100, ge=1, description="In each round")
    learning_rate: Positive = Field(2e-3, description="Adam's, at the start of each round")

    def shrunk(self) -> Self:
        most = {"cloning_episodes": 60, "rounds": 2, "round_episodes": 20, "epochs": 60}
        return self.model_copy(update={k: min(v, getattr(self, k)) for k, v in most.items()})
