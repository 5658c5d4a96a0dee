"""One electrode of the reduced model: its particles, and how the current spreads over them."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from cellwright.plant.aged.chemistry import (
    FARADAY_C_MOL,
    GAS_J_MOL_K,
    TABLE,
    TABLE_STOICHIOMETRY,
    Chemistry,
    Layer,
    spread,
)
from cellwright.plant.aged.elements import across, along_radius, solved, stiffness

_EDGE = 1e-4  # of the stoichiometry


def lookup(name: str, grid: np.ndarray, *columns: np.ndarray) -> ca.Function:
    """Straight lines between the points of an even grid. It stays a call, with one table in C."""
    values = np.column_stack(columns).ravel()
    options = {"lookup_mode": ["exact"], "never_inline": True}
    return ca.interpolant(name, "linear", [grid], values, options)


def clipped(value: Any, least: float, most: float) -> ca.SX:
    """By comparison, since fmin and fmax are calls on a Cortex-M4."""
    return ca.if_else(value > most, most, ca.if_else(value > least, value, least))


class Conditions(NamedTuple):
    inserted_A: ca.SX  # into this electrode
    temp_K: ca.SX
    kept: ca.SX
    kinetics: ca.SX
    diffusion: ca.SX
    electrolyte: ca.SX
    duration_s: float


class PorousElectrode:
    """Its points run from the collector to the separator. Its state is each particle's
    stoichiometry along the radius, and then the current into it in capacities per hour, as if the
    whole electrode were like it."""

    iterations = 2

    def __init__(
        self, name: str, chemistry: Chemistry, layer: Layer, points: int, radii: int
    ) -> None:
        self._chemistry, self.layer, self._radius = chemistry, layer, along_radius(radii)
        self.element, self._kinds = across(points), len(layer.materials)
        self._holds_C = 3600 * chemistry.holds_Ah(layer)
        self._tables = self._looked_up(name)
        self.shape = radii + 1, points * self._kinds
        self._totals = np.kron(np.eye(points), np.ones(self._kinds))

    def _looked_up(self, name: str) -> list[ca.Function]:
        """For each material, from the `spread` to its potential, that slope, and its entropy."""
        return [
            lookup(f"{name}_{index}", TABLE, x.charging_V, slope_of_V(x.charging_V), x.entropic_V_K)
            for index, x in enumerate(self.layer.materials)
        ]

    def at_rest(self, stoichiometries: ca.SX) -> ca.SX:
        column = ca.vertcat(ca.repmat(stoichiometries.T, self.shape[0] - 1), ca.SX(1, self._kinds))
        return ca.vec(ca.repmat(column, 1, len(self.element.weights)))

    def steepened(self, state: ca.SX, factor: Any) -> ca.SX:
        """With the same lithium in each particle, so many times as unevenly spread."""
        columns = ca.reshape(state, *self.shape)
        means = ca.repmat(ca.DM(self._radius.weights).T @ columns[:-1, :], self.shape[0] - 1)
        return ca.vec(ca.vertcat(means + factor * (columns[:-1, :] - means), columns[-1, :]))

    def holding(self, state: ca.SX, stoichiometries: ca.SX) -> ca.SX:
        """With every stoichiometry shifted alike, to the lithium that these hold at rest."""
        columns, shares = ca.reshape(state, *self.shape), self._holds_C / self._holds_C.sum()
        held = (
            ca.DM(self._radius.weights).T @ columns[:-1, :] @ np.kron(self.element.weights, shares)
        )
        shift = ca.dot(shares, stoichiometries) - held
        return ca.vec(ca.vertcat(columns[:-1, :] + shift, columns[-1, :]))

    def surface(self, state: ca.SX) -> ca.SX:
        """The first material's stoichiometry, at its surface beside the separator."""
        return ca.reshape(state, *self.shape)[-2, -self._kinds]

    def surfaces(self, state: ca.SX) -> ca.SX:
        return ca.reshape(state, *self.shape)[-2, :].T

    def guess_A(self, state: ca.SX, inserted_A: ca.SX) -> ca.SX:
        """The last spread of the current, scaled down to a smaller one or lifted to a larger."""
        last_A = self._chemistry.nominal_Ah * ca.reshape(state, *self.shape)[-1, :].T
        whole_A = ca.dot(self.element.weights, self._totals @ last_A)
        share = ca.if_else(inserted_A**2 < whole_A**2, inserted_A / whole_A, inserted_A != 0)
        shares = np.tile(self._holds_C / self._holds_C.sum(), len(self.element.weights))
        return share * last_A + (inserted_A - share * whole_A) * shares

    def ionic_A(self, currents_A: ca.SX) -> ca.SX:
        """At each point, toward the collector."""
        return self.element.integrals @ self._totals @ currents_A

    def stage(
        self, start: ca.SX, currents_A: ca.SX, salt: ca.SX, given: Conditions
    ) -> tuple[ca.SX, ca.SX, ca.SX]:
        """The state; the solid's potential over the electrolyte's at the separator; and the
        collector's over that same electrolyte's."""
        profiles = ca.horzsplit(ca.reshape(start, *self.shape)[:-1, :])
        paths = [self._diffused(k % self._kinds, x, given) for k, x in enumerate(profiles)]
        for _ in range(self.iterations):
            found = [
                self._potential(
                    k % self._kinds, path[-1, :], currents_A[k], salt[k // self._kinds], given
                )
                for k, path in enumerate(paths)
            ]
            potentials_V, slopes_ohm = (ca.vertcat(*each) for each in zip(*found, strict=True))
            change_A = self._newton(currents_A, potentials_V, slopes_ohm, salt, given)
            currents_A, potentials_V = currents_A + change_A, potentials_V + slopes_ohm * change_A
        later = ca.horzcat(
            *(path[:, 0] + path[:, 1] * currents_A[k] for k, path in enumerate(paths))
        )
        solid_A = given.inserted_A - ca.dot(self.element.weights, self.ionic_A(currents_A))
        collector_V = potentials_V[-1] - solid_A * self._ohm(self.layer.conductivity_S_m)
        state = ca.vec(ca.vertcat(later, currents_A.T / self._chemistry.nominal_Ah))
        return state, potentials_V[-1], collector_V

    def _ohm(self, conductivity_S_m: Any) -> Any:
        return self.layer.thickness_m / self._chemistry.area_m2 / conductivity_S_m

    def _diffused(self, kind: int, profile: ca.SX, given: Conditions) -> ca.SX:
        """The profile at the end without any current, and its gain for each ampere."""
        material, radius = self.layer.materials[kind], self._radius
        found = [material.diffusivity_m2_s(x, given.temp_K) for x in ca.vertsplit(profile)]
        scale = given.duration_s * given.diffusion / material.radius_m**2
        spreading = stiffness(radius, scale * ca.vertcat(*found))
        inflow = ca.SX(profile.numel(), 1)
        inflow[-1] = given.duration_s / (self._holds_C[kind] * given.kept)
        causes = ca.horzcat(-spreading @ (profile - profile[-1]), inflow)
        change = solved(np.diag(radius.weights) + spreading, causes)
        return ca.horzcat(profile + change[:, 0], change[:, 1])

    def _potential(
        self, kind: int, surface: ca.SX, current_A: ca.SX, salt: ca.SX, given: Conditions
    ) -> tuple[ca.SX, ca.SX]:
        """By Butler and Volmer, with its slope over the current."""
        material, chemistry = self.layer.materials[kind], self._chemistry
        x = clipped(surface[0] + surface[1] * current_A, _EDGE, 1 - _EDGE)
        resting_V, slope_V, entropic_V_K = ca.vertsplit(self._tables[kind](spread(x)))
        resting_V += entropic_V_K * (given.temp_K - chemistry.reference_K)
        volume_m3 = material.share * self.layer.thickness_m * chemistry.area_m2
        scale_m2 = 6 * volume_m3 / material.radius_m * given.kept * given.kinetics
        scale_A = scale_m2 * material.exchange_A_m2(chemistry.salt_mol_m3 * salt, x, given.temp_K)
        thermal_V = 2 * GAS_J_MOL_K / FARADAY_C_MOL * given.temp_K
        return (
            resting_V - thermal_V * ca.asinh(current_A / scale_A),
            slope_V * surface[1] - thermal_V / ca.sqrt(scale_A**2 + current_A**2),
        )

    def _newton(
        self,
        currents_A: ca.SX,
        potentials_V: ca.SX,
        slopes_ohm: ca.SX,
        salt: ca.SX,
        given: Conditions,
    ) -> ca.SX:
        """Each potential is the separator's less what the current loses on its way, and the
        currents add up to the whole."""
        element, count, known = (
            self.element,
            currents_A.numel(),
            [currents_A, potentials_V, slopes_ohm],
        )
        # Symbols stand in for those, or CasADi would differentiate the tables for nothing.
        currents_A, potentials_V, slopes_ohm = held = [ca.SX.sym("held", count) for _ in known]
        unknown_A, separator_V = ca.SX.sym("change_A", count), ca.SX.sym("separator_V")
        ionic_A = self.ionic_A(currents_A + unknown_A)
        gradient_V = ca.SX(len(element.weights), 1)
        if self._chemistry.electrolyte:
            conductivity, diffusion_V = liquid_properties(self._chemistry, salt, given.temp_K)
            gradient_V = (given.inserted_A - ionic_A) * self._ohm(self.layer.conductivity_S_m)
            gradient_V -= ionic_A * self._ohm(
                self.layer.transport * given.electrolyte * conductivity
            )
            gradient_V -= diffusion_V * (element.slopes @ ca.log(salt))
        along_V = (element.integrals - element.integrals[-1]) @ gradient_V
        wanted_V = potentials_V[-1] + separator_V + self._totals.T @ along_V
        errors = ca.vertcat(
            potentials_V + slopes_ohm * unknown_A - wanted_V, ionic_A[-1] - given.inserted_A
        )
        unknowns = ca.vertcat(unknown_A, separator_V)
        linear = [ca.jacobian(errors, unknowns), -errors]
        values = [ca.SX.zeros(count + 1), *known]
        return solved(*ca.substitute(linear, [unknowns, *held], values))[:-1]


def slope_of_V(potential_V: np.ndarray) -> np.ndarray:
    """A potential that rises with the lithium is noise in its data, and would mislead Newton."""
    return np.minimum(np.gradient(potential_V, TABLE_STOICHIOMETRY), 0)


def at_each(function: Any, chemistry: Chemistry, salt: ca.SX, temp_K: ca.SX) -> ca.SX:
    return ca.vertcat(*(function(chemistry.salt_mol_m3 * c, temp_K) for c in ca.vertsplit(salt)))


def liquid_properties(chemistry: Chemistry, salt: ca.SX, temp_K: ca.SX) -> tuple[ca.SX, ca.SX]:
    """At each point, the conductivity, and the potential for each e-fold of the salt."""
    liquid = chemistry.electrolyte
    assert liquid
    functions = liquid.conductivity_S_m, liquid.transference, liquid.thermodynamic_factor
    conductivity, carried, factor = (at_each(f, chemistry, salt, temp_K) for f in functions)
    return conductivity, 2 * GAS_J_MOL_K / FARADAY_C_MOL * temp_K * (1 - carried) * factor
