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
        raise ValueError("the least must come first")
    return ends


Share = Annotated[float, Field(ge=0, le=0.5)]
Factor = Annotated[float, Field(ge=0.05, le=5)]
Resistance = Annotated[float, Field(ge=0, le=0.5)]
Shift = Annotated[float, Field(ge=-0.1, le=0.1)]
Ends = Annotated[list[T], Field(min_length=2, max_length=2), AfterValidator(_ordered)]


class Population(Section):
    """Each is drawn uniformly between its two ends."""

    # Its anode is the fullest and the slowest, it stays cold, and its voltage gives least warning.
    WORST: ClassVar[tuple[int, ...]] = (1, 0, 0, 0, 0, 1)

    anode_lost: Ends[Share] = Field([0.0, 0.1], description="Share of its active material")
    lithium_lost: Ends[Share] = Field([0.0, 0.1], description="Share of the lithium")
    anode_kinetics: Ends[Factor] = Field([0.7, 1.0], description="Factor on its exchange current")
    anode_diffusion: Ends[Factor] = Field([0.7, 1.0], description="Factor on its diffusivity")
    contact_ohm_Ah: Ends[Resistance] = Field(
        [0.0, 0.02], description="Added resistance, times the nominal capacity"
    )
    cooling: Ends[Factor] = Field([0.8, 1.2], description="Factor on the heat transfer")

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
    """A value here replaces what the seed draws. The controller is not told."""

    anode_lost: Share | None = None
    lithium_lost: Share | None = None
    anode_kinetics: Factor | None = None
    anode_diffusion: Factor | None = None
    contact_ohm_Ah: Resistance | None = None
    cooling: Factor | None = None
    cathode_lost: Share | None = None
    cathode_kinetics: Factor | None = None
    cathode_diffusion: Factor | None = None
    anode_shift_V: Shift | None = Field(None, description="Of its open-circuit potential")
    cathode_shift_V: Shift | None = None

    def applied_to(self, drawn: Ageing) -> Ageing:
        return drawn._replace(**self.model_dump(exclude_none=True))
