"""The keys of the search for an experiment."""

from typing import Literal, Self

from pydantic import Field

from cellwright.common.sections import Section


class FisherSearch(Section):
    """The search for the inputs that reveal the most about a model's unknowns."""

    method: Literal["ipopt", "genetic"] = Field(
        "ipopt",
        description="How the inputs are found. `ipopt` uses gradients from several starting "
        "points, and `genetic` is a genetic algorithm.",
    )
    prior_spread: float = Field(
        0.0,
        ge=0,
        le=0.4,
        description="If this is above 0, the information is averaged over models whose unknowns "
        "differ from nominal by up to about this share. The limits are still kept for "
        "the nominal model only.",
    )
    starts: int = Field(
        6,
        ge=1,
        description="The number of starting points of the `ipopt` search, whose best result is "
        "kept. `--quick` uses one.",
    )
    generations: int = Field(
        2000,
        ge=1,
        description="The number of generations of the `genetic` search. `--quick` allows at most "
        "100.",
    )
    seed: int = Field(
        0,
        ge=0,
        description="The seed of the search's random choices. The design's own `seed` does not "
        "affect the search.",
    )

    def shrunk(self) -> Self:
        return self.model_copy(update={"starts": 1, "generations": min(self.generations, 100)})
