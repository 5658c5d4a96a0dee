"""Electrochemical models in the grouped terms that a cell's voltage can show, with no geometry."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.plant.aged.chemistry import TABLE_STOICHIOMETRY
from cellwright.plant.battery import Rating

CURVE = TABLE_STOICHIOMETRY[::2]
REFERENCE_K, TRANSFERENCE = 298.15, 0.3
USUAL_SALT_FLOW = 2.5e-7  # diffusivity times concentration over conductivity, in mol/(S·s)
SEPARATOR_SHARE = 0.08  # of the anode's and the cathode's ionic resistance together
THICKNESS_M, POROSITY = (70e-6, 20e-6, 60e-6), 0.3
MOST_MODELS = 64
SPREAD_SOC, SPREAD_DEGC = np.linspace(0, 1, 21), np.array([-5.0, 10.0, 25.0, 40.0])

Curve = Annotated[list[float], Field(min_length=len(CURVE), max_length=len(CURVE))]
Spread = Annotated[list[NonNegative], Field(min_length=len(SPREAD_SOC), max_length=len(SPREAD_SOC))]
Spreads = Annotated[list[Spread], Field(min_length=len(SPREAD_DEGC), max_length=len(SPREAD_DEGC))]
Window = Annotated[list[Positive], Field(min_length=2, max_length=2)]
Knots = Field(min_length=2, max_length=50)
Share = Annotated[float, Field(ge=0, le=1)]
Energy = Annotated[float, Field(ge=-2e5, le=2e5)]


class FittedElectrode(Section):
    """Its values hold at 25 °C. A short list runs evenly over the stoichiometry from 0 to 1."""

    empty: Share  # the stoichiometry at SOC 0
    full: Share  # the stoichiometry at SOC 1
    exchange_A: Positive  # the whole electrode's exchange current, at a stoichiometry of 0.5
    exchange_J_mol: Energy  # its activation energy
    diffusion_s: Annotated[list[Positive], Knots]  # the particles' radius squared over diffusivity
    diffusion_J_mol: Energy  # the diffusivity's activation energy
    ionic_ohm: Positive  # the resistance of the electrolyte through the electrode
    potential_V: Curve  # at the stoichiometries (u + √(2 − u²))² / 4, for even u from −1 to 1

    @model_validator(mode="after")
    def _holds_lithium(self) -> Self:
        if abs(self.full - self.empty) < 0.05:
            raise ValueError("empty and full must be at least 0.05 apart")
        return self

    def stoichiometry(self, soc: Any) -> Any:
        """At rest; for numbers or for symbols."""
        return self.empty + soc * (self.full - self.empty)


class FittedModel(Section):
    """One model of the set."""

    source: str  # the anode curve that it began from
    anode: FittedElectrode  # the negative electrode, at 25 °C; a short list spans 0 to 1
    cathode: FittedElectrode  # the positive electrode, with the same keys
    contact_ohm: NonNegative  # the resistance that does not depend on the temperature
    salt_Ah: Positive  # the salt in the pores
    salt_flow: Positive  # the salt's diffusivity over the conductivity, as a factor on the usual
    salt_slowing: float  # the diffusivity goes with 2 / (1 + relative concentration) to this power
    salt_J_mol: Energy  # the activation energy of that diffusivity
    ionic_J_mol: Energy  # the activation energy of the conductivity
    thermodynamic_factor: Positive  # of the electrolyte
    hysteresis_V: Annotated[list[NonNegative], Knots]  # between the anode's two branches
    hysteresis_decay: Positive  # as in BPX
    entropic_V_K: Annotated[list[float], Knots]  # the whole cell's, over the cathode's lithium


class Physics(Section):
    """`[physics]` holds the models that `fit --physics` found. A charger carries the first."""

    capacity_Ah: Positive  # the charge between SOC 0 and SOC 1
    window_V: Window  # the voltage at rest, when empty and when full
    rmse_mV: NonNegative  # the median of the models' errors on the fitted logs
    covered: Rating  # the largest current that the logs support, from each temperature up
    spread_V: Spreads = Field(
        description="how far the lowest anode lies below the first model's in a fast charge, with "
        "a row for each of −5, 10, 25 and 40 °C and a value at every twentieth of the SOC"
    )
    models: list[FittedModel] = Field(min_length=1, max_length=MOST_MODELS)  # the set


def evenly(values: Any, stoichiometry: Any) -> Any:
    """Straight lines through values that run from 0 to 1; for numbers or for symbols."""
    place = stoichiometry * (len(values) - 1)
    steps = (
        (values[k + 1] - values[k]) * (abs(place - k) - abs(place - k - 1) + 1) / 2
        for k in range(len(values) - 1)
    )
    return values[0] + sum(steps)


def anode_at_rest_V(model: FittedModel, soc: np.ndarray) -> np.ndarray:
    """After a charge."""
    anode = model.anode
    lower_V = anode.potential_V - evenly(model.hysteresis_V, CURVE) / 2
    return np.asarray(np.interp(anode.stoichiometry(soc), CURVE, lower_V))
