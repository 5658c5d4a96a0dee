"""The MPC. At each sample the reduced model is run at three currents, and one sample further.
That gives each limit's room as a curve over the current, and how charge uses the room up."""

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
_TRIED = np.array([0.6, 1.0, 1.4])  # times the last current
_LEAST_TRIED = 0.01
_NONE = 2e-3  # an interior-point solver never quite reaches a bound
_PRICE, _EFFORT = 1e3, 0.02


def _away(share: Any, middle: Any) -> Any:
    return ca.asinh(share / (_KNEE * middle)) - np.arcsinh(1 / _KNEE)


def mpc(forecast: Forecast, observer: Observer) -> Mpc:
    """Currents are shares of the largest, and charges are in samples of that."""
    largest_A = forecast.cell.largest_A
    share, (left, passed) = ca.SX.sym("share"), ca.vertsplit(state := ca.SX.sym("state", 2))
    curves, wear = ca.SX.sym("curves", len(_UNITS), 3), ca.SX.sym("wear", len(_UNITS))
    middle, ceiling = ca.SX.sym("middle"), ca.SX.sym("ceiling")
    away = _away(share, middle)
    rooms = curves @ ca.vertcat(1, away, away**2) - wear * passed
    problem = Problem(
        horizon=_HORIZON,
        state=state,
        inputs=share,
        next_state=ca.vertcat(left - share, passed + share),
        residuals=ca.vertcat(left, _EFFORT * share),
        terminal_residuals=left,
        input_bounds=((0.0, 1.0),),
        constraints=(
            Constraint(rooms, lower=0, linear_cost=_PRICE, name="rooms"),
            Constraint(share - ceiling, upper=0, linear_cost=_PRICE, name="growth"),
        ),
        shared=ca.vertcat(ca.vec(curves), wear, middle, ceiling),
    )
    first = ca.vertcat(within(forecast.wanted_A / largest_A, 0, _HORIZON + 1), 0)
    posed = [first, _outlook(forecast), forecast.known.current_A / largest_A]
    prepare = ca.Function("prepare", [forecast.head, ca.SX(0, 1), forecast.parameters], posed)
    options = SolverOptions(iterations=4, condensed_stages=1)
    return Mpc(problem, prepare, largest_A * share * (share > _NONE), options, observer=observer)


def _outlook(forecast: Forecast) -> ca.SX:
    """The problem's shared values. The highest current that is tried is the ceiling, unless a
    limit is so near that the next current will be like the last."""
    largest_A = forecast.cell.largest_A
    last, ceiling = forecast.known.current_A / largest_A, forecast.ceiling_A / largest_A
    middle = at_least(ca.if_else(last > 0, last, ceiling / 8), _LEAST_TRIED)
    held, later = forecast.after(largest_A * middle)
    is_far = ca.mmin(ca.vertcat(*held) / _UNITS) > 0.1
    highest = at_least(is_far * ceiling, _TRIED[2] * middle)
    below, above = (forecast.after(largest_A * each)[0] for each in (_TRIED[0] * middle, highest))
    here, below, above, next_one = (
        ca.vertcat(*each) / _UNITS
        for each in (held, below, above, forecast.after(largest_A * middle, later)[0])
    )
    down, up = (_away(each, middle) for each in (_TRIED[0] * middle, highest))
    slopes = (below - here) / down, (above - here) / up
    bend = (slopes[1] - slopes[0]) / (up - down)
    wear = at_least(here - next_one, 0) / middle
    return ca.vertcat(
        here, slopes[0] - bend * down, bend, wear, middle, -at_least(-ceiling, -highest)
    )
