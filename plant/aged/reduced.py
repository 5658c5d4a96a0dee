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
    ZERO_DEGC_K,
    Chemistry,
)
from cellwright.plant.aged.elements import across, solved, stiffness
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.porous import (
    Conditions,
    PorousElectrode,
    at_each,
    clipped,
    liquid_properties,
)
from cellwright.plant.cells.stepper import STAGE_SHARE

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


@dataclass(frozen=True)
class ReducedModel:
    """The state is the anode's, the cathode's, and the salt from the one collector to the other
    as a share of its first concentration."""

    chemistry: Chemistry
    sample_s: Any  # a number, or for `staged` a symbol
    mesh: Mesh
    electrode: type[PorousElectrode] = PorousElectrode

    @cached_property
    def _electrodes(self) -> tuple[PorousElectrode, PorousElectrode]:
        chemistry, mesh = self.chemistry, self.mesh
        points = (mesh.anode, mesh.cathode) if chemistry.electrolyte else (1, 1)
        return (
            self.electrode("anode", chemistry, chemistry.anode, points[0], mesh.radius),
            self.electrode("cathode", chemistry, chemistry.cathode, points[1], mesh.radius),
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

    def surfaces(self, state: ca.SX) -> ca.SX:
        """The stoichiometry on each particle of the anode, and then of the cathode."""
        solids = ca.vertsplit(state, np.cumsum([0, *self._sizes]).tolist())
        return ca.vertcat(*map(PorousElectrode.surfaces, self._electrodes, solids))

    def holding(self, state: ca.SX, in_anode: ca.SX, in_cathode: ca.SX) -> ca.SX:
        """With its own gradients, and as much lithium as those stoichiometries hold at rest."""
        *solids, salt = ca.vertsplit(state, np.cumsum([0, *self._sizes]).tolist())
        held = map(PorousElectrode.holding, self._electrodes, solids, (in_anode, in_cathode))
        return ca.vertcat(*held, salt)

    def settled_to(self, state: ca.SX, own: tuple[Ageing, Any], other: tuple[Ageing, Any]) -> ca.SX:
        """With the gradients that the same steady current would leave in another cell, which is an
        Ageing and a temperature."""
        *solids, salt = ca.vertsplit(state, np.cumsum([0, *self._sizes]).tolist())
        *factors, of_salt = ca.vertsplit(self.ease(*own) / self.ease(*other))
        steeper = map(PorousElectrode.steepened, self._electrodes, solids, factors)
        return ca.vertcat(*steeper, 1 + of_salt * (salt - 1))

    def ease(self, cell: Ageing, temp_degC: Any) -> ca.SX:
        """Of diffusion in the anode, the cathode and the electrolyte, each in its own unit."""
        chemistry, temp_K = self.chemistry, temp_degC + ZERO_DEGC_K
        anode, cathode = (
            each.materials[0].diffusivity_m2_s(0.5, temp_K)
            for each in (chemistry.anode, chemistry.cathode)
        )
        liquid = chemistry.electrolyte
        return ca.vertcat(
            anode * cell.anode_diffusion * (1 - cell.anode_lost),
            cathode * cell.cathode_diffusion * (1 - cell.cathode_lost),
            cell.electrolyte * liquid.diffusivity_m2_s(chemistry.salt_mol_m3, temp_K)
            if liquid
            else 1,
        )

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
        start, recent = (ca.SX.sym(name, self.size) for name in ("start", "recent"))
        symbols = ca.SX.sym("ageing", len(Ageing._fields))
        given = start, recent, ca.SX.sym("current_A"), ca.SX.sym("temp_degC")
        results = self.staged(*given, Ageing(*ca.vertsplit(symbols)))
        options = {"cse": True, "never_inline": True}
        return ca.Function("reduced_stage", [*given, symbols], results, options)

    def staged(
        self, start: ca.SX, recent: ca.SX, current_A: ca.SX, temp_degC: ca.SX, cell: Ageing
    ) -> list[ca.SX]:
        """The state and the signals after one implicit Euler step. Its currents are guessed from
        the `recent` state's."""
        temp_K, duration_s = temp_degC + ZERO_DEGC_K, STAGE_SHARE * self.sample_s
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
            salt = self._salt(salt, ionic_A, temp_K, cell.electrolyte, duration_s)
        felt = clipped(salt, _LEAST_SALT, 1 / _LEAST_SALT)
        if self.chemistry.electrolyte:
            separator_V = self._separator_V(
                felt[border - 1 : border + 1], current_A, temp_K, cell.electrolyte
            )
        negative = 1 - cell.anode_lost, cell.anode_kinetics, cell.anode_diffusion, cell.electrolyte
        positive = (
            1 - cell.cathode_lost,
            cell.cathode_kinetics,
            cell.cathode_diffusion,
            cell.electrolyte,
        )
        in_anode, anode_V, negative_V = anode.stage(
            starts[0], anode_A, felt[:border], Conditions(current_A, temp_K, *negative, duration_s)
        )
        in_cathode, _, positive_V = cathode.stage(
            starts[1],
            cathode_A,
            felt[border:][::-1],
            Conditions(-current_A, temp_K, *positive, duration_s),
        )
        contact_ohm = self.chemistry.contact_ohm + cell.contact_ohm_Ah / self.chemistry.nominal_Ah
        voltage_V = positive_V - negative_V + separator_V + contact_ohm * current_A
        seen = ca.vertcat(voltage_V, anode_V, anode.surface(in_anode))
        return [ca.vertcat(in_anode, in_cathode, salt), seen]

    def _separator_V(self, salt: ca.SX, current_A: ca.SX, temp_K: ca.SX, factor: ca.SX) -> ca.SX:
        chemistry, layer = self.chemistry, self.chemistry.separator
        conductivity, diffusion_V = liquid_properties(chemistry, salt, temp_K)
        ohm = layer.thickness_m / (chemistry.area_m2 * layer.transport * factor) / conductivity
        return ca.sum1(current_A * ohm + diffusion_V * (ca.log(salt[1]) - ca.log(salt[0]))) / 2

    def _salt(
        self,
        salt: ca.SX,
        ionic_A: tuple[ca.SX, ...],
        temp_K: ca.SX,
        factor: ca.SX,
        duration_s: float,
    ) -> ca.SX:
        chemistry, size = self.chemistry, salt.numel()
        liquid = chemistry.electrolyte
        assert liquid
        felt = clipped(salt, _LEAST_SALT, 1 / _LEAST_SALT)
        diffusivity = factor * at_each(liquid.diffusivity_m2_s, chemistry, felt, temp_K)
        uncarried = 1 - at_each(liquid.transference, chemistry, felt, temp_K)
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
