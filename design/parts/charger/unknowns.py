"""What the estimator does not know of a cell, and the cell that each guess stands for."""

from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from cellwright.design.methods.estimation.kalman import at_least, within
from cellwright.design.parts.charger.cell import FastCell
from cellwright.plant.aged.population import Ageing
from cellwright.plant.aged.porous import lookup
from cellwright.plant.aged.window import Electrode, Window

_UNIFORM = 1 / np.sqrt(12)  # the deviation of a range of one
_LEAST = 1e-4
# The share of the way to the worst cell, and the factor on the deviation.
_LEANING = {
    "anode_lost": (0.35, 1.2),
    "lithium_lost": (0.3, 1.2),
    "anode_kinetics": (0.3, 1.5),
    "anode_diffusion": (0.3, 1.0),
    "contact_ohm_Ah": (0.3, 1.5),
}
_FITTED_DEVIATIONS = np.linspace(-2, 2, 5)
_SHARES = np.linspace(0, 1, 129)


class Unknowns(NamedTuple):
    """Factors are in logarithms, and an activation is the share by which its energy is off. The
    first five decide plating. Most others are estimated so that the anode is not blamed for them.
    The first SOC is that at the plug, or else the latest."""

    first_soc: Any
    anode_lost: Any
    lithium_lost: Any
    anode_kinetics: Any
    anode_diffusion: Any
    temp_offset_K: Any
    cathode_lost: Any
    cathode_kinetics: Any
    cathode_diffusion: Any
    contact_ohm_Ah: Any
    voltage_offset_V: Any
    misfit_V: Any
    electrolyte: Any
    transport_activation: Any
    kinetics_activation: Any
    slow_past_V: Any  # what a past that the model never saw still adds to the voltage
    quick_past_V: Any

    def ageing(self, cell: FastCell, temp_degC: Any) -> Ageing:
        values = {name: value for name, value in self._asdict().items() if name in Ageing._fields}
        shares = self.kinetics_activation, *[self.transport_activation] * 3
        *gains, of_cathode, of_liquid = cell.quickening(temp_degC)
        # In the cold, nothing tells a slower cathode from a fuller one, so that is not doubted.
        gains += [at_least(of_cathode, 0), of_liquid]
        for name, share, gain in zip(_ACTIVATED, shares, gains, strict=True):
            values[name] = values[name] + share * gain
        return Ageing(**values | {name: ca.exp(values[name]) for name in FACTORS})

    def reported(self) -> list[Any]:
        """What is estimated of the cell, with the factors as factors."""
        named = ((Unknowns._fields[k], self[k]) for k in OF_THE_CELL)
        return [ca.exp(value) if name in FACTORS else value for name, value in named]


def places(*names: str) -> list[int]:
    return [Unknowns._fields.index(name) for name in names]


_ACTIVATED = "anode_kinetics", "anode_diffusion", "cathode_diffusion", "electrolyte"
FACTORS = *_ACTIVATED, "cathode_kinetics"
FADING, (FIRST_ADDED,) = places("slow_past_V", "quick_past_V"), places("electrolyte")
OF_THE_CELL = sorted({*range(len(Unknowns._fields))} - {*FADING, *places("first_soc", "misfit_V")})
# The others act on the voltage alone, or as the kinetics do, so they need no copy of the model.
COPIED = [*range(*places("contact_ohm_Ah")), *places("electrolyte", "transport_activation")]


def prior(cell: FastCell) -> tuple[Unknowns, Unknowns]:
    """The means and the deviations, but for the SOC's and the past's, which the voltage gives."""
    cells, sensors, doubts = cell.settings.cells, cell.settings.sensors, cell.settings.doubts
    ranges: dict[str, Any] = {
        "anode_lost": cells.anode_lost,
        "lithium_lost": cells.lithium_lost,
        "anode_kinetics": np.log(cells.anode_kinetics),
        "anode_diffusion": np.log(cells.anode_diffusion),
        "contact_ohm_Ah": cells.contact_ohm_Ah,
        "temp_offset_K": (-cell.settings.temp_error_K, cell.settings.temp_error_K),
        "voltage_offset_V": (-sensors.voltage_offset_V, sensors.voltage_offset_V),
    }
    means = {name: float(np.mean(ranges.get(name, 0))) for name in Unknowns._fields}
    deviations = {
        name: max(_UNIFORM * float(np.ptp(ends)), _LEAST) for name, ends in ranges.items()
    }
    deviations |= doubts.model_dump(exclude={"voltage_V"}) | {"misfit_V": doubts.voltage_V}
    return Unknowns(**means), Unknowns(**dict.fromkeys(means, 0.0) | deviations)


def cautious_prior(cell: FastCell) -> tuple[Unknowns, Unknowns]:
    """It leans toward the worst cell, so that what the data leave open errs on the safe side."""
    means, deviations = (each._asdict() for each in prior(cell))
    sides = dict(
        zip(type(cell.settings.cells).model_fields, cell.settings.cells.WORST, strict=True)
    )
    for name, (share, widening) in _LEANING.items():
        means[name] += share * (sides[name] - 0.5) * deviations[name] / _UNIFORM
        deviations[name] *= widening
    return Unknowns(**means), Unknowns(**deviations)


class Windows:
    """Where a guessed cell is empty and what it holds, as quadratics in what it has lost."""

    _LOSSES = "anode_lost", "lithium_lost", "cathode_lost"

    def __init__(self, cell: FastCell) -> None:
        self._chemistry = chemistry = cell.chemistry
        self._anode_lost = cell.settings.cells.anode_lost
        self._means, self._deviations = (
            np.array([getattr(each, name) for name in self._LOSSES]) for each in prior(cell)
        )
        points = np.array(list(product(_FITTED_DEVIATIONS, repeat=len(self._LOSSES))))
        losses = self._means + points * self._deviations
        found = [
            Window(chemistry, Ageing(**dict(zip(self._LOSSES, x, strict=True)))) for x in losses
        ]
        wanted = [(each.empty_Ah, each.capacity_Ah) for each in found]
        self._weights = np.linalg.lstsq([_quadratic(each) for each in points], wanted)[0]

    def empty_and_capacity_Ah(self, guess: Unknowns) -> tuple[ca.SX, ca.SX]:
        losses = ca.vertcat(*(getattr(guess, name) for name in self._LOSSES))
        terms = _quadratic(ca.vertsplit((losses - self._means) / self._deviations))
        return tuple(ca.vertsplit(self._weights.T @ ca.vertcat(*terms)))

    def capacity_Ah(self, guess: Unknowns) -> ca.SX:
        """For the SOC. A charge that stops short of full says little of how much anode is lost,
        so that is held within the population."""
        anode_lost = within(guess.anode_lost, *self._anode_lost)
        return self.empty_and_capacity_Ah(guess._replace(anode_lost=anode_lost))[1]

    def stoichiometries(self, guess: Unknowns, charged_Ah: Any = 0) -> list[ca.SX]:
        """At rest after so much charge, of each material of the anode, and of the cathode."""
        chemistry = self._chemistry
        anode, cathode = (
            Electrode(chemistry, each) for each in (chemistry.anode, chemistry.cathode)
        )
        empty_Ah, capacity_Ah = self.empty_and_capacity_Ah(guess)
        in_anode_Ah = empty_Ah + guess.first_soc * capacity_Ah + charged_Ah
        lithium_Ah = (1 - guess.lithium_lost) * (anode.first_Ah + cathode.first_Ah)
        return [
            _stoichiometries("in_anode", anode, in_anode_Ah / (1 - guess.anode_lost)),
            _stoichiometries(
                "in_cathode", cathode, (lithium_Ah - in_anode_Ah) / (1 - guess.cathode_lost)
            ),
        ]


def _quadratic(values: Any) -> list[Any]:
    return [a * b for a, b in combinations_with_replacement([1, *values], 2)]


def _stoichiometries(name: str, electrode: Electrode, lithium_Ah: ca.SX) -> ca.SX:
    whole_Ah = electrode.lithium_Ah[-1]
    if len(electrode.stoichiometries) == 1:
        return lithium_Ah / whole_Ah
    columns = np.transpose([electrode.at(share * whole_Ah) for share in _SHARES])
    return lookup(name, _SHARES, *columns)(lithium_Ah / whole_Ah)
