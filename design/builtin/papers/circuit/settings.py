"""The keys of charge-backoff and charge-model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import Positive
from cellwright.design.builtin.limits import Charge_A, VoltageLimits
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.bayes.settings import TunedSettings

SAMPLE_S = 5.0


class Limits(VoltageLimits):
    """The operating limits of the cell."""

    current_max_A: Charge_A = 6.0
    trip_margin_V: Positive = Field(
        0.3,
        le=0.9,
        description="The safe state latches when the measured voltage is this far above "
        "`voltage_max_V` or below `voltage_min_V`.",
    )


class CircuitSettings(TunedSettings, ChargerKeys):
    soc_source: Literal["measured", "estimated"] = Field(
        "measured",
        description="With ideal sensing, `measured` gives the controller the true SOC. With "
        "`estimated`, the firmware estimates the SOC from voltage, current and "
        "`first_soc`, and the charge stops at 98 %.",
    )
    duration_s: Positive = Field(
        3600.0,
        le=1e7,
        description="The length of the run. With your own cell and real sensing, the default "
        "grows to 1.5 times a whole charge at the largest current, if that is longer.",
    )
    horizon: int = Field(
        10, ge=1, le=1000, description="The number of 5 s stages that the MPC plans ahead."
    )
    first_soc: float = Field(
        0.05, ge=0, lt=0.95, description="The SOC of the simulated cell at the start of the run."
    )
    mismatch: float = Field(
        0.5,
        ge=0,
        le=0.9,
        description="The largest relative difference between the controller's R₀, R₁ and C₁ and "
        "those of the simulated cell. The seed draws the differences, and a PyBaMM "
        "plant ignores this key.",
    )
    soc_weight: Positive = Field(
        1e-5,
        description="The weight of the SOC term in the tuning's objective, in V². It is c₁ in "
        "Hirt et al. (2024).",
    )
    ambient_degC: float = Field(
        25.0,
        ge=-60,
        le=100,
        description="The temperature of the air, and of the cell at the start. It affects only a "
        "cell file of format 2, a PyBaMM plant and a real temperature sensor, and "
        "cannot be changed without one of those.",
    )
    limits: Limits = Limits()
    protection: ChargerSettings = ChargerSettings()

    @model_validator(mode="after")
    def _one_source_of_soc(self) -> Self:
        if self.is_real and self.soc_source == "estimated":
            raise ValueError('sensing = "real" has its own estimate of the SOC: remove soc_source')
        return self


class BackoffSettings(CircuitSettings):
    largest_backoff_V: Positive | None = Field(
        None,
        le=1,
        description="The most by which tuning may lower the voltage limit. If it is left out, it "
        "is 60 % of the largest voltage across R₀ + R₁ at the largest current, and at "
        "most 0.3 V.",
    )


class ModelSettings(CircuitSettings):
    spline: Literal["r0_ohm", "r1_ohm", "c1_F"] = Field(
        "r1_ohm", description="The curve of the controller's circuit model that tuning adjusts."
    )
