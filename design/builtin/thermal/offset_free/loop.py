"""The pack and its coolant as two heat capacities, between which no energy is lost."""

from dataclasses import dataclass
from typing import Any, Self

import casadi as ca

from cellwright.design.builtin.thermal.settings import SAMPLE_S, ThermalSettings
from cellwright.plant.thermal.model import PackModel


@dataclass(frozen=True)
class CoolantLoop:
    """Its states are the battery's temperature, and the coolant's lead over that."""

    pack: PackModel
    coolant_J_K: float
    heater_gain: float

    @classmethod
    def of(cls, settings: ThermalSettings) -> Self:
        """The thesis's second alpha loses 8 % of the heat. One that a user fitted is believed."""
        pack = settings.model.pack
        gain = 1.0 if pack.alpha == PackModel.alpha else pack.alpha[1]
        return cls(pack, settings.model.coolant_share * pack.heat_capacity_J_K, gain)

    @property
    def whole_J_K(self) -> float:
        return float(self.pack.heat_capacity_J_K)

    def joule_W(self, current_A: Any) -> Any:
        return self.pack.resistance_ohm * current_A**2

    def mixed_degC(self, battery_degC: Any, lead_K: Any) -> Any:
        """Where both would meet if nothing else acted."""
        return battery_degC + lead_K * self.coolant_J_K / self.whole_J_K

    def steady_lead_K(self, pump_rad_s: Any, heater_W: Any) -> Any:
        return self.heater_gain * heater_W / self.pack.plate_conductance_W_K(pump_rad_s)

    def later(self, state: ca.SX, pump_rad_s: Any, heater_W: Any, load_W: Any) -> ca.SX:
        """After a sample, exactly. `load_W` is all the heat that does not come by the coolant."""
        battery_degC, lead_K = state[0], state[1]
        battery_J_K, heat_W = self.whole_J_K - self.coolant_J_K, self.heater_gain * heater_W
        per_s = self.pack.plate_conductance_W_K(pump_rad_s) * (
            1 / self.coolant_J_K + 1 / battery_J_K
        )
        steady_K = (heat_W / self.coolant_J_K - load_W / battery_J_K) / per_s
        change_K = (steady_K - lead_K) * (1 - ca.exp(-SAMPLE_S * per_s))
        gained_J = SAMPLE_S * (heat_W + load_W) - self.coolant_J_K * change_K
        return ca.vertcat(battery_degC + gained_J / self.whole_J_K, lead_K + change_K)
