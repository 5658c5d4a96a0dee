"""The margin that the estimate of the anode's potential must keep: a weighted sum of terms."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cellwright.codegen.controller import Parameter

_OPENING_SOC, _LATE_SOC = 0.08, np.array([0.13, 0.23])


class Term(NamedTuple):
    weight: Parameter
    of: Callable[[Mapping[str, Any]], Any]  # the estimates by their names, as numbers or symbols


Margin = Sequence[Term]


def hats(value: Any, knots: np.ndarray) -> list[Any]:
    """The weight of each knot in a straight line between them; for numbers or for symbols."""
    passed = [np.fmin(np.fmax((value - a) / (b - a), 0), 1) for a, b in pairwise(knots)]
    return [this - that for this, that in pairwise([1, *passed, 0])]


MARGIN = (
    Term(Parameter("margin_V", (-0.01, 0.1), 0.001), lambda x: 1 + 0 * x["misfit_V"]),
    # The chance constraint. Its least weight covers the cells that tuning does not draw.
    Term(Parameter("margin_deviations", (2.0, 10.0), 2.5), lambda x: x["deviation_anode_V"]),
    Term(
        Parameter("opening_margin_V", (0.0, 0.1), 0.007),
        lambda x: np.exp(-np.fabs(x["charged_soc"]) / _OPENING_SOC),
    ),
    # A late start misses the part of the curve that says most about a cell.
    Term(
        Parameter("late_start_margin_V", (0.0, 0.1), 0.004),
        lambda x: hats(x["estimated_first_soc"], _LATE_SOC)[1],
    ),
    # Voltage that nothing explains may be the anode's.
    Term(Parameter("misfit_share", (0.5, 3.0), 0.5), lambda x: np.fmax(x["misfit_V"], 0)),
)
