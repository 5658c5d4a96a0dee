"""The MPC. At each sample the reduced model is run at three currents, and one sample further. That
gives the current at which each limit is met, and how charge lowers it, so the problem is a QP."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.codegen.mpc import Mpc
from cellwright.codegen.observer import Observer
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.forecast import Forecast, Rooms

_HORIZON = 4  # every limit answers a cut of the current at once, so there is little to foresee
_UNITS = np.array(Rooms(anode_V=0.05, surface_V=0.01, voltage_V=0.1, temp_K=1.0))
_KNEE = 0.5  # the share of the last current above which kinetics are taken to be logarithmic
_LOWER, _HIGHER, _LEAST_TRIED = 0.6, 1.4, 0.01  # the first two are times the last current
_FAR, _FLAT, _MOST_WEAR = 0.1, 1e-6, 0.2
_NONE = 1e-3  # an interior-point solver never quite reaches a bound
_PRICE, _EFFORT = 1e3, 0.02


def mpc(forecast: Forecast, observer: Observer) -> Mpc:
    """Currents are shares of the largest, and charges are in samples of that."""
    largest_A = forecast.cell.largest_A
    share, (left, passed) = ca.SX.sym("share"), ca.vertsplit(state := ca.SX.sym("state", 2))
    most, wear = (ca.SX.sym(name, len(_UNITS)) for name in ("most", "wear"))
    problem = Problem(
        horizon=_HORIZON,
        state=state,
        inputs=share,
        next_state=ca.vertcat(left - share, passed + share),
        residuals=ca.vertcat(left, _EFFORT * share),
        terminal_residuals=left,
        input_bounds=((0.0, 1.0),),
        constraints=(
            Constraint(most - wear * passed - share, lower=0, linear_cost=_PRICE, name="rooms"),
        ),
        shared=ca.vertcat(most, wear),
    )
    first = ca.vertcat(within(forecast.wanted_A / largest_A, 0, _HORIZON + 1), 0)
    posed = [first, _outlook(forecast), forecast.known.current_A / largest_A]
    prepare = ca.Function("prepare", [forecast.head, ca.SX(0, 1), forecast.parameters], posed)
    options = SolverOptions(iterations=1, condensed_stages=1)
    return Mpc(problem, prepare, largest_A * share * (share > _NONE), options, observer=observer)


def _bent(times: Any) -> Any:
    """Each limit's room is taken as a parabola in this, which is 0 at the last current."""
    return ca.asinh(times / _KNEE) - np.arcsinh(1 / _KNEE)


def _outlook(forecast: Forecast) -> ca.SX:
    """The problem's shared values. The highest current that is tried is the ceiling, unless a
    limit is so near that the next current will be like the last."""
    largest_A = forecast.cell.largest_A
    middle_A = at_least(forecast.known.current_A, _LEAST_TRIED * largest_A)
    held, later = forecast.after(middle_A)
    is_far = ca.mmin(ca.vertcat(*held) / _UNITS) > _FAR
    highest = at_least(is_far * forecast.ceiling_A / middle_A, _HIGHER)
    below, above = (forecast.after(middle_A * each)[0] for each in (_LOWER, highest))
    here, below, above, next_one = (
        ca.vertcat(*each) / _UNITS
        for each in (held, below, above, forecast.after(middle_A, later)[0])
    )
    down, up = _bent(_LOWER), _bent(highest)
    slopes = (below - here) / down, (above - here) / up
    bend = (slopes[1] - slopes[0]) / (up - down)
    slope = slopes[0] - bend * down
    met = 2 * here / at_least(ca.sqrt(at_least(slope**2 - 4 * bend * here, 0)) - slope, _FLAT)
    most_A = middle_A * _KNEE * ca.sinh(within(met, _bent(0), up) - _bent(0))
    wear = (here - next_one) * (1 - _LOWER) / at_least(below - here, _FLAT)
    most_A = within(most_A, 0, forecast.ceiling_A)
    return ca.vertcat(most_A / largest_A, within(wear, 0, _MOST_WEAR) * (met < up))
