"""An aged cell at rest: where its lithium is at each SOC, between its own empty and full."""

import numpy as np

from cellwright.common.errors import InputError
from cellwright.plant.aged.chemistry import TABLE_STOICHIOMETRY, Chemistry, Layer
from cellwright.plant.aged.population import Ageing

_POINTS = 4001
_EDGE = 1e-3  # of an electrode's room, which a window leaves free whatever the voltage


class Electrode:
    """Its materials share one potential. Each table runs from no lithium to all that it holds."""

    def __init__(self, chemistry: Chemistry, layer: Layer, kept: float = 1.0) -> None:
        first, *others = layer.materials
        self.potential_V = first.resting_V
        falling_V = np.minimum.accumulate(first.resting_V)
        self.stoichiometries = [TABLE_STOICHIOMETRY] + [
            np.interp(-falling_V, -np.minimum.accumulate(each.resting_V), TABLE_STOICHIOMETRY)
            for each in others
        ]
        holds_Ah = chemistry.holds_Ah(layer)
        self.lithium_Ah = kept * holds_Ah @ self.stoichiometries
        self.first_Ah = holds_Ah @ [each.first_stoichiometry for each in layer.materials]

    def at(self, lithium_Ah: float) -> list[float]:
        return [float(np.interp(lithium_Ah, self.lithium_Ah, x)) for x in self.stoichiometries]


class Window:
    """It ends at the cell's voltage limits, or before them where an electrode is empty or full."""

    def __init__(self, chemistry: Chemistry, ageing: Ageing) -> None:
        self.anode = anode = Electrode(chemistry, chemistry.anode, 1 - ageing.anode_lost)
        self.cathode = cathode = Electrode(chemistry, chemistry.cathode, 1 - ageing.cathode_lost)
        self.lithium_Ah = (1 - ageing.lithium_lost) * float(anode.first_Ah + cathode.first_Ah)
        self._shift_V = ageing.cathode_shift_V - ageing.anode_shift_V
        room = np.array([_EDGE, 1 - _EDGE])
        by_anode, by_cathode = room * anode.lithium_Ah[-1], room * cathode.lithium_Ah[-1]
        least_Ah = max(by_anode[0], self.lithium_Ah - by_cathode[1])
        most_Ah = min(by_anode[1], self.lithium_Ah - by_cathode[0])
        in_anode_Ah = np.linspace(least_Ah, most_Ah, _POINTS)
        rising_V = np.maximum.accumulate(self._voltage_V(in_anode_Ah))
        self.empty_Ah, full_Ah = np.interp(chemistry.window_V, rising_V, in_anode_Ah).tolist()
        self.capacity_Ah = full_Ah - self.empty_Ah
        if not self.capacity_Ah > 0:
            span = "{:g} to {:g} V".format(*chemistry.window_V)
            raise InputError(
                f"The cell's electrodes hold no charge from {span}. Check the voltage cut-offs and "
                "the initial concentrations in its parameters, and the losses in [cells] and "
                "[plant]."
            )

    def stoichiometries(self, soc: float) -> tuple[list[float], list[float]]:
        """Of each material of the anode, and of the cathode."""
        in_anode_Ah = self.empty_Ah + soc * self.capacity_Ah
        return self.anode.at(in_anode_Ah), self.cathode.at(self.lithium_Ah - in_anode_Ah)

    def open_circuit_V(self, soc: np.ndarray) -> np.ndarray:
        return self._voltage_V(self.empty_Ah + soc * self.capacity_Ah)

    def _voltage_V(self, in_anode_Ah: np.ndarray) -> np.ndarray:
        anode, cathode = self.anode, self.cathode
        positive_V = np.interp(
            self.lithium_Ah - in_anode_Ah, cathode.lithium_Ah, cathode.potential_V
        )
        negative_V = np.interp(in_anode_Ah, anode.lithium_Ah, anode.potential_V)
        return positive_V - negative_V + self._shift_V
