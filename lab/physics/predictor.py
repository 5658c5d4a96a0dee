"""The voltage and the anode's potential that a guess gives over some steps, and their slopes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from cellwright.lab.fitting.samples import lagged
from cellwright.lab.physics.runs import MESH, run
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

    def signals(self, guess: np.ndarray) -> np.ndarray:
        model, moves_soc = self.family.model(guess), FIRST_SOC_DOUBT * guess[SIZE:]
        return signals_of(model, self.family.capacity_Ah, self.steps, moves_soc)

    def slopes(self, guess: np.ndarray) -> np.ndarray:
        """Of the signals. Those over a curve are its direct effect where the particles are, which
        needs no further run."""
        model, signals, steps = self.family.model(guess), self.signals(guess), self.steps
        socs = steps.soc[steps.is_first] + FIRST_SOC_DOUBT * guess[SIZE:]
        here = run(model, self.family.capacity_Ah, steps, socs)
        found, moves = np.zeros((*signals.shape, len(guess))), _MOVE * np.eye(len(guess))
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
        found[0][:, ks] -= (
            in_anode_V := _reading(here.in_anode, across(MESH.anode).weights) @ anode_V
        )
        found[1][:, ks] = in_anode_V
        added = _added(model, steps)
        for k in places(*ADDED):
            found[..., k] += _added(self.family.model(guess + moves[k]), steps) - added
        return found / _MOVE


def signals_of(
    model: FittedModel, capacity_Ah: float, steps: Steps, moves_soc: Any = 0.0
) -> np.ndarray:
    """The voltage and the anode's potential, as two rows. Each log's start may be moved."""
    found = run(model, capacity_Ah, steps, steps.soc[steps.is_first] + moves_soc)
    return np.nan_to_num(found[:2] + _added(model, steps), nan=_FAR_V).clip(-10, 10)


def _added(model: FittedModel, steps: Steps) -> np.ndarray:
    """By hysteresis and entropy. A full cell was charged last, and an empty one discharged."""
    in_anode, in_cathode = (x.stoichiometry(steps.soc) for x in (model.anode, model.cathode))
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
