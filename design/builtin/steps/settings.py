"""The keys of charge-steps. The built-in cell's currents are for 1 m² of electrode."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.bayes.settings import Acquisition, TunedSettings, Tuning

SAMPLE_S = 1.0


class Limits(Section):
    current_min_A: Positive = Field(30.0, description="Of a step; the supervisor may go lower")
    current_max_A: Positive = 75.0
    voltage_max_V: float = Field(4.1, ge=1, le=5)
    temp_max_degC: float = Field(40.0, gt=0, le=80)
    anode_min_V: float | None = Field(None, description="The plating margin that tuning must keep")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        # A user's cell has its own default of the least, which follows from the most.
        if "current_min_A" in self.model_fields_set and self.current_min_A >= self.current_max_A:
            raise ValueError("current_min_A must be below current_max_A")
        return self


class Protocol(Section):
    steps: int = Field(2, ge=1, le=10)
    longest_step_s: Positive = Field(800.0, description="That tuning may choose")
    currents_A: list[Positive] = Field([], description="Untuned; default: the middle of the range")
    durations_s: list[NonNegative] = Field([], description="Untuned, of each step but the last")

    @model_validator(mode="after")
    def _counted(self) -> Self:
        currents, durations = len(self.currents_A), len(self.durations_s)
        if currents not in (0, self.steps) or durations not in (0, self.steps - 1):
            raise ValueError(
                f"{self.steps} steps need as many currents_A, and one fewer durations_s"
            )
        return self


class Supervisor(Section):
    mode: Literal["latch", "ride"] = Field(
        "latch", description="latch holds the voltage once a limit is met; ride follows the limits"
    )
    resistance_ohm: Positive = Field(0.003, description="More than the cell shows within a second")
    warming_K_As: Positive = Field(0.002, description="More than an ampere adds to the warming")
    margin_V: NonNegative = Field(0.002, description="More than the voltage drifts in two samples")


class PlantSettings(Section):
    first_soc: float = Field(0.2, ge=0.05, le=0.95)
    first_temp_degC: float = Field(30.0, ge=0, le=60)
    ambient_degC: float = Field(26.85, ge=0, le=60)


class StepTuning(Tuning):
    trials: int = Field(30, ge=1, le=2000)
    # Under noise, expected improvement settles too early on a dip that is not there.
    acquisition: Acquisition = Field(
        "lcb", description=Tuning.model_fields["acquisition"].description
    )


class StepSettings(TunedSettings, ChargerKeys):
    duration_s: Positive = Field(3000.0, le=1e7, description="The run ends earlier at the target")
    target_soc: float = Field(0.8, gt=0, le=1)
    protocol: Protocol = Protocol()
    limits: Limits = Limits()
    protection: ChargerSettings = ChargerSettings()
    supervisor: Supervisor = Supervisor()
    plant: PlantSettings = PlantSettings()
    tuning: StepTuning = StepTuning()

    @property
    def ambient_degC(self) -> float:
        return self.plant.ambient_degC

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.plant.first_soc >= self.target_soc:
            raise ValueError("plant.first_soc must be below target_soc")
        limits = self.limits
        if not self.has_cell and not (
            3.9 <= limits.voltage_max_V <= 4.25
            and limits.current_min_A < limits.current_max_A <= 200
        ):
            raise ValueError(
                "the built-in cell needs limits.voltage_max_V from 3.9 to 4.25, and "
                "limits.current_max_A above limits.current_min_A and at most 200"
            )
        return self
