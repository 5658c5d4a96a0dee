"""The population of aged cells in Pozzi et al. (2025), and one of them as a plant."""

from collections.abc import Mapping
from functools import cache

import casadi as ca
import numpy as np
from pydantic import Field
from scipy.special import roots_jacobi

from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.plant.cells.particle_model import STATES, Cell, advance, voltage_V

_SUBSTEPS = 10


class Population(Section):
    """The population of aged cells that the charger must be safe for."""

    capacity_Ah: Positive = Field(
        8.0,
        description="The capacity of a new cell. With your own cell, the default is that cell's "
        "capacity.",
    )
    capacity_loss_Ah: NonNegative = Field(
        2.5,
        description="The capacity that the oldest cell has lost. With your own cell, the default "
        "is 20 % of its capacity.",
    )
    sei_ohm: NonNegative = Field(
        0.014,
        description="The resistance of a new cell's solid-electrolyte interphase (SEI). With your "
        "own cell, it is added to the series resistance, and the default is 0.",
    )
    sei_growth_ohm: NonNegative = Field(
        0.005,
        description="The resistance that the oldest cell has gained. With your own cell, the "
        "default is 30 % of its series resistance.",
    )
    beta_a: Positive = Field(
        2.0,
        le=100,
        description="The first shape parameter of the Beta(a, b) distribution from which a cell's "
        "shares of the capacity loss and of the resistance growth are drawn. A larger "
        "value makes cells older.",
    )
    beta_b: Positive = Field(
        5.0,
        le=100,
        description="The second shape parameter of the Beta(a, b) distribution of ageing. A "
        "larger value makes cells newer.",
    )

    def aged(self, capacity_share: float, resistance_share: float) -> Cell:
        """Capacity is lost and resistance gained independently, each by a share of its range."""
        return Cell(
            self.capacity_Ah - capacity_share * self.capacity_loss_Ah,
            self.sei_ohm + resistance_share * self.sei_growth_ohm,
        )

    def draw(self, rng: np.random.Generator) -> Cell:
        return self.aged(*rng.beta(self.beta_a, self.beta_b, 2))

    def moments(self) -> tuple[Cell, Cell]:
        """The mean cell, and the deviation of each of its values."""
        a, b = self.beta_a, self.beta_b
        spread = float(np.sqrt(a * b / (a + b + 1)) / (a + b))
        deviations = Cell(spread * self.capacity_loss_Ah, spread * self.sei_growth_ohm)
        return self.aged(a / (a + b), a / (a + b)), deviations

    def quadrature(self, capacities: int, resistances: int) -> tuple[list[Cell], np.ndarray]:
        """Gauss-Jacobi cells and weights: n points are exact for polynomials of degree 2n - 1."""
        (first, first_weights), (second, second_weights) = (
            roots_jacobi(points, self.beta_b - 1, self.beta_a - 1)
            for points in (capacities, resistances)
        )
        cells = [self.aged((1 + a) / 2, (1 + b) / 2) for a in first for b in second]
        weights = np.outer(first_weights, second_weights).ravel()
        return cells, weights / weights.sum()


class ParticlePlant:
    """Its voltage is the one under the current that has been flowing. The peaks are over the
    last sample, since a limit can be crossed between samples.
    """

    def __init__(self, cell: Cell, state: np.ndarray, ambient_degC: float) -> None:
        self.cell = cell
        self._ambient_degC = ambient_degC
        self._values = np.r_[state, 0, 0, 0]
        self.advance({"current_A": 0.0}, 0.0)

    def signals(self) -> dict[str, float]:
        names = (*STATES, "voltage_V", "peak_voltage_V", "peak_core_temp_degC")
        return dict(zip(names, self._values.tolist(), strict=True))

    def measure(self) -> dict[str, float]:
        return self.signals() | {"current_A": self._current_A}

    def advance(self, inputs: Mapping[str, float], duration_s: float) -> None:
        self._current_A = inputs["current_A"]
        given = [self._current_A, self.cell.capacity_Ah, self.cell.sei_ohm]
        sample = _sample(self._ambient_degC, duration_s)
        self._values = sample(np.r_[self._values[: len(STATES)], given]).full().ravel()


@cache
def _sample(ambient_degC: float, duration_s: float) -> ca.Function:
    given = ca.SX.sym("given", len(STATES) + 3)
    state, current_A, cell = given[:-3], given[-3], Cell(given[-2], given[-1])
    peak_V, peak_degC = voltage_V(state, current_A, cell), state[3]
    for _ in range(_SUBSTEPS):
        state = advance(state, current_A, cell, ambient_degC, duration_s / _SUBSTEPS)
        last_V = voltage_V(state, current_A, cell)
        peak_V, peak_degC = ca.fmax(peak_V, last_V), ca.fmax(peak_degC, state[3])
    values = ca.vertcat(state, last_V, peak_V, peak_degC)
    return ca.Function("sample", [given], [values], {"cse": True})
