"""The MPC. At each sample the reduced model is run at three currents, and one sample further. That
gives the current at which each limit is met, and how charge lowers it, so the problem is a QP."""

import casadi as ca

from cellwright.codegen.mpc import Mpc
from cellwright.codegen.observer import Observer
from cellwright.codegen.problem import Constraint, Problem, SolverOptions
from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.forecast import Forecast, Rooms
from cellwright.design.parts.charger.reach import FLAT, LOWER, Reach, scaled

_HORIZON = 4  # every limit answers a cut of the current at once, so there is little to foresee
_MOST_WEAR = 0.2
_NONE = 1e-3  # an interior-point solver never quite reaches a bound
_PRICE, _EFFORT = 1e3, 0.02


def mpc(forecast: Forecast, observer: Observer) -> Mpc:
    """Currents are shares of the largest, and charges are in samples of that."""
    largest_A = forecast.cell.largest_A
    share, (left, passed) = ca.SX.sym("share"), ca.vertsplit(state := ca.SX.sym("state", 2))
    most, wear = (ca.SX.sym(name, len(Rooms._fields)) for name in ("most", "wear"))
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


def _outlook(forecast: Forecast) -> ca.SX:
    """The problem's shared values."""
    tried = Reach(forecast)
    here, below, above = tried.rooms()
    most_A, is_met = tried.most_A(here, below, above)
    next_one = scaled(forecast.after(tried.middle_A, tried.later)[0])
    wear = (here - next_one) * (1 - LOWER) / at_least(below - here, FLAT)
    return ca.vertcat(most_A / forecast.cell.largest_A, within(wear, 0, _MOST_WEAR) * is_met)
