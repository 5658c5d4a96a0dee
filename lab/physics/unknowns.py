"""What a fit may change, how far each is expected to move, and the model that a guess stands for.

A guess is in standard deviations from the middle of each prior. The priors span the published
parameter sets of graphite cells, with room to spare.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit

from cellwright.lab.physics.library import USUAL_SOC, AnodeCurve
from cellwright.plant.aged.chemistry import TABLE_STOICHIOMETRY
from cellwright.plant.aged.fitted import FittedElectrode, FittedModel, evenly

_STRETCHED = np.array([0, 0.02, 0.05, *np.arange(0.1, 0.71, 0.05), 0.8, 0.9, 1])
_ENDS = np.array([0.01, 0.02, 0.035, 0.06])
CATHODE_SOC = np.r_[-0.02, 0, _ENDS, np.linspace(0.1, 0.9, 17), 1 - _ENDS[::-1], 1, 1.02]
_BENDS = np.where(np.abs(CATHODE_SOC[1:-1] - 0.5) < 0.39, 0.25, 1.0)  # of its slope's logarithm
_STEEPEST_V, _FURTHEST_V = 60.0, 1.5
_OWN_CURVE = 0.3  # of the usual doubt, where the anode's curve was measured

# The middle, the deviation and the count. Currents and resistances are those of a cell of 1 Ah.
# A change to any of these needs a run of the model.
RUN = {
    "anode_full": (logit(0.86), 0.5, 1),
    "anode_empty": (logit(0.015), 1.0, 1),
    "cathode_full": (logit(0.22), 1.2, 1),
    "cathode_empty": (logit(0.93), 0.9, 1),
    "anode_exchange": (np.log(0.5), 1.2, 1),
    "cathode_exchange": (np.log(1.5), 1.2, 1),
    "anode_exchange_J_mol": (42e3, 15e3, 1),
    "cathode_exchange_J_mol": (32e3, 15e3, 1),
    "anode_diffusion": (np.log(3000), 1.5, 1),
    "cathode_diffusion": (np.log(2000), 1.5, 1),
    "anode_diffusion_shape": (0, 1.0, 5),
    "cathode_diffusion_shape": (0, 0.7, 3),
    "anode_diffusion_J_mol": (28e3, 18e3, 1),
    "cathode_diffusion_J_mol": (25e3, 22e3, 1),
    "ionic": (np.log(0.016), 0.9, 1),
    "ionic_anode_over_cathode": (np.log(1.4), 0.4, 1),
    "contact": (np.log(0.01), 1.5, 1),
    "salt": (np.log(0.04), 0.5, 1),
    "salt_flow": (0, 0.4, 1),
    "salt_slowing": (1.3, 0.7, 1),
    "salt_J_mol": (18e3, 10e3, 1),
    "ionic_J_mol": (15e3, 8e3, 1),
    "thermodynamic_factor": (np.log(1.5), 0.5, 1),
}
# These change only the two electrodes' curves.
CURVES = {
    "anode_shift_V": (0, 0.004, 1),
    "anode_scale": (0, 0.04, 5),
    "anode_stretch": (0, 0.35, len(_STRETCHED) - 1),
    "cathode_V": (3.7, 1.0, 1),
    "cathode_slope": (np.log(0.5), 4.0, len(CATHODE_SOC)),
}
# These are added to what a run gives.
ADDED = {
    "hysteresis": (np.log(0.004), 1.5, 1),
    "hysteresis_shape": (0, 1.0, 9),
    "hysteresis_decay": (np.log(40), 0.8, 1),
    "entropic_V_K": (0, 2e-4, 6),
}
_PRIORS = RUN | CURVES | ADDED
_COUNTS = [count for *_, count in _PRIORS.values()]
_MIDDLES, _DEVIATIONS = (np.repeat([x[k] for x in _PRIORS.values()], _COUNTS) for k in (0, 1))
_NAMES = np.repeat([*_PRIORS], _COUNTS)
SIZE = len(_NAMES)


def places(*names: str) -> np.ndarray:
    return np.flatnonzero(np.isin(_NAMES, names))


def in_deviations(name: str, value: float | np.ndarray) -> np.ndarray:
    return np.asarray((value - _PRIORS[name][0]) / _PRIORS[name][1])


@dataclass(frozen=True)
class Family:
    """The models that begin from one anode curve."""

    curve: AnodeCurve
    capacity_Ah: float

    @cached_property
    def _deviations(self) -> np.ndarray:
        is_known = np.char.startswith(_NAMES, "anode_") & np.isin(_NAMES, [*CURVES])
        return _DEVIATIONS * np.where(is_known & (not self.curve.usual_V), _OWN_CURVE, 1)

    def values(self, guess: np.ndarray) -> dict[str, Any]:
        found = _MIDDLES + self._deviations * guess[:SIZE].clip(-8, 8)
        parts = np.split(found, np.cumsum(_COUNTS)[:-1])
        return {name: x[0] if len(x) == 1 else x for name, x in zip(_PRIORS, parts, strict=True)}

    def model(self, guess: np.ndarray) -> FittedModel:
        """Unchecked, with arrays for lists, and with its curves on the whole table."""
        own, one_C = self.values(guess), self.capacity_Ah
        hysteresis_V = np.exp(own["hysteresis"] + own["hysteresis_shape"])
        # A library's curve is taken for the lower branch, which is the one that plates.
        lift_V = evenly(hysteresis_V, TABLE_STOICHIOMETRY) / 2

        def electrode(side: str, potential_V: Any, sign: int) -> FittedElectrode:
            ionic = own["ionic"] + sign * own["ionic_anode_over_cathode"] / 2
            return FittedElectrode.model_construct(
                empty=expit(own[f"{side}_empty"]),
                full=expit(own[f"{side}_full"]),
                exchange_A=one_C * np.exp(own[f"{side}_exchange"]),
                exchange_J_mol=own[f"{side}_exchange_J_mol"],
                diffusion_s=np.exp(own[f"{side}_diffusion"] + own[f"{side}_diffusion_shape"]),
                diffusion_J_mol=own[f"{side}_diffusion_J_mol"],
                ionic_ohm=np.exp(ionic) / one_C,
                potential_V=potential_V,
            )

        return FittedModel.model_construct(
            source=self.curve.name,
            anode=electrode("anode", self._anode_V(own) + lift_V, 1),
            cathode=electrode("cathode", _cathode_V(own), -1),
            contact_ohm=np.exp(own["contact"]) / one_C,
            salt_Ah=one_C * np.exp(own["salt"]),
            salt_flow=np.exp(own["salt_flow"]),
            thermodynamic_factor=np.exp(own["thermodynamic_factor"]),
            hysteresis_V=hysteresis_V,
            hysteresis_decay=np.exp(own["hysteresis_decay"]),
            **{x: own[x] for x in ("salt_slowing", "salt_J_mol", "ionic_J_mol", "entropic_V_K")},
        )

    def oddness(self, guess: np.ndarray) -> np.ndarray:
        """How unlike other cells' its two curves are, in deviations. A cathode's is smoother than
        graphite's, and cells are built to use their anodes alike. That places the anode's steps."""
        own = self.values(guess)
        found = np.diff(own["cathode_slope"], 2) / _BENDS
        if not self.curve.usual_V:
            return found
        empty, full = expit(own["anode_empty"]), expit(own["anode_full"])
        in_use = empty + USUAL_SOC * (full - empty)
        anode_V = np.interp(in_use, TABLE_STOICHIOMETRY, self._anode_V(own))
        return np.r_[found, (anode_V - self.curve.usual_V[0]) / self.curve.usual_V[1]]

    def _anode_V(self, own: dict[str, np.ndarray]) -> np.ndarray:
        """The library is widened by stretching each part of a curve, and by lifting it."""
        moved = np.r_[0, np.cumsum(np.diff(_STRETCHED) * np.exp(own["anode_stretch"]))]
        place = np.interp(TABLE_STOICHIOMETRY, _STRETCHED, moved / moved[-1])
        potential_V = np.interp(place, TABLE_STOICHIOMETRY, self.curve.potential_V)
        scale = np.exp(evenly(own["anode_scale"], TABLE_STOICHIOMETRY))
        return np.minimum.accumulate(potential_V * scale + own["anode_shift_V"])


def _cathode_V(own: dict[str, np.ndarray]) -> np.ndarray:
    """Any curve that rises with the SOC, by the logarithm of its slope."""
    empty, full = expit(own["cathode_empty"]), expit(own["cathode_full"])
    soc = ((empty - TABLE_STOICHIOMETRY) / max(empty - full, 0.05))[::-1]
    slope_V = np.exp(np.interp((soc[1:] + soc[:-1]) / 2, CATHODE_SOC, own["cathode_slope"]))
    rise_V = np.r_[0, np.cumsum(np.minimum(slope_V, _STEEPEST_V) * np.diff(soc))]
    rise_V -= np.interp(0.5, soc, rise_V)
    return (own["cathode_V"] + _FURTHEST_V * np.tanh(rise_V / _FURTHEST_V))[::-1]
