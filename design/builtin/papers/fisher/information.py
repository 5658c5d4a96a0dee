"""The cell as a model to identify, in the paper's parameters."""

from typing import Any

import casadi as ca
import numpy as np

from cellwright.common.information import cramer_rao as least_deviations
from cellwright.design.builtin.papers.fisher.settings import Circuit
from cellwright.design.methods.fisher import information
from cellwright.design.model import Model
from cellwright.plant.cells.circuit import CircuitCell, inr18650_20r

# From the logarithms of θ = (R₀, 1/C₁, 1/Q, 1/(R₁C₁)) to those of R₀, R₁, C₁ and the capacity.
_FROM_THETA = np.array([[1, 0, 0, 0], [0, 1, 0, -1], [0, -1, 0, 0], [0, 0, -1, 0]])


def theta(circuit: Circuit) -> np.ndarray:
    time_constant_s = circuit.r1_ohm * circuit.c1_F
    return np.array(
        [circuit.r0_ohm, 1 / circuit.c1_F, 1 / (3600 * circuit.capacity_Ah), 1 / time_constant_s]
    )


def model(circuit: Circuit, first_soc: float, open_circuit_V: Any = None) -> Model:
    """Its noise is 1 V, as in the paper's equation 10. The curve is by default the paper's."""
    return Model(
        state={"soc": first_soc, "polarisation_V": 0},
        sensors={"voltage_V": 1},
        advance=lambda state, current_A, at, sample_s: _cell(at, open_circuit_V).advance(
            state, current_A, sample_s
        ),
        measure=lambda state, current_A, at: _cell(at, open_circuit_V).voltage_V(state, current_A),
        unknowns=dict(zip(("r0_ohm", "per_F", "per_C", "per_s"), theta(circuit), strict=True)),
    )


def _cell(at: ca.SX, open_circuit_V: Any) -> CircuitCell:
    r0_ohm, per_F, per_C, per_s = ca.vertsplit(at)
    return inr18650_20r(r0_ohm, per_F / per_s, 1 / per_F, 1 / (3600 * per_C), open_circuit_V)


def simulate(
    currents_A: np.ndarray,
    circuit: Circuit,
    first_soc: float,
    sample_s: float,
    open_circuit_V: Any = None,
) -> np.ndarray:
    """A column for each sample: the SOC at its end, the voltage at its start and at its end, and
    the latter's slopes along the logarithms of θ."""
    states, *rest = information.simulate(
        model(circuit, first_soc, open_circuit_V), currents_A[None], sample_s
    )
    return np.vstack([states[0], *rest])


def log10_det_fim(columns: np.ndarray, circuit: Circuit, sample_s: float) -> float:
    """Of equation 10, for σ = 1 V and θ in SI units."""
    scaled = np.linalg.slogdet(sample_s * columns[3:] @ columns[3:].T)[1] / np.log(10)
    return float(scaled - 2 * np.log10(theta(circuit)).sum())


def cramer_rao(columns: np.ndarray, noise_V: float) -> np.ndarray:
    """The least relative deviation of R₀, R₁, C₁ and the capacity, from a voltage each sample."""
    return noise_V * least_deviations(columns[3:], _FROM_THETA)
