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
    electrolyte: Any = 1.0


def _ordered(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError(f"the lower end must come first, as in {ends[::-1]}")
    return ends


Share = Annotated[float, Field(ge=0, le=0.5)]
Factor = Annotated[float, Field(ge=0.05, le=5)]
Resistance = Annotated[float, Field(ge=0, le=0.5)]
Shift = Annotated[float, Field(ge=-0.1, le=0.1)]
Ends = Annotated[list[T], Field(min_length=2, max_length=2), AfterValidator(_ordered)]
_MEANINGS = {
    "anode_lost": "share of the anode's active material that is lost",
    "lithium_lost": "share of the cell's lithium that is lost",
    "anode_kinetics": "factor on the anode's exchange current density",
    "anode_diffusion": "factor on the diffusivity in the anode's particles",
    "contact_ohm_Ah": "added contact resistance, multiplied by the nominal capacity",
    "cooling": "factor on the heat transfer coefficient",
}


def _range(name: str, *ends: float) -> Any:
    return Field([*ends], description=f"The lowest and the highest {_MEANINGS[name]}.")


def _drawn(name: str) -> Any:
    otherwise = f"If left out, the seed draws it from `cells.{name}`."
    return Field(None, description=f"The {_MEANINGS[name]}. {otherwise}")


def _fixed(meaning: str, usual: int) -> Any:
    return Field(None, description=f"The {meaning}. If left out, it is {usual}.")


class Population(Section):
    """The ranges that aged cells are drawn from uniformly, for tuning and for each run."""

    # Its anode is the fullest and the slowest, it stays cold, and its voltage gives least warning.
    WORST: ClassVar[tuple[int, ...]] = (1, 0, 0, 0, 0, 1)

    anode_lost: Ends[Share] = _range("anode_lost", 0.0, 0.1)
    lithium_lost: Ends[Share] = _range("lithium_lost", 0.0, 0.1)
    anode_kinetics: Ends[Factor] = _range("anode_kinetics", 0.7, 1.0)
    anode_diffusion: Ends[Factor] = _range("anode_diffusion", 0.7, 1.0)
    contact_ohm_Ah: Ends[Resistance] = _range("contact_ohm_Ah", 0.0, 0.02)
    cooling: Ends[Factor] = _range("cooling", 0.8, 1.2)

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

    anode_lost: Share | None = _drawn("anode_lost")
    lithium_lost: Share | None = _drawn("lithium_lost")
    anode_kinetics: Factor | None = _drawn("anode_kinetics")
    anode_diffusion: Factor | None = _drawn("anode_diffusion")
    contact_ohm_Ah: Resistance | None = _drawn("contact_ohm_Ah")
    cooling: Factor | None = _drawn("cooling")
    cathode_lost: Share | None = _fixed("share of the cathode's active material that is lost", 0)
    cathode_kinetics: Factor | None = _fixed("factor on the cathode's exchange current density", 1)
    cathode_diffusion: Factor | None = _fixed("factor on the cathode's particles' diffusivity", 1)
    anode_shift_V: Shift | None = _fixed("voltage added to the anode's open-circuit potential", 0)
    cathode_shift_V: Shift | None = _fixed(
        "voltage added to the cathode's open-circuit potential", 0
    )
    electrolyte: Factor | None = _fixed("factor on the electrolyte's conduction and diffusion", 1)

    def applied_to(self, drawn: Ageing) -> Ageing:
        return drawn._replace(**self.model_dump(include={*Ageing._fields}, exclude_none=True))
