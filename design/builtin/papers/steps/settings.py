"""The keys of charge-steps. The built-in cell's currents are for 1 m² of electrode."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import ChargerSettings
from cellwright.common.sections import NonNegative, Positive, Section
from cellwright.design.builtin.limits import Charge_A, Highest_V, Hottest_degC
from cellwright.design.builtin.sensing import ChargerKeys
from cellwright.design.methods.bayes.settings import Acquisition, TunedSettings, Tuning

SAMPLE_S = 1.0


class Limits(Section):
    """The range of the steps' currents, and the operating limits of the cell."""

    current_min_A: Positive = Field(
        30.0,
        description="The lowest current that tuning may choose for a step, though the supervisor "
        "may go lower. With your own cell, the default is 40 % of `current_max_A`.",
    )
    current_max_A: Charge_A = 75.0
    voltage_max_V: Highest_V = 4.1
    temp_max_degC: Hottest_degC = 40.0
    anode_min_V: float | None = Field(
        None,
        description="The lowest anode potential that tuning and the verdict accept, as a margin "
        "against lithium plating; it needs a DFN as the plant. If it is left out, the "
        "potential is only reported.",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        # A user's cell has its own defaults for both, and they are checked once it is read.
        both_given = self.model_fields_set >= {"current_min_A", "current_max_A"}
        if both_given and self.current_min_A >= self.current_max_A:
            raise ValueError("current_min_A must be below current_max_A")
        return self


class Protocol(Section):
    """The constant-current steps of the charge."""

    steps: int = Field(
        2,
        ge=1,
        le=10,
        description="The number of constant-current steps. The last one runs until the target SOC "
        "is reached.",
    )
    longest_step_s: Positive = Field(
        800.0,
        description="The longest duration that tuning may choose for a step. With your own cell, "
        "the default is the time to the target at the largest current.",
    )
    currents_A: list[Positive] = Field(
        [],
        description="The current of each step in the untuned protocol, which is also the first "
        "trial of a tuning. If the list is empty, each current is midway between "
        "`limits.current_min_A` and `limits.current_max_A`.",
    )
    durations_s: list[NonNegative] = Field(
        [],
        description="The duration of each step but the last in the untuned protocol. If the list "
        "is empty, each is half of `longest_step_s`.",
    )

    @model_validator(mode="after")
    def _counted(self) -> Self:
        currents, durations = len(self.currents_A), len(self.durations_s)
        if currents not in (0, self.steps) or durations not in (0, self.steps - 1):
            raise ValueError(
                f"with steps = {self.steps}, currents_A needs {self.steps} values and durations_s "
                f"needs {self.steps - 1}, since the last step runs to the target"
            )
        return self


class Supervisor(Section):
    """The rule that lowers the protocol's current to keep the voltage and temperature limits."""

    mode: Literal["latch", "ride"] = Field(
        "latch",
        description="With `latch`, the charge goes on at constant voltage once it has come near "
        "either limit. With `ride`, it returns to the protocol's current whenever the "
        "limits allow.",
    )
    resistance_ohm: Positive = Field(
        0.003,
        description="An upper bound on the resistance that the cell shows within one second of a "
        "change of current. With your own cell, the default comes from its model.",
    )
    warming_K_As: Positive = Field(
        0.002,
        description="An upper bound on how much one more ampere raises the cell's rate of "
        "warming, in K/s per A. With your own cell, the default comes from its model.",
    )
    margin_V: NonNegative = Field(
        0.002,
        description="The supervisor aims this far below the voltage limit. It must be more than "
        "the voltage drifts in two samples of 1 s.",
    )


class PlantSettings(Section):
    """The simulated cell's starting state and surroundings."""

    first_soc: float = Field(0.2, ge=0.05, le=0.95, description="The SOC at the start of the run.")
    first_temp_degC: float = Field(
        30.0, ge=0, le=60, description="The temperature of the cell at the start of the run."
    )
    ambient_degC: float = Field(
        26.85, ge=0, le=60, description="The temperature of the air around the cell."
    )


class StepTuning(Tuning):
    """The Bayesian optimisation that chooses the steps' currents and durations."""

    trials: int = Field(
        30,
        ge=1,
        le=2000,
        description="The number of protocols that are tried. The default doubles with real "
        "sensing, and `--quick` allows at most 14.",
    )
    # Under noise, expected improvement settles too early on a dip that is not there.
    acquisition: Acquisition = Field(
        "lcb", description=Tuning.model_fields["acquisition"].description
    )


class StepSettings(TunedSettings, ChargerKeys):
    duration_s: Positive = Field(
        3000.0,
        le=1e7,
        description="The longest that the run may last; it ends once the charge has stopped. "
        "With your own cell, the default is four times the time to the target at the "
        "largest current, and at least 5400 s more than that time.",
    )
    target_soc: float = Field(
        0.8,
        gt=0,
        le=1,
        description="The SOC at which the charge ends. It is also a run-time parameter of the "
        "firmware.",
    )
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
