"""An electrode of the reduced model that may be driven until it is full or empty."""

import casadi as ca

from cellwright.plant.aged.porous import Conditions, PorousElectrode, clipped

WALLS, WALL_V = (0.001, 0.99), 4.0  # the second is for each unit of stoichiometry beyond
_THERMAL_V = 0.05


class WalledElectrode(PorousElectrode):
    """A rate test fills and empties the particles' surfaces, which a charger seldom does, and
    Newton's method would lose its way there. So a steep wall stands just short of each end."""

    iterations = 3

    def _potential(
        self, kind: int, surface: ca.SX, current_A: ca.SX, salt: ca.SX, given: Conditions
    ) -> tuple[ca.SX, ca.SX]:
        x = surface[0] + surface[1] * current_A
        inside = clipped(x, *WALLS)
        held = ca.vertcat(inside - surface[1] * current_A, surface[1])
        potential_V, slope_ohm = super()._potential(kind, held, current_A, salt, given)
        # The kinetics fade toward each end, by at most this for each unit of stoichiometry.
        fading_V = _THERMAL_V / 2 * (inside - 0.5) / (inside * (1 - inside)) * ca.sign(current_A)
        steeper_V = ca.if_else(x == inside, clipped(fading_V, 0, WALL_V), WALL_V)
        return potential_V - WALL_V * (x - inside), slope_ohm - steeper_V * surface[1]
