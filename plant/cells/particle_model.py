"""A five-state single-particle model of the Kokam SLPB 75106100, with core and surface temperature
(Pozzi et al. 2025). The electrochemistry is that of Ecker et al. (2015), in the analytic fits
that PyBaMM gives for it. Positive current charges. The functions take CasADi expressions."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg import expm

STATES = ("soc", "anode_slow_lag", "anode_fast_lag", "core_temp_degC", "surface_temp_degC")
_FARADAY_C_MOL = 96485.33212
_GAS_J_MOLK = 8.314462618
_ZERO_DEGC_K = 273.15
_ELECTROLYTE_MOL_M3 = 1000.0
_CORE_J_K, _SURFACE_J_K = 62.7, 4.5
_CORE_TO_SURFACE_K_W, _SURFACE_TO_AMBIENT_K_W = 1.94, 3.08
HEAT_CAPACITY_J_K = _CORE_J_K + _SURFACE_J_K
LOSS_W_K = 1 / (_CORE_TO_SURFACE_K_W + _SURFACE_TO_AMBIENT_K_W)
SURFACE_SHARE = _SURFACE_TO_AMBIENT_K_W * LOSS_W_K  # of the core's steady lead over the ambient
# The second-order Padé approximation of diffusion in a sphere: each mode's rate in D/R², and its
# steady share of the surface's lead over the average, in R²/D.
_MODES = ((20.57, 0.03536), (168.4, 0.03131))
# Where between the average and the surface the anode's diffusivity is taken; fitted to PyBaMM.
_OUTER_SHARE = 0.3
_VACANCY_ROUNDING = 0.01
_HEAT_ROUNDING_W = 1e-3


@dataclass(frozen=True)
class Electrode:
    empty: float  # stoichiometry at SOC 0
    full: float
    radius_m: float
    rate_constant: float
    reaction_J_mol: float

    def stoichiometry(self, soc: Any) -> Any:
        return self.empty + (self.full - self.empty) * soc

    def overpotential_V(self, surface: Any, soc_per_s: Any, temp_K: Any) -> Any:
        flux = abs(self.full - self.empty) * soc_per_s * self.radius_m / 3
        # Rounded off, so that the reaction stays defined where a solver tries a full surface.
        vacancy = (1 - surface + ca.sqrt((1 - surface) ** 2 + _VACANCY_ROUNDING**2)) / 2
        exchange = self.rate_constant * _arrhenius(self.reaction_J_mol, 296.15, temp_K)
        exchange *= ca.sqrt(_ELECTROLYTE_MOL_M3 * ca.fmax(surface, 1e-6) * vacancy)
        return 2 * _GAS_J_MOLK * temp_K / _FARADAY_C_MOL * ca.asinh(flux / (2 * exchange))


ANODE = Electrode(0.00355037, 0.84842334, 13.7e-6, 1.11e-10, 53400.0)
CATHODE = Electrode(0.92908083, 0.23526010, 6.5e-6, 3.01e-11, 43600.0)


@dataclass(frozen=True)
class Cell:
    """The electrodes' area is in proportion to the capacity."""

    capacity_Ah: Any
    sei_ohm: Any


def open_circuit_V(soc: Any) -> Any:
    return _cathode_V(CATHODE.stoichiometry(soc)) - _anode_V(ANODE.stoichiometry(soc))


def voltage_V(state: ca.SX, current_A: Any, cell: Cell) -> ca.SX:
    soc, slow_lag, fast_lag, core_degC, _ = ca.vertsplit(state)
    temp_K, soc_per_s = core_degC + _ZERO_DEGC_K, current_A / (3600 * cell.capacity_Ah)
    anode = ANODE.stoichiometry(soc) + slow_lag + fast_lag
    # The cathode's particles settle within seconds, so their lead has no state.
    cathode = CATHODE.stoichiometry(soc)
    settling_s = CATHODE.radius_m**2 / (15 * _cathode_m2_s(cathode, temp_K))
    cathode += (CATHODE.full - CATHODE.empty) * soc_per_s * settling_s
    reactions_V = ANODE.overpotential_V(anode, soc_per_s, temp_K)
    reactions_V += CATHODE.overpotential_V(cathode, soc_per_s, temp_K)
    return _cathode_V(cathode) - _anode_V(anode) + reactions_V + cell.sei_ohm * current_A


def advance(
    state: ca.SX, current_A: Any, cell: Cell, ambient_degC: Any, duration_s: float
) -> ca.SX:
    """An exponential midpoint step: of second order, and stable however long."""
    given = current_A, cell, ambient_degC
    midway = _advance_frozen(state, state, *given, duration_s / 2)
    return _advance_frozen(state, midway, *given, duration_s)


def _advance_frozen(
    state: ca.SX, at: ca.SX, current_A: Any, cell: Cell, ambient_degC: float, duration_s: float
) -> ca.SX:
    """Exact, for the diffusivity and the heat that the state `at` has."""
    soc_per_s = current_A / (3600 * cell.capacity_Ah)
    outer = ANODE.stoichiometry(at[0]) + _OUTER_SHARE * (at[1] + at[2])
    diffusion_s = ANODE.radius_m**2 / _anode_m2_s(outer, at[3] + _ZERO_DEGC_K)
    lags = []
    for lag, (rate, share) in zip((state[1], state[2]), _MODES, strict=True):
        steady = share * diffusion_s * (ANODE.full - ANODE.empty) * soc_per_s
        lags.append(steady + (lag - steady) * ca.exp(-rate * duration_s / diffusion_s))
    loss_W = current_A * (voltage_V(at, current_A, cell) - open_circuit_V(at[0]))
    heat_W = ca.sqrt(loss_W**2 + _HEAT_ROUNDING_W**2) - _HEAT_ROUNDING_W
    excess_K = _thermal_step(duration_s) @ ca.vertcat(state[3:] - ambient_degC, heat_W)
    return ca.vertcat(state[0] + soc_per_s * duration_s, *lags, excess_K + ambient_degC)


def _thermal_step(duration_s: float) -> ca.DM:
    inner, outer = 1 / _CORE_TO_SURFACE_K_W, 1 / _SURFACE_TO_AMBIENT_K_W
    flows = np.array([[-inner, inner, 1], [inner, -inner - outer, 0], [0, 0, 0]])
    return ca.DM(expm(flows / [[_CORE_J_K], [_SURFACE_J_K], [1]] * duration_s)[:2])


def _arrhenius(energy_J_mol: float, reference_K: float, temp_K: Any) -> Any:
    return ca.exp(energy_J_mol / _GAS_J_MOLK * (1 / reference_K - 1 / temp_K))


def _anode_m2_s(stoichiometry: Any, temp_K: Any) -> Any:
    return (8.4e-13 * ca.exp(-11.3 * stoichiometry) + 8.2e-15) * _arrhenius(30300, 296, temp_K)


def _cathode_m2_s(stoichiometry: Any, temp_K: Any) -> Any:
    dip = 3.4e-13 * ca.exp(-12 * (stoichiometry - 0.62) ** 2)
    return (3.7e-13 - dip) * _arrhenius(80600, 296.15, temp_K)


def _steps_V(x: Any, *steps: tuple[float, float, float]) -> Any:
    return sum(height * ca.tanh(slope * (x - centre)) for height, slope, centre in steps)


def _anode_V(x: Any) -> Any:
    ends = 0.716502 * ca.exp(-369.028 * x) + 0.12193 * ca.exp(-35.6478 * (x - 0.0530947))
    ends -= 0.931153 * ca.exp(36.328 * (x - 1.10743))
    stages = (0.0189193, 21.1967, 0.196176), (0.0169644, 27.1365, 0.312832)
    return 0.140031 + ends - _steps_V(x, *stages, (0.0199313, 28.5697, 0.614221))


def _cathode_V(x: Any) -> Any:
    steps = (
        (0.0747061, 31.886, 0.0219921),
        (-6.34984, 2.66395, 0.174352),
        (0.640243, 5.48623, 0.439245),
        (3.82383, 4.12167, 0.176187),
        (0.0542123, 18.2919, 0.762272),
    )
    return 4.23285 - 2.35211 * x - _steps_V(x, *steps)
