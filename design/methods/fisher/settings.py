"""The keys of the search for an experiment."""

from typing import Literal, Self

from pydantic import Field

from cellwright.common.sections import Section


class FisherSearch(Section):
    method: Literal["ipopt", "genetic"] = "ipopt"
    prior_spread: float = Field(
        0.0, ge=0, le=0.4, description="Average the design over models this far from nominal"
    )
    starts: int = Field(6, ge=1, description="Of IPOPT")
    generations: int = Field(2000, ge=1, description="Of the genetic algorithm")
    seed: int = Field(0, ge=0)

    def shrunk(self) -> Self:
        return self.model_copy(update={"starts": 1, "generations": min(self.generations, 100)})
