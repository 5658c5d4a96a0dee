"""The keys of charge-backoff and charge-model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import Positive, Section
from cellwright.design.methods.bayes.settings import TunedSettings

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
    file_keys = ("cell", "pybamm_plant")

    cell: str | None = Field(None, description="A cell file, from `cellwright fit`")
    pybamm_plant: str | None = Field(
        None, description="A PyBaMM parameter set or a BPX file, whose DFN model is the plant"
    )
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
    def _plant_needs_its_cell(self) -> Self:
        if self.pybamm_plant and not self.cell:
            raise ValueError("pybamm_plant needs a cell file too: run `cellwright fit --plant`")
        return self


class BackoffSettings(CircuitSettings):
    largest_backoff_V: Positive | None = Field(
        None, le=1, description="Default: 0.3, or less for a cell of low resistance"
    )


class ModelSettings(CircuitSettings):
    spline: Literal["r0_ohm", "r1_ohm", "c1_F"] = Field("r1_ohm", description="The one to tune")
