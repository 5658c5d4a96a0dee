"""Which further test would narrow the anode's potential most, by its Fisher information."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from cellwright.common.information import cramer_rao
from cellwright.lab.physics.edge import steady
from cellwright.lab.physics.ensemble import Ensemble, Member
from cellwright.lab.physics.predictor import signals_of
from cellwright.lab.physics.steps import Steps

_TEMPS_DEGC, _RATES, _SLOW_RATE = (0, 10, 25, 40), (-2.0, 0.5, 1.0, 2.0, 3.0), 0.05
_SOCS, _JUDGED_SOC = np.linspace(0.05, 0.95, 61), (0.15, 0.85)


class Advice(NamedTuple):
    test: str
    deviation_V: float  # of the anode's potential in a fast charge, once it has been fitted too
    needs_a_reference: bool


def advice(ensemble: Ensemble, best: Member) -> tuple[float, list[Advice]]:
    """Today's deviation, and the tests from the best on. They hold near the best model."""
    tests, charges = [*_tests(ensemble, best)], ensemble.edge_charges(best)
    steps = Steps.joined([ensemble.steps, *charges, *(each for _, each in tests)])
    search = ensemble.search(best.curve, steps, best.misfit_V)
    guess = np.r_[best.guess, np.zeros(len(charges) + len(tests))]
    slopes, first = search.predictor.slopes(guess), ensemble.steps.logs + len(charges)
    is_judged = (steps.log >= ensemble.steps.logs) & (steps.log < first)
    is_judged &= (steps.soc >= _JUDGED_SOC[0]) & (steps.soc <= _JUDGED_SOC[1])
    known = search.told(guess, slopes)

    def deviation_V(*more: np.ndarray) -> float:
        found = cramer_rao(np.vstack([known, *more]).T, slopes[1][is_judged])
        return float(np.median(found))

    told = slopes * (search.scale * search.worth)[:, None]
    found = [
        Advice(name, deviation_V(*told[: 1 + has_one, steps.log == first + k]), has_one)
        for k, (name, _) in enumerate(tests)
        for has_one in (False, True)
    ]
    return deviation_V(), sorted(found, key=lambda each: each.deviation_V)


def _tests(ensemble: Ensemble, best: Member) -> Iterator[tuple[str, Steps]]:
    """Each goes on until its model meets a limit of the voltage."""
    model, one_C = ensemble.model(best), ensemble.cell.capacity_Ah
    for temp_degC, rate in [(25, _SLOW_RATE), *((x, y) for x in _TEMPS_DEGC for y in _RATES)]:
        socs = _SOCS if rate > 0 else _SOCS[::-1]
        steps = steady(temp_degC, socs, np.full(len(socs), rate * one_C), one_C)
        voltage_V, (lowest_V, highest_V) = signals_of(model, one_C, steps)[0], ensemble.window_V
        kept = np.logical_and.accumulate((voltage_V > lowest_V) & (voltage_V < highest_V))
        if kept.sum() > 2:
            name = f"{'dis' * (rate < 0)}charge at {abs(rate):g}C and {temp_degC} °C"
            yield (
                name,
                replace(steps, **{x.name: getattr(steps, x.name)[kept] for x in fields(steps)}),
            )
