"""The voltage and the anode's potential that a guess gives over some steps, and their slopes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cellwright.lab.fitting.samples import lagged
from cellwright.lab.physics.runs import MESH, Run, run
from cellwright.lab.physics.steps import Steps
from cellwright.lab.physics.unknowns import ADDED, CURVES, RUN, SIZE, Family, places
from cellwright.plant.aged.chemistry import TABLE, ZERO_DEGC_K, spread
from cellwright.plant.aged.elements import across
from cellwright.plant.aged.fitted import REFERENCE_K, FittedModel, evenly

FIRST_SOC_DOUBT = 0.01
_MOVE = 1e-3  # of a deviation, for a slope
_FAR_V = 1.0  # stands for a run that has lost its way




@dataclass(frozen=True)
class Predictor:
    """After the model's unknowns, a guess has one for each log's first SOC."""

    family: Family
    steps: Steps

    @cached_property
    def size(self) -> int:
        return SIZE + len(self._first_socs)

    @cached_property
    def _first_socs(self) -> np.ndarray:
        return self.steps.soc[self.steps.is_first]

    def signals(self, guess: np.ndarray) -> np.ndarray:
        """The voltage and the anode's potential, as two rows."""
        model, found = self._run(guess)
        return np.nan_to_num(found[:2] + self._added(model), nan=_FAR_V).clip(-10, 10)

    def slopes(self, guess: np.ndarray) -> np.ndarray:
        """Of the signals. Those over a curve are its direct effect where the particles are, which
        needs no further run."""
        (model, here), signals = self._run(guess), self.signals(guess)
        found, moves = np.zeros((*signals.shape, self.size)), _MOVE * np.eye(self.size)
        for k in places(*RUN):
            found[..., k] = self.signals(guess + moves[k]) - signals
        starts = self.signals(guess + moves[SIZE:].sum(axis=0)) - signals
        found[:, np.arange(len(self.steps.log)), SIZE + self.steps.log] = starts
        ks = places(*CURVES, *ADDED)
        moved = [self.family.model(guess + moves[k]) for k in ks]
        anode_V, cathode_V = (
            np.transpose([getattr(x, side).potential_V for x in moved])
            - np.asarray(getattr(model, side).potential_V)[:, None]
            for side in ("anode", "cathode")
        )
        found[0][:, ks] = _reading(here.in_cathode, across(MESH.cathode).weights) @ cathode_V
        found[0][:, ks] -= (in_anode_V := _reading(here.in_anode, across(MESH.anode).weights) @ anode_V)
        found[1][:, ks] = in_anode_V
        added = self._added(model)
        for k in places(*ADDED):
            found[..., k] += self._added(self.family.model(guess + moves[k])) - added
        return found / _MOVE

    def _run(self, guess: np.ndarray) -> tuple[FittedModel, Run]:
        model, socs = self.family.model(guess), self._first_socs + FIRST_SOC_DOUBT * guess[SIZE:]
        return model, run(model, self.family.capacity_Ah, self.steps, socs)

    def _added(self, model: FittedModel) -> np.ndarray:
        """By hysteresis and entropy. A full cell was charged last, and an empty one discharged."""
        steps, anode, cathode = self.steps, model.anode, model.cathode
        in_anode, in_cathode = (x.empty + steps.soc * (x.full - x.empty) for x in (anode, cathode))
        moved = model.hysteresis_decay / 2 * np.abs(np.diff(in_anode, prepend=0))
        toward = np.where(steps.is_first, np.clip(2 * steps.soc - 1, -1, 1), np.sign(steps.mean_A))
        branch = lagged(np.where(steps.is_first, np.inf, moved), toward)
        lower_V = branch * evenly(model.hysteresis_V, in_anode) / 2
        warmer_K = steps.temp_degC + ZERO_DEGC_K - REFERENCE_K
        return np.array([lower_V + warmer_K * evenly(model.entropic_V_K, in_cathode), -lower_V])


def _reading(surfaces: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    """From a table to its weighted mean at each step's stoichiometries."""
    inside = np.nan_to_num(surfaces).clip(1e-4, 1 - 1e-4)
    place = (spread(inside) + 1) / 2 * (len(TABLE) - 1)
    below = place.astype(int)
    shares = np.hstack([weights * (below + 1 - place), weights * (place - below)])
    rows = np.repeat(np.arange(len(surfaces)), shares.shape[1])
    columns = np.hstack([below, below + 1]).ravel()
    return sparse.csr_array((shares.ravel(), (rows, columns)), (len(surfaces), len(TABLE)))
