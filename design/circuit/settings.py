"""The keys of charge-backoff and charge-model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.design.bayes.settings import TunedSettings
from cellwright.design.settings import Positive, Section

SAMPLE_S = 5.0


class Limits(Section):
    current_max_A: Positive = 6.0
    voltage_min_V: float = Field(2.5, ge=1, le=5)
    voltage_max_V: float = Field(4.2, ge=1, le=5)
    trip_margin_V: Positive = Field(0.3, le=0.9, description="From the limits to the trip")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.voltage_min_V >= self.voltage_max_V:
            raise ValueError("voltage_min_V must be below voltage_max_V")
        return self


class CircuitSettings(TunedSettings):
    duration_s: Positive = Field(3600.0, le=1e7, description="Length of the run")
    horizon: int = Field(10, ge=1, le=1000, description="Stages of 5 s")
    first_soc: float = Field(0.05, ge=0, lt=0.95)
    mismatch: float = Field(0.5, ge=0, le=0.9, description="The model's largest error, as a share")
    soc_weight: Positive = Field(1e-5, description="c₁ of the paper's objective, in V²")
    limits: Limits = Limits()


class BackoffSettings(CircuitSettings):
    largest_backoff_V: Positive = Field(0.3, le=1)


class ModelSettings(CircuitSettings):
    spline: Literal["r0_ohm", "r1_ohm", "c1_F"] = Field("r1_ohm", description="The one to tune")
