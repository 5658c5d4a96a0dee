"""The keys of charge-backoff and charge-model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import Positive
from cellwright.design.builtin.own_cell import VoltageLimits
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.bayes.settings import TunedSettings

SAMPLE_S = 5.0


class Limits(VoltageLimits):
    current_max_A: Positive = 6.0
    trip_margin_V: Positive = Field(0.3, le=0.9, description="From the limits to the trip")


class CircuitSettings(TunedSettings, ChargerKeys):
    soc_source: Literal["measured", "estimated"] = Field(
        "measured", description="estimated: on the device, from voltage, current and first_soc"
    )
    duration_s: Positive = Field(3600.0, le=1e7, description="Length of the run")
    horizon: int = Field(10, ge=1, le=1000, description="Stages of 5 s")
    first_soc: float = Field(0.05, ge=0, lt=0.95)
    mismatch: float = Field(0.5, ge=0, le=0.9, description="The model's largest error, as a share")
    soc_weight: Positive = Field(1e-5, description="c₁ of the paper's objective, in V²")
    ambient_degC: float = Field(
        25.0, ge=-60, le=100, description="For a cell file of format 2, or a PyBaMM plant"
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
        None, le=1, description="Default: 0.3, or less for a cell of low resistance"
    )


class ModelSettings(CircuitSettings):
    spline: Literal["r0_ohm", "r1_ohm", "c1_F"] = Field("r1_ohm", description="The one to tune")
