"""How one cell differs from its parameters, and the ranges that such cells are drawn from."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from pydantic import AfterValidator, Field

from cellwright.common.sections import Section

T = TypeVar("T")


class Ageing(NamedTuple):
    """Numbers, or symbols. The defaults are the cell as its parameters describe it."""

    anode_lost: Any = 0.0
    lithium_lost: Any = 0.0
    anode_kinetics: Any = 1.0
    anode_diffusion: Any = 1.0
    contact_ohm_Ah: Any = 0.0
    cooling: Any = 1.0
    cathode_lost: Any = 0.0
    cathode_kinetics: Any = 1.0
    cathode_diffusion: Any = 1.0
    anode_shift_V: Any = 0.0
    cathode_shift_V: Any = 0.0


def _ordered(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError(f"the lower end must come first, as in {ends[::-1]}")
    return ends


Share = Annotated[float, Field(ge=0, le=0.5)]
Factor = Annotated[float, Field(ge=0.05, le=5)]
Resistance = Annotated[float, Field(ge=0, le=0.5)]
Shift = Annotated[float, Field(ge=-0.1, le=0.1)]
Ends = Annotated[list[T], Field(min_length=2, max_length=2), AfterValidator(_ordered)]


class Population(Section):
    """The ranges that aged cells are drawn from uniformly, for tuning and for each run."""

    # Its anode is the fullest and the slowest, it stays cold, and its voltage gives least warning.
    WORST: ClassVar[tuple[int, ...]] = (1, 0, 0, 0, 0, 1)

    anode_lost: Ends[Share] = Field(
        [0.0, 0.1],
        description="The lowest and the highest share of the anode's active material that is lost.",
    )
    lithium_lost: Ends[Share] = Field(
        [0.0, 0.1],
        description="The lowest and the highest share of the cell's lithium that is lost.",
    )
    anode_kinetics: Ends[Factor] = Field(
        [0.7, 1.0],
        description="The lowest and the highest factor on the anode's exchange current density.",
    )
    anode_diffusion: Ends[Factor] = Field(
        [0.7, 1.0],
        description="The lowest and the highest factor on the diffusivity in the anode's "
        "particles.",
    )
    contact_ohm_Ah: Ends[Resistance] = Field(
        [0.0, 0.02],
        description="The lowest and the highest added contact resistance, multiplied by the "
        "nominal capacity.",
    )
    cooling: Ends[Factor] = Field(
        [0.8, 1.2],
        description="The lowest and the highest factor on the heat transfer coefficient.",
    )

    def draw(self, rng: np.random.Generator) -> Ageing:
        return self.at(rng.random(len(self.WORST)))

    def at(self, shares: Any) -> Ageing:
        """For each key, that share of the way from its least to its most."""
        pairs = zip(self, shares, strict=True)
        return Ageing(**{k: float(low + share * (high - low)) for (k, (low, high)), share in pairs})

    def corners(self) -> Iterator[Ageing]:
        return map(self.at, product((0, 1), repeat=len(self.WORST)))

    @property
    def middle(self) -> Ageing:
        return self.at([0.5] * len(self.WORST))

    @property
    def worst(self) -> Ageing:
        return self.at(self.WORST)


class Particulars(Section):
    """Fixed values for the simulated cell, of which the controller is not told."""

    anode_lost: Share | None = Field(
        None,
        description="The share of the anode's active material that is lost. If left out, the seed "
        "draws it from `cells.anode_lost`.",
    )
    lithium_lost: Share | None = Field(
        None,
        description="The share of the cell's lithium that is lost. If left out, the seed draws it "
        "from `cells.lithium_lost`.",
    )
    anode_kinetics: Factor | None = Field(
        None,
        description="The factor on the anode's exchange current density. If left out, the seed "
        "draws it from `cells.anode_kinetics`.",
    )
    anode_diffusion: Factor | None = Field(
        None,
        description="The factor on the diffusivity in the anode's particles. If left out, the "
        "seed draws it from `cells.anode_diffusion`.",
    )
    contact_ohm_Ah: Resistance | None = Field(
        None,
        description="The added contact resistance, multiplied by the nominal capacity. If left "
        "out, the seed draws it from `cells.contact_ohm_Ah`.",
    )
    cooling: Factor | None = Field(
        None,
        description="The factor on the heat transfer coefficient. If left out, the seed draws it "
        "from `cells.cooling`.",
    )
    cathode_lost: Share | None = Field(
        None,
        description="The share of the cathode's active material that is lost. If left out, none "
        "is.",
    )
    cathode_kinetics: Factor | None = Field(
        None,
        description="The factor on the cathode's exchange current density. If left out, it is 1.",
    )
    cathode_diffusion: Factor | None = Field(
        None,
        description="The factor on the diffusivity in the cathode's particles. If left out, it is "
        "1.",
    )
    anode_shift_V: Shift | None = Field(
        None,
        description="A voltage added to the anode's open-circuit potential. If left out, it is 0.",
    )
    cathode_shift_V: Shift | None = Field(
        None,
        description="A voltage added to the cathode's open-circuit potential. If left out, it is "
        "0.",
    )

    def applied_to(self, drawn: Ageing) -> Ageing:
        return drawn._replace(**self.model_dump(exclude_none=True))
