"""The one-state pack model that the thermal controllers predict with (Kula and McCauley 2026,
section 3.1, with the constants and the inlet temperature of the authors' code)."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import casadi as ca

HeaterCurve = Literal["ideal", "product-exponential", "saturating"]
PUMP_RAD_S = (150 * math.pi / 30, 4000 * math.pi / 30)
PUMP_SCALE_RAD_S = 100.0  # the unit of speed in the pump's power curve, and in the MPC
BATTERY_DEGC, COOLANT_DEGC = (-20.0, 50.0), (-20.0, 100.0)
_HEATER_NONLINEARITY_PER_W = 1 / 50_000


def delivered_heat_W(curve: HeaterCurve, command_W: Any) -> Any:
    """Equations 3.12 and 3.13, for numbers or CasADi expressions."""
    if curve == "ideal":
        return command_W
    load_W = command_W if curve == "product-exponential" else ca.fabs(command_W)
    return command_W * ca.exp(-_HEATER_NONLINEARITY_PER_W * load_W)


@dataclass(frozen=True)
class PackModel:
    """The methods take numbers or CasADi expressions. Only differences of temperature enter."""

    mass_kg: float = 200.0
    specific_heat_J_kgK: float = 795.0
    resistance_ohm: float = 1.024
    plate_W_K: float = 2500.0
    coolant_specific_heat_J_kgK: float = 3500.0
    coolant_density_kg_m3: float = 1050.0
    displacement_m3_rad: float = 40e-6 / (2 * math.pi)
    alpha: tuple[Any, Any, Any, Any] = (0.635039, 0.915692, 0.919681, 1.47275)
    loss_W_K: Any = 7.38325

    @property
    def heat_capacity_J_K(self) -> Any:
        return self.mass_kg * self.specific_heat_J_kgK / self.alpha[0]

    def flow_W_K(self, pump_rad_s: Any) -> Any:
        mass_flow_kg_s = self.coolant_density_kg_m3 * self.displacement_m3_rad * pump_rad_s
        return mass_flow_kg_s * self.coolant_specific_heat_J_kgK

    def bypass(self, pump_rad_s: Any) -> Any:
        """exp(-NTU): the share of the coolant's excess temperature that survives the plate."""
        return ca.exp(-self.alpha[3] * self.plate_W_K / self.flow_W_K(pump_rad_s))

    def plate_conductance_W_K(self, pump_rad_s: Any) -> Any:
        """Effectiveness times flow: from the inlet coolant to the pack."""
        return (1 - self.bypass(pump_rad_s)) * self.flow_W_K(pump_rad_s)

    def heater_gain(self, pump_rad_s: Any) -> Any:
        """Heat into the pack for each watt of the heater: 3.2 with 3.6 and 3.8 put in."""
        bypass = self.bypass(pump_rad_s)
        return self.alpha[1] * (1 - self.alpha[2] * bypass) / (1 - bypass)

    def coolant_degC(self, battery_degC: Any, pump_rad_s: Any, heater_W: Any) -> tuple[Any, Any]:
        """At the plate's inlet and outlet."""
        bypass = self.bypass(pump_rad_s)
        excess_K = self.alpha[1] * heater_W / ((1 - bypass) * self.flow_W_K(pump_rad_s))
        return battery_degC + excess_K, battery_degC + excess_K * self.alpha[2] * bypass

    def load_W(self, battery_degC: Any, current_A: Any, ambient_degC: Any) -> Any:
        """The heat that reaches the pack other than through the coolant."""
        return self.resistance_ohm * current_A**2 + self.loss_W_K * (ambient_degC - battery_degC)

    def warming_K_s(
        self, battery_degC: Any, pump_rad_s: Any, heater_W: Any, current_A: Any, ambient_degC: Any
    ) -> Any:
        load_W = self.load_W(battery_degC, current_A, ambient_degC)
        return (load_W + self.heater_gain(pump_rad_s) * heater_W) / self.heat_capacity_J_K
