"""Every model that explains the logs, as far as a search can find them.

The voltage cannot say which electrode is slow, so scouts begin with each in turn. The good ones
are fitted again from every anode curve. Some of those are then pulled toward a lower anode, as far
as the logs and the priors allow, because a few random fits would seldom find the worst.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from cellwright.common.information import cramer_rao
from cellwright.common.journal import Journal
from cellwright.hil.executor import Executor
from cellwright.hil.runner import run_cases
from cellwright.lab.physics.edge import edge_charge, steady
from cellwright.lab.physics.library import AnodeCurve
from cellwright.lab.physics.predictor import Predictor, signals_of
from cellwright.lab.physics.search import Search, at_rest
from cellwright.lab.physics.steps import Steps
from cellwright.lab.physics.unknowns import CURVES, SIZE, Family, places
from cellwright.plant.aged.fitted import FittedModel
from cellwright.plant.battery import Rating
from cellwright.plant.cells.full_circuit import FullCell

# In deviations of the priors. Graphite's diffusion slows as it fills.
_DIFFUSIONS: tuple[dict[str, Any], ...] = (
    {
        "anode_diffusion": 1.0,
        "anode_diffusion_shape": [-1.5, -0.7, 0.5, 0.7, 0.7],
        "cathode_diffusion": -1.2,
    },
    {"anode_diffusion": -0.8, "cathode_diffusion": 0.8},
    {
        "anode_diffusion": 1.0,
        "anode_diffusion_shape": [-1.5, -1.0, 0.5, 0.7, 0.7],
        "cathode_diffusion": 0.6,
    },
)
_KINETICS = tuple({"anode_exchange": x, "cathode_exchange": -x} for x in (-0.8, 0.8))
_SCOUTING = (0.01, 8), (0.004, 12)  # the error that is expected, and the most runs
_LEAST_FITS, _RUNS, _PULLED_RUNS, _LEAST_ERROR_V = 8, 16, 8, 0.0015
_KEPT, _SCOUTS_KEPT, _SLACK_V = 1.25, 1.4, 0.0003  # the first two are times the best misfit
_WARM_DEGC = 38.0
_COLD, _WARM, _SLOW = range(3)
_SLOW_RATE = 0.05
# Each with its charge, its SOCs, and its deviations. The slow charge moves graphite's two steps.
_PULLS = (
    *((charge, socs, 2.0) for socs in ((0.5, 0.85), (0.15, 0.5)) for charge in (_COLD, _WARM)),
    *((_SLOW, socs, 2.5) for socs in ((0.5, 0.7), (0.15, 0.35))),
    (_COLD, (0.15, 0.85), -1.5),
)


class Member(BaseModel):
    curve: int
    guess: list[float]
    misfit_V: float


@dataclass(frozen=True)
class Ensemble:
    curves: Sequence[AnodeCurve]
    cell: FullCell
    rough: Steps
    steps: Steps
    covered: Rating
    window_V: tuple[float, float]

    def members(self, folder: Path, executor: Executor) -> list[Member]:
        """The best comes first, and then the others from the lowest anode up."""

        def fitted(title: str, task: Any, cases: list[Any]) -> list[Member]:
            journal = Journal(folder / f"{task.__name__}.jsonl")
            return run_cases(title, task, Member, cases, journal, executor)

        curves = cycle(range(len(self.curves)))
        starts = [[next(curves), a | b] for b, a in product(_KINETICS, _DIFFUSIONS)]
        scouts = _kept(fitted("Models, first search", self._scouted, starts), _SCOUTS_KEPT)
        error_V = max(0.8 * scouts[0].misfit_V, _LEAST_ERROR_V)
        count = max(len(self.curves), _LEAST_FITS)
        pairs = dict.fromkeys((k % len(self.curves), k % len(scouts)) for k in range(count))
        again = [[curve, scouts[k].model_dump(), error_V] for curve, k in pairs]
        found = _kept(fitted("Models, from each curve", self._refitted, again), _KEPT)
        charges = self._charges(found[0])
        cases: list[Any] = []
        for k, (charge, socs, deviations) in enumerate(_PULLS):
            ranks = [deviations * self._anode_V(each, charges[charge], socs) for each in found]
            # The furthest that way; but the warm pulls take the next, to keep the set varied.
            chosen = np.argsort(ranks)[min(int(charge == _WARM), len(found) - 1)]
            cases.append([k, found[chosen].model_dump(), error_V])
        pulled = fitted("Models, toward the worst", self._pulled, cases)
        others = found[1:] + [
            x for x in pulled if x.misfit_V <= _KEPT * found[0].misfit_V + _SLACK_V
        ]
        return [
            found[0],
            *sorted(others, key=lambda each: self._anode_V(each, Steps.joined(charges))),
        ]

    def family(self, curve: int) -> Family:
        return Family(self.curves[curve], self.cell.capacity_Ah)

    def model(self, member: Member) -> FittedModel:
        return self.family(member.curve).model(np.array(member.guess))

    def search(self, curve: int, steps: Steps, error_V: float) -> Search:
        return Search(Predictor(self.family(curve), steps), self.cell.open_circuit, error_V)

    def edge_charges(self, member: Member) -> list[Steps]:
        """A cold one and a warm one."""
        model, covered = self.model(member), self.covered
        temps_degC = covered.temp_degC[0], max(_WARM_DEGC, covered.temp_degC[-1])
        return [
            edge_charge(
                [model], self.cell.capacity_Ah, x, (covered.current_A(x), self.window_V[1])
            )[0]
            for x in temps_degC
        ]

    def _charges(self, member: Member) -> list[Steps]:
        found, one_C = self.edge_charges(member), self.cell.capacity_Ah
        socs = found[0].soc
        return [*found, steady(25.0, socs, np.full(len(socs), _SLOW_RATE * one_C), one_C)]

    def _anode_V(self, member: Member, steps: Steps, socs: tuple[float, float] = (0, 1)) -> float:
        anode_V = signals_of(self.model(member), self.cell.capacity_Ah, steps)[1]
        return float(anode_V.clip(-0.05)[_within(steps.soc, socs)].mean())

    def _scouted(self, case: list[Any]) -> Member:
        curve, start = case
        guess = np.zeros(SIZE + self.rough.logs)
        for name, value in start.items():
            guess[places(name)] = value
        guess = at_rest(self.family(curve), self.cell.open_circuit, guess)
        for error_V, runs in _SCOUTING:
            search = self.search(curve, self.rough, error_V)
            guess = search.solved(guess, runs)
        return Member(curve=curve, guess=guess.tolist(), misfit_V=search.misfit_V(guess))

    def _refitted(self, case: list[Any]) -> Member:
        curve, scout, error_V = case
        guess = np.array(scout["guess"])
        if curve != scout["curve"]:
            guess[places(*CURVES)] = 0
            guess = at_rest(self.family(curve), self.cell.open_circuit, guess, scout["guess"])
            guess = self.search(curve, self.rough, 2 * error_V).solved(guess, _SCOUTING[0][1])
        search = self.search(curve, self.steps, error_V)
        guess = search.solved(guess, _RUNS)
        return Member(curve=curve, guess=guess.tolist(), misfit_V=search.misfit_V(guess))

    def _pulled(self, case: list[Any]) -> Member:
        (kind, socs, deviations), member, error_V = _PULLS[case[0]], Member(**case[1]), case[2]
        charge = self._charges(member)[kind]
        steps, guess = Steps.joined([self.steps, charge]), np.r_[member.guess, 0]
        search = self.search(member.curve, steps, error_V)
        pull = (steps.log == steps.log[-1]) & _within(steps.soc, socs)
        pull, slopes = pull / pull.sum(), search.predictor.slopes(guess)
        told, lowering = search.told(guess, slopes), pull @ slopes[1]
        strength = deviations / cramer_rao(told.T, lowering[None])[0]
        # It begins with the linear answer, since the search may not leave a minimum that is rough.
        guess -= strength * np.linalg.solve(told.T @ told, lowering)
        guess = search.solved(guess, _PULLED_RUNS, strength * pull)
        return Member(
            curve=member.curve, guess=guess[:-1].tolist(), misfit_V=search.misfit_V(guess)
        )


def _kept(members: list[Member], share: float) -> list[Member]:
    ordered = sorted(members, key=lambda each: each.misfit_V)
    return [each for each in ordered if each.misfit_V <= share * ordered[0].misfit_V + _SLACK_V]


def _within(soc: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return (soc >= ends[0]) & (soc <= ends[1])
