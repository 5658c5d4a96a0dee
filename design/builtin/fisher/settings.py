"""The keys of charge-fisher."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.fisher.settings import FisherSearch
from cellwright.plant.sensors import SensorErrors

SAMPLE_S = 5.0
STEP_S = 20.0  # of the designed current


class Circuit(Section):
    r0_ohm: Positive = 0.06
    r1_ohm: Positive = 0.03
    c1_F: Positive = 1000.0
    capacity_Ah: Positive = 2.0


class TrueCircuit(Circuit):
    r0_ohm: Positive = 0.05
    c1_F: Positive = 950.0
    capacity_Ah: Positive = 1.9
    spread: float = Field(
        0.0, ge=0, le=0.4, description="If not 0, the seed draws each this far from nominal instead"
    )


class Sensors(SensorErrors):
    """With ideal sensing, only the two noises count."""

    current_noise_A: NonNegative = 0.002


class Limits(Section):
    current_max_A: Positive = Field(6.0, description="For charge and for discharge")
    voltage_min_V: float = Field(2.5, ge=1, le=5)
    voltage_max_V: float = Field(4.3, ge=1, le=5)


class Profile(FisherSearch):
    method: Literal["ipopt", "genetic", "cccv"] = Field(  # type: ignore[assignment]
        "ipopt", description="genetic is the paper's; cccv is the baseline"
    )
    charge_s: float = Field(1800.0, ge=200, le=36000, multiple_of=STEP_S, description="To be full")
    final_soc: float = Field(1.0, gt=0.1, le=1, description="What counts as full; 0.9 on your cell")


class FisherSettings(ChargerKeys):
    duration_s: Positive = Field(1800.0, le=1e7, description="Length of the run")
    horizon: int = Field(12, ge=1, le=1000, description="Stages of 5 s")
    first_soc: float = Field(0.2, ge=0.02, le=0.9, description="With ideal sensing, it is known")
    ambient_degC: float = Field(25.0, ge=-60, le=100, description="For your own cell")
    backoff_deviations: NonNegative = Field(4.0, description="Kept from the voltage and SOC limits")
    nominal: Circuit = Circuit()
    plant: TrueCircuit = TrueCircuit()
    sensors: Sensors = Sensors()
    limits: Limits = Limits()
    protection: ChargerSettings = ChargerSettings()
    profile: Profile = Profile()

    @model_validator(mode="after")
    def _can_fill(self) -> Self:
        if not self.has_cell:  # which has its own defaults, and is checked with those
            if not self.limits.voltage_min_V <= 4 < self.limits.voltage_max_V:
                raise ValueError("4 V must lie from limits.voltage_min_V to limits.voltage_max_V")
            if cause := self.cannot_fill():
                raise ValueError(cause)
        return self

    @property
    def needed_C(self) -> float:
        return (self.profile.final_soc - self.first_soc) * 3600 * self.nominal.capacity_Ah

    def cannot_fill(self) -> str | None:
        if self.needed_C <= 0:
            return "first_soc must be below profile.final_soc"
        if self.needed_C >= self.limits.current_max_A * self.profile.charge_s:
            return "limits.current_max_A cannot fill nominal.capacity_Ah within profile.charge_s"
        return None
