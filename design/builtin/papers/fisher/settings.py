"""The keys of charge-fisher."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.limits import EitherWay_A, Highest_V, VoltageLimits
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.fisher.settings import FisherSearch
from cellwright.plant.sensors import SensorErrors

SAMPLE_S = 5.0
STEP_S = 20.0  # of the designed current


class Circuit(Section):
    """The circuit for which the charge is designed, and from which the estimator starts."""

    r0_ohm: Positive = Field(
        0.06,
        description="The nominal series resistance R₀. With your own cell, the default comes from "
        "its model.",
    )
    r1_ohm: Positive = Field(
        0.03,
        description="The nominal resistance R₁ of the RC pair. With your own cell, the default "
        "comes from its model.",
    )
    c1_F: Positive = Field(
        1000.0,
        description="The nominal capacitance C₁ of the RC pair. With your own cell, the default "
        "comes from its model.",
    )
    capacity_Ah: Positive = Field(
        2.0,
        description="The nominal capacity. With your own cell, the default comes from its model.",
    )


class TrueCircuit(Circuit):
    """The simulated cell, whose values the estimator has to find."""

    r0_ohm: Positive = Field(
        0.05,
        description="The true series resistance R₀. It is ignored with your own cell, or if "
        "`spread` is above 0.",
    )
    r1_ohm: Positive = Field(
        0.03,
        description="The true resistance R₁ of the RC pair. It is ignored with your own cell, or "
        "if `spread` is above 0.",
    )
    c1_F: Positive = Field(
        950.0,
        description="The true capacitance C₁ of the RC pair. It is ignored with your own cell, or "
        "if `spread` is above 0.",
    )
    capacity_Ah: Positive = Field(
        1.9,
        description="The true capacity. It is ignored with your own cell, or if `spread` is above "
        "0.",
    )
    spread: float = Field(
        0.0,
        ge=0,
        le=0.4,
        description="If this is above 0, the seed draws R₀, R₁, C₁ and the capacity uniformly "
        "within this share of their nominal values. A PyBaMM plant ignores it.",
    )


class Sensors(SensorErrors):
    """The sensors' errors; ideal sensing has only the noise of the voltage and the current."""

    current_noise_A: NonNegative = Field(
        0.002, description="The standard deviation of the noise on the measured current."
    )


class Limits(VoltageLimits):
    """The operating limits of the cell."""

    current_max_A: EitherWay_A = 6.0
    voltage_max_V: Highest_V = 4.3


class Profile(FisherSearch):
    """The designed charge, and the search that finds it."""

    method: Literal["ipopt", "genetic", "cccv"] = Field(  # type: ignore[assignment]
        "ipopt",
        description="How the current profile is found. `ipopt` uses gradients, `genetic` is the "
        "genetic algorithm of Espin et al. (2024), and `cccv` is plain CC-CV, for "
        "comparison.",
    )
    charge_s: float = Field(
        1800.0,
        ge=200,
        le=36000,
        multiple_of=STEP_S,
        description="The time in which the designed charge reaches `final_soc`, as a multiple of "
        "20 s. With your own cell, the default is about 1.4 times the time of the "
        "quickest CC-CV.",
    )
    final_soc: float = Field(
        1.0,
        gt=0.1,
        le=1,
        description="The SOC at which the designed charge ends. With your own cell, the default "
        "is 0.9.",
    )


class FisherSettings(ChargerKeys):
    duration_s: Positive = Field(
        1800.0,
        le=1e7,
        description="The length of the run. With your own cell, the default is `profile.charge_s`.",
    )
    horizon: int = Field(
        12, ge=1, le=1000, description="The number of 5 s stages that the MPC plans ahead."
    )
    first_soc: float = Field(
        0.2,
        ge=0.02,
        le=0.9,
        description="The SOC at the start, both of the simulated cell and of the designed charge. "
        "With ideal sensing, the estimator is told it too.",
    )
    ambient_degC: float = Field(
        25.0,
        ge=-60,
        le=100,
        description="The temperature of the air, and of the cell at the start. The built-in "
        "cell's circuit does not depend on it.",
    )
    backoff_deviations: NonNegative = Field(
        4.0,
        description="The MPC stays this many standard deviations of its own prediction inside the "
        "voltage limits, and inside SOC 0 and 1.",
    )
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
                raise ValueError(
                    "the built-in cell needs limits.voltage_min_V of at most 4 V, and "
                    "limits.voltage_max_V above 4 V. For another cell, set the key cell"
                )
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
            return (
                "limits.current_max_A cannot fill nominal.capacity_Ah within profile.charge_s. "
                "Allow more time or more current, or lower profile.final_soc"
            )
        return None
