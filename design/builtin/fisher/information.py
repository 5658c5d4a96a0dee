"""What a current tells about a cell: sensitivities, Fisher information, the Cramér-Rao bound."""

from functools import lru_cache

import casadi as ca
import numpy as np

from cellwright.design.builtin.fisher.settings import Circuit
from cellwright.plant.cells.circuit import inr18650_20r

# From the logarithms of θ = (R₀, 1/C₁, 1/Q, 1/(R₁C₁)) to those of R₀, R₁, C₁ and the capacity.
_FROM_THETA = np.array([[1, 0, 0, 0], [0, 1, 0, -1], [0, -1, 0, 0], [0, 0, -1, 0]])


def theta(circuit: Circuit) -> np.ndarray:
    time_constant_s = circuit.r1_ohm * circuit.c1_F
    return np.array(
        [circuit.r0_ohm, 1 / circuit.c1_F, 1 / (3600 * circuit.capacity_Ah), 1 / time_constant_s]
    )


@lru_cache(maxsize=8)
def simulation(samples: int, sample_s: float) -> ca.Function:
    """Maps (a row of held currents, θ, the first SOC) to a column for each sample's end: the SOC,
    the voltage at its start and its end, and the latter's slopes along the logarithms of θ.
    """
    parameters, current_A = ca.SX.sym("theta", 4), ca.SX.sym("current_A")
    state, slopes = ca.SX.sym("state", 2), ca.SX.sym("slopes", 2, 4)
    r0_ohm, per_F, per_C, per_s = ca.vertsplit(parameters)
    cell = inr18650_20r(r0_ohm, per_F / per_s, 1 / per_F, 1 / (3600 * per_C))
    later = cell.advance(state, current_A, sample_s)
    ends_V = [cell.voltage_V(end, current_A) for end in (state, later)]

    def total_slopes(value: ca.SX) -> ca.SX:
        return ca.jacobian(value, state) @ slopes + ca.jacobian(value, parameters) @ ca.diag(
            parameters
        )

    carried = [ca.vertcat(x, ca.vec(s)) for x, s in ((state, slopes), (later, total_slopes(later)))]
    column = ca.vertcat(later[0], *ends_V, total_slopes(ends_V[1]).T)
    step = ca.Function(
        "step", [carried[0], current_A, parameters], [carried[1], column], {"cse": True}
    )
    given = [ca.MX.sym("currents_A", 1, samples), ca.MX.sym("theta", 4), ca.MX.sym("first_soc")]
    columns = step.mapaccum(samples)(ca.vertcat(given[2], ca.MX.zeros(9)), *given[:2])[1]
    return ca.Function("simulation", given, [columns])


def simulate(
    currents_A: np.ndarray, circuit: Circuit, first_soc: float, sample_s: float
) -> np.ndarray:
    return simulation(len(currents_A), sample_s)(currents_A, theta(circuit), first_soc).full()


def log_det(columns: ca.MX) -> ca.MX:
    """Of the information about the logarithms of θ, up to a constant."""
    matrix = ca.SX.sym("matrix", 4, 4)
    pivots = ca.ldl(ca.tril2symm(ca.tril(matrix)), False)[0]
    return ca.Function("log_det", [matrix], [ca.sum1(ca.log(pivots))])(
        columns[3:, :] @ columns[3:, :].T
    )


def log10_det_fim(columns: np.ndarray, circuit: Circuit, sample_s: float) -> float:
    """Of equation 10, for σ = 1 V and θ in SI units."""
    scaled = np.linalg.slogdet(sample_s * columns[3:] @ columns[3:].T)[1] / np.log(10)
    return float(scaled - 2 * np.log10(theta(circuit)).sum())


def cramer_rao(columns: np.ndarray, noise_V: float) -> np.ndarray:
    """The least relative deviation of R₀, R₁, C₁ and the capacity, from a voltage each sample."""
    covariance = noise_V**2 * np.linalg.pinv(columns[3:] @ columns[3:].T, hermitian=True)
    return np.sqrt(np.diag(_FROM_THETA @ covariance @ _FROM_THETA.T))
