"""The DFN's physics on so few points that a small chip can step a dozen copies of it.

Each electrode has a point on the separator, so the potential that decides plating is one of the
unknowns. The temperature is given, since a BMS measures it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from cellwright.plant.aged.chemistry import (
    FARADAY_C_MOL,
    GAS_J_MOL_K,
    TABLE,
    TABLE_STOICHIOMETRY,
    ZERO_DEGC_K,
    Chemistry,
    Layer,
    Material,
    spread,
)
from cellwright.plant.aged.elements import across, along_radius, solved, stiffness
from cellwright.plant.aged.plant import STAGE_SHARE
from cellwright.plant.aged.population import Ageing

_ITERATIONS = 2
_EDGE = 1e-4  # of the stoichiometry
_LEAST_SALT = 0.02  # as a share of its first concentration


class Mesh(NamedTuple):
    anode: int = 6
    cathode: int = 3
    radius: int = 5

    @classmethod
    def suited_to(cls, chemistry: Chemistry) -> "Mesh":
        """A diffusivity that changes with the stoichiometry makes fronts in a particle."""
        x, usual = ca.SX.sym("x"), cls()
        rates = (
            each.diffusivity_m2_s(x, chemistry.reference_K) for each in chemistry.anode.materials
        )
        return usual._replace(radius=usual.radius + ca.depends_on(ca.vertcat(*rates), x))


def lookup(name: str, grid: np.ndarray, *columns: np.ndarray) -> ca.Function:
    """Straight lines between the points of an even grid. It stays a call, with one table in C."""
    values = np.column_stack(columns).ravel()
    options = {"lookup_mode": ["exact"], "never_inline": True}
    return ca.interpolant(name, "linear", [grid], values, options)


def _within(value: Any, least: float, most: float) -> ca.SX:
    """By comparison, since fmin and fmax are calls on a Cortex-M4."""
    return ca.if_else(value > most, most, ca.if_else(value > least, value, least))


class _Conditions(NamedTuple):
    inserted_A: ca.SX  # into this electrode
    temp_K: ca.SX
    kept: ca.SX
    kinetics: ca.SX
    diffusion: ca.SX
    duration_s: float


class _Electrode:
    """Its points run from the collector to the separator. Its state is each particle's
    stoichiometry along the radius, and then the current into it in capacities per hour, as if the
    whole electrode were like it."""

    def __init__(
        self, name: str, chemistry: Chemistry, layer: Layer, points: int, radii: int
    ) -> None:
        self._chemistry, self.layer, self._radius = chemistry, layer, along_radius(radii)
        self.element, self._kinds = across(points), len(layer.materials)
        self._holds_C = 3600 * chemistry.holds_Ah(layer)
        self._tables = [
            lookup(f"{name}_{index}", TABLE, *_columns(each))
            for index, each in enumerate(layer.materials)
        ]
        self.shape = radii + 1, points * self._kinds
        self._totals = np.kron(np.eye(points), np.ones(self._kinds))

    def at_rest(self, stoichiometries: ca.SX) -> ca.SX:
        column = ca.vertcat(ca.repmat(stoichiometries.T, self.shape[0] - 1), ca.SX(1, self._kinds))
        return ca.vec(ca.repmat(column, 1, len(self.element.weights)))

    def surface(self, state: ca.SX) -> ca.SX:
        """The first material's stoichiometry, at its surface beside the separator."""
        return ca.reshape(state, *self.shape)[-2, -self._kinds]

    def guess_A(self, state: ca.SX, inserted_A: ca.SX) -> ca.SX:
        """The last spread of the current, scaled down to a smaller one or lifted to a larger."""
        last_A = self._chemistry.nominal_Ah * ca.reshape(state, *self.shape)[-1, :].T
        whole_A = ca.dot(self.element.weights, self._totals @ last_A)
        share = ca.if_else(inserted_A**2 < whole_A**2, inserted_A / whole_A, 1)
        shares = np.tile(self._holds_C / self._holds_C.sum(), len(self.element.weights))
        return share * last_A + (inserted_A - share * whole_A) * shares

    def ionic_A(self, currents_A: ca.SX) -> ca.SX:
        """At each point, toward the collector."""
        return self.element.integrals @ self._totals @ currents_A

    def stage(
        self, start: ca.SX, currents_A: ca.SX, salt: ca.SX, given: _Conditions
    ) -> tuple[ca.SX, ca.SX, ca.SX]:
        """The state; the solid's potential over the electrolyte's at the separator; and the
        collector's over that same electrolyte's."""
        profiles = ca.horzsplit(ca.reshape(start, *self.shape)[:-1, :])
        paths = [self._diffused(k % self._kinds, x, given) for k, x in enumerate(profiles)]
        for _ in range(_ITERATIONS):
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

    def _diffused(self, kind: int, profile: ca.SX, given: _Conditions) -> ca.SX:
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
        self, kind: int, surface: ca.SX, current_A: ca.SX, salt: ca.SX, given: _Conditions
    ) -> tuple[ca.SX, ca.SX]:
        """By Butler and Volmer, with its slope over the current."""
        material, chemistry = self.layer.materials[kind], self._chemistry
        x = _within(surface[0] + surface[1] * current_A, _EDGE, 1 - _EDGE)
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
        given: _Conditions,
    ) -> ca.SX:
        """Each potential is the separator's less what the current loses on its way, and the
        currents add up to the whole."""
        element, count = self.element, currents_A.numel()
        unknown_A, separator_V = ca.SX.sym("change_A", count), ca.SX.sym("separator_V")
        ionic_A = self.ionic_A(currents_A + unknown_A)
        gradient_V = ca.SX(len(element.weights), 1)
        if self._chemistry.electrolyte:
            conductivity, diffusion_V = _liquid(self._chemistry, salt, given.temp_K)
            gradient_V = (given.inserted_A - ionic_A) * self._ohm(self.layer.conductivity_S_m)
            gradient_V -= ionic_A * self._ohm(self.layer.transport * conductivity)
            gradient_V -= diffusion_V * (element.slopes @ ca.log(salt))
        along_V = (element.integrals - element.integrals[-1]) @ gradient_V
        wanted_V = potentials_V[-1] + separator_V + self._totals.T @ along_V
        errors = ca.vertcat(
            potentials_V + slopes_ohm * unknown_A - wanted_V, ionic_A[-1] - given.inserted_A
        )
        unknowns = ca.vertcat(unknown_A, separator_V)
        linear = [ca.jacobian(errors, unknowns), -errors]
        return solved(*ca.substitute(linear, [unknowns], [ca.SX.zeros(count + 1)]))[:-1]


def _columns(material: Material) -> tuple[np.ndarray, ...]:
    """A potential that rises with the lithium is noise in its data, and would mislead Newton."""
    slope_V = np.minimum(np.gradient(material.charging_V, TABLE_STOICHIOMETRY), 0)
    return material.charging_V, slope_V, material.entropic_V_K


def _at_each(function: Any, chemistry: Chemistry, salt: ca.SX, temp_K: ca.SX) -> ca.SX:
    return ca.vertcat(*(function(chemistry.salt_mol_m3 * c, temp_K) for c in ca.vertsplit(salt)))


def _liquid(chemistry: Chemistry, salt: ca.SX, temp_K: ca.SX) -> tuple[ca.SX, ca.SX]:
    """At each point, the conductivity, and the potential for each e-fold of the salt."""
    liquid = chemistry.electrolyte
    assert liquid
    functions = liquid.conductivity_S_m, liquid.transference, liquid.thermodynamic_factor
    conductivity, carried, factor = (_at_each(f, chemistry, salt, temp_K) for f in functions)
    return conductivity, 2 * GAS_J_MOL_K / FARADAY_C_MOL * temp_K * (1 - carried) * factor


@dataclass(frozen=True)
class ReducedModel:
    """The state is the anode's, the cathode's, and the salt from the one collector to the other
    as a share of its first concentration."""

    chemistry: Chemistry
    sample_s: float
    mesh: Mesh

    @cached_property
    def _electrodes(self) -> tuple[_Electrode, _Electrode]:
        chemistry, mesh = self.chemistry, self.mesh
        points = (mesh.anode, mesh.cathode) if chemistry.electrolyte else (1, 1)
        return (
            _Electrode("anode", chemistry, chemistry.anode, points[0], mesh.radius),
            _Electrode("cathode", chemistry, chemistry.cathode, points[1], mesh.radius),
        )

    @property
    def _sizes(self) -> list[int]:
        points = sum(len(each.element.weights) for each in self._electrodes)
        return [*(int(np.prod(each.shape)) for each in self._electrodes), points]

    @property
    def size(self) -> int:
        return sum(self._sizes)

    def at_rest(self, in_anode: Any, in_cathode: Any) -> ca.SX:
        """From the stoichiometry of each material."""
        anode, cathode = self._electrodes
        salt = ca.SX.ones(self._sizes[-1])
        return ca.vertcat(anode.at_rest(ca.SX(in_anode)), cathode.at_rest(ca.SX(in_cathode)), salt)

    @cached_property
    def step(self) -> ca.Function:
        """From the state, the current, the temperatures at both ends of a sample and the Ageing,
        to the next state, and to three signals early in the sample and at its end: the voltage,
        the anode's potential, and how full its surface is."""
        state, current_A = ca.MX.sym("state", self.size), ca.MX.sym("current_A")
        temps_degC, ageing = ca.MX.sym("degC", 2), ca.MX.sym("ageing", len(Ageing._fields))
        early_degC = temps_degC[0] + STAGE_SHARE * (temps_degC[1] - temps_degC[0])
        stage = self._stage()
        first, early = stage(state, state, current_A, early_degC, ageing)
        start = state + (first - state) * (1 / STAGE_SHARE - 1)
        later, late = stage(start, first, current_A, temps_degC[1], ageing)
        given = [state, current_A, temps_degC, ageing]
        return ca.Function("reduced_step", given, [later, early, late], {"never_inline": True})

    def _stage(self) -> ca.Function:
        """One implicit Euler step. Its currents are guessed from the `recent` state's."""
        start, recent = (ca.SX.sym(name, self.size) for name in ("start", "recent"))
        current_A, temp_degC = ca.SX.sym("current_A"), ca.SX.sym("temp_degC")
        symbols, temp_K = ca.SX.sym("ageing", len(Ageing._fields)), temp_degC + ZERO_DEGC_K
        cell, duration_s = Ageing(*ca.vertsplit(symbols)), STAGE_SHARE * self.sample_s
        anode, cathode = self._electrodes
        starts, recents = (
            ca.vertsplit(x, np.cumsum([0, *self._sizes]).tolist()) for x in (start, recent)
        )
        anode_A, cathode_A = (
            anode.guess_A(recents[0], current_A),
            cathode.guess_A(recents[1], -current_A),
        )
        salt, separator_V, border = starts[2], 0, len(anode.element.weights)
        if self.chemistry.electrolyte:
            ionic_A = (
                anode.ionic_A(anode_A),
                ca.repmat(current_A, 2),
                -cathode.ionic_A(cathode_A)[::-1],
            )
            salt = self._salt(salt, ionic_A, temp_K, duration_s)
        felt = _within(salt, _LEAST_SALT, 1 / _LEAST_SALT)
        if self.chemistry.electrolyte:
            separator_V = self._separator_V(felt[border - 1 : border + 1], current_A, temp_K)
        negative = 1 - cell.anode_lost, cell.anode_kinetics, cell.anode_diffusion
        positive = 1 - cell.cathode_lost, cell.cathode_kinetics, cell.cathode_diffusion
        in_anode, anode_V, negative_V = anode.stage(
            starts[0], anode_A, felt[:border], _Conditions(current_A, temp_K, *negative, duration_s)
        )
        in_cathode, _, positive_V = cathode.stage(
            starts[1],
            cathode_A,
            felt[border:][::-1],
            _Conditions(-current_A, temp_K, *positive, duration_s),
        )
        contact_ohm = self.chemistry.contact_ohm + cell.contact_ohm_Ah / self.chemistry.nominal_Ah
        voltage_V = positive_V - negative_V + separator_V + contact_ohm * current_A
        seen = ca.vertcat(voltage_V, anode_V, anode.surface(in_anode))
        results = [ca.vertcat(in_anode, in_cathode, salt), seen]
        given = [start, recent, current_A, temp_degC, symbols]
        return ca.Function("reduced_stage", given, results, {"cse": True, "never_inline": True})

    def _separator_V(self, salt: ca.SX, current_A: ca.SX, temp_K: ca.SX) -> ca.SX:
        chemistry, layer = self.chemistry, self.chemistry.separator
        conductivity, diffusion_V = _liquid(chemistry, salt, temp_K)
        ohm = layer.thickness_m / (chemistry.area_m2 * layer.transport) / conductivity
        return ca.sum1(current_A * ohm + diffusion_V * (ca.log(salt[1]) - ca.log(salt[0]))) / 2

    def _salt(
        self, salt: ca.SX, ionic_A: tuple[ca.SX, ...], temp_K: ca.SX, duration_s: float
    ) -> ca.SX:
        chemistry, size = self.chemistry, salt.numel()
        liquid = chemistry.electrolyte
        assert liquid
        felt = _within(salt, _LEAST_SALT, 1 / _LEAST_SALT)
        diffusivity = _at_each(liquid.diffusivity_m2_s, chemistry, felt, temp_K)
        uncarried = 1 - _at_each(liquid.transference, chemistry, felt, temp_K)
        room_m, spreading, sources, first = np.zeros(size), ca.SX(size, size), ca.SX(size, 1), 0
        layers = chemistry.anode, chemistry.separator, chemistry.cathode
        for layer, through_A in zip(layers, ionic_A, strict=True):
            element = across(through_A.numel())
            own = slice(first, first + through_A.numel())
            room_m[own] += layer.porosity * layer.thickness_m * element.weights
            passing = layer.transport / layer.thickness_m * diffusivity[own]
            spreading[own, own] += stiffness(element, passing)
            sources[own] += element.slopes.T @ (element.weights * uncarried[own] * through_A)
            first = own.stop - 1
        sources /= FARADAY_C_MOL * chemistry.area_m2 * chemistry.salt_mol_m3
        matrix = ca.diag(room_m / duration_s) + spreading
        return salt + solved(matrix, sources - spreading @ (salt - 1))
