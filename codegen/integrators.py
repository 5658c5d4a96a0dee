"""From continuous dynamics to the state one sample later."""

import math

import casadi as ca

from cellwright.codegen.symbolic import Expression, as_kind
from cellwright.common.errors import InputError

# Butcher tableaus: what each slope adds to the points of the later ones, and to the result.
_TABLEAUS: dict[int, tuple[list[list[float]], list[float]]] = {
    1: ([[]], [1]),
    2: ([[], [1 / 2]], [0, 1]),
    3: ([[], [1 / 2], [-1, 2]], [1 / 6, 2 / 3, 1 / 6]),
    4: ([[], [1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
}


def runge_kutta(
    state: Expression, derivative: Expression, duration_s: float, steps: int = 1, order: int = 4
) -> Expression:
    """Returns `state` after `duration_s`, given its `derivative`, for use as a problem's next
    state.

    It takes `steps` explicit steps of an `order` from 1 to 4, with every other symbol held. A stiff
    model needs more steps, or an implicit one. CasADi's own integrators are refused, because it
    cannot write them as plain C.
    """
    if not (isinstance(state, ca.SX | ca.MX) and state.is_valid_input()):
        raise InputError("runge_kutta's state must be symbols.")
    derivative = ca.vec(as_kind(type(state), derivative, "derivative"))
    if derivative.shape != state.shape:
        raise InputError(
            f"derivative must have one row for each state: {state.numel()}, not "
            f"{derivative.numel()}."
        )
    if order not in _TABLEAUS or not isinstance(steps, int) or steps < 1:
        raise InputError("runge_kutta takes an order from 1 to 4, and a whole number of steps.")
    if isinstance(duration_s, int | float) and not 0 < duration_s < math.inf:
        raise InputError(f"duration_s must be positive, not {duration_s}.")

    own = {hash(symbol) for symbol in ca.symvar(state)}
    held = [symbol for symbol in ca.symvar(derivative) if hash(symbol) not in own]
    slope_at = ca.Function("slope", [state, *held], [derivative])
    step_s, (points, weights) = duration_s / steps, _TABLEAUS[order]

    def moved(start: Expression, shares: list[float], slopes: list[Expression]) -> Expression:
        pairs = zip(shares, slopes, strict=True)
        return sum((step_s * share * slope for share, slope in pairs if share), start)

    later = state
    for _ in range(steps):
        slopes: list[Expression] = []
        for shares in points:
            slopes.append(slope_at(moved(later, shares, slopes), *held))
        later = moved(later, weights, slopes)
    return later
