"""The anode's two limits, and the margins that their estimates must keep: weighted sums of terms.

Besides its potential, the anode is limited by how full its particles' surfaces are. With slow
diffusion they fill while the potential is still high, and it then falls without warning. Near
full they have to fill, and the limit on the voltage then leaves the potential little room to fall.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cellwright.codegen.controller import Parameter
from cellwright.plant.aged.fitted import SPREAD_DEGC, SPREAD_SOC, Physics

FULLEST, _FILLS_FROM_SOC = 0.985, 0.8
_FILLING_V = 0.3  # makes a share of the surface's room count like a potential
_OPENING_SOC, _LATE_SOC = 0.08, np.array([0.13, 0.23])
_LEAST_DOUBT_V = 0.004  # a cell that has been learned is no better known than the model is right
_LAST_SOC, _LAST_DOUBT_V = np.array([0.45, 0.55]), 0.002
_MOST_DOUBT_V = 0.02  # more arises only where the curve is steep, and far above plating
_LEAST_DEVIATIONS = 2.0
_USUAL_SUSPICION, _MOST_SUSPICION = 0.5, 1.5
_COLD_DEGC = np.array([0.0, 25.0])


class Term(NamedTuple):
    weight: Parameter
    of: Callable[[Mapping[str, Any]], Any]  # the estimates by their names, as numbers or symbols
    limit: str = "potential"


Margin = Sequence[Term]


def anode_rooms(potential_V: Any, surface: Any, soc: Any, least_V: float) -> dict[str, Any]:
    fullest = FULLEST + np.fmax(soc - _FILLS_FROM_SOC, 0) / 2
    return {"potential": potential_V - least_V, "surface": _FILLING_V * (fullest - surface)}


def hats(value: Any, knots: np.ndarray) -> list[Any]:
    """The weight of each knot in a straight line between them; for numbers or for symbols."""
    passed = [np.fmin(np.fmax((value - a) / (b - a), 0), 1) for a, b in pairwise(knots)]
    return [this - that for this, that in pairwise([1, *passed, 0])]


def lateness(first_soc: Any) -> Any:
    """From 0 to 1. A late start misses the part of the curve that says most about a cell."""
    return hats(first_soc, _LATE_SOC)[1]


def _opening(estimates: Mapping[str, Any]) -> Any:
    return np.exp(-np.fabs(estimates["charged_soc"]) / _OPENING_SOC)


def _doubt_V(estimates: Mapping[str, Any]) -> Any:
    """A charge that starts past half sees too little of the curve to be as sure as it seems."""
    least_V = _LEAST_DOUBT_V + _LAST_DOUBT_V * hats(estimates["estimated_first_soc"], _LAST_SOC)[1]
    return np.fmin(np.fmax(estimates["deviation_anode_V"], least_V), _MOST_DOUBT_V)


MARGIN = (
    Term(Parameter("margin_V", (-0.01, 0.1), 0.001), lambda x: 1 + 0 * x["misfit_V"]),
    # The chance constraint. Its least weight covers the cells that tuning does not draw. With more
    # than its largest, a first doubt could forbid the very current that would end that doubt.
    Term(Parameter("margin_deviations", (_LEAST_DEVIATIONS, 3.5), _LEAST_DEVIATIONS), _doubt_V),
    Term(
        Parameter("opening_margin_V", (0.0, 0.1), 0.012),
        _opening,
    ),
    Term(
        Parameter("late_start_margin_V", (0.0, 0.1), 0.0),
        lambda x: lateness(x["estimated_first_soc"]) * _opening(x),
    ),
    Term(
        Parameter("cold_margin_V", (0.0, 0.1), 0.0, added=True),
        lambda x: hats(x["estimated_temp_degC"], _COLD_DEGC)[0],
    ),
    # Tuning has the right model, so it cannot find this weight, and keeps its least.
    Term(
        Parameter("suspicion_V", (0.004, 0.02), 0.004, added=True),
        lambda x: np.fmin(np.fmax(x["suspicion"] - _USUAL_SUSPICION, 0), _MOST_SUSPICION),
    ),
    # Voltage that nothing explains may be the anode's.
    Term(Parameter("misfit_share", (0.5, 3.0), 0.5), lambda x: np.fmax(x["unexplained_V"], 0)),
    Term(
        Parameter("surface_margin", (-0.1, 0.3), -0.012),
        lambda x: _FILLING_V + 0 * x["misfit_V"],
        "surface",
    ),
    Term(
        Parameter("surface_deviations", (2.0, 3.5), 2.0),
        lambda x: _FILLING_V * x["deviation_surface"],
        "surface",
    ),
)


def with_the_spread(margin: Margin, physics: Physics | None) -> Margin:
    """A fitted cell's model is one of a set, and its margin reaches down to the lowest anode of
    them all. Which model is right has nothing to do with the cell's age, so those two doubts add
    as squares. Any voltage that it does not explain counts in full. The true cell is none of those
    that tuning meets, so tuning may only raise the weights."""
    if not physics:
        return margin

    def spread_V(estimates: Mapping[str, Any]) -> Any:
        by_soc = hats(estimates["estimated_soc"], SPREAD_SOC)
        by_temp = hats(estimates["estimated_temp_degC"], SPREAD_DEGC)
        rows = (sum(a * b for a, b in zip(by_soc, x, strict=True)) for x in physics.spread_V)
        of_set_V = sum(a * b for a, b in zip(by_temp, rows, strict=True))
        of_age_V = _LEAST_DEVIATIONS * _doubt_V(estimates)
        return np.sqrt(of_set_V**2 + of_age_V**2) - of_age_V

    def wary(weight: Parameter) -> Parameter:
        least = 1.0 if weight.name == "misfit_share" else weight.initial
        return replace(weight, range=(least, weight.range[1]), initial=least)

    share = Parameter("spread_share", (1.0, 3.0), 1.0, added=True)
    return [*(x._replace(weight=wary(x.weight)) for x in margin), Term(share, spread_V)]
