"""The keys of cell-monitor."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import MonitorSettings
from cellwright.common.sections import Positive, Section
from cellwright.design.builtin.limits import Charge_A, VoltageLimits
from cellwright.design.builtin.own_cell import CellKeys
from cellwright.design.builtin.packs import CellCount, GroupCount
from cellwright.design.parts.balancer import Balancing
from cellwright.hil.faults.kinds import samples_in
from cellwright.plant.lives.use import Use
from cellwright.plant.pack import PackKeys
from cellwright.plant.sensors import SensorErrors

SAMPLE_S = 1.0


class Limits(VoltageLimits):
    """The cell's operating limits, which take precedence over those in a cell file."""

    current_max_A: Charge_A = 6.0
    discharge_max_A: Positive | None = Field(
        None,
        description="The largest discharge current that the monitor offers, as a positive number. "
        "If left out, it comes from the cell file, or else `current_max_A` bounds both directions.",
    )
    temp_max_degC: float = Field(
        60.0,
        ge=0,
        le=100,
        description="The highest surface temperature. The offered currents taper to zero over the "
        "last 2 K below it.",
    )

    @property
    def most_A(self) -> tuple[float, float]:
        """The sizes of the largest charge and of the largest discharge."""
        return self.current_max_A, self.discharge_max_A or self.current_max_A


class MonitorSensors(SensorErrors):
    """The errors of the sensors, which should match those of your hardware."""

    voltage_refresh_s: float = Field(
        SAMPLE_S,
        gt=0,
        le=30,
        description="How often the front end renews a cell's voltage. In between, give the "
        "firmware the last value again, unchanged.",
    )

    @property
    def refresh(self) -> int:
        """In samples."""
        return samples_in(self.voltage_refresh_s, SAMPLE_S)


class PlantSettings(Section):
    """The simulated cell and its load, of which the monitor is told nothing."""

    life: Use | None = Field(
        None,
        description="The seed draws a life of this kind, with rests, power-offs, cold and a real "
        "front end, on cells that differ from the model. `duration_s` then counts the time for "
        "which the firmware is on. If left out, the model's own cell is cycled.",
    )
    drive_cycle: Literal["ftp75", "udds", "us06", "hwfet", "wltc"] = Field(
        "us06",
        description="The drive cycle that shapes the discharge current, which is scaled to a mean "
        "of 0.8C.",
    )
    first_soc: float | None = Field(
        None,
        ge=0.1,
        le=1,
        description="The SOC at which the cell starts, or the fullest cell of a pack. If left "
        "out, the seed draws it from 0.3 to 1.",
    )
    capacity_loss: float | None = Field(
        None,
        ge=0,
        le=0.5,
        description="The share of its capacity that the cell has lost. If left out, the seed "
        "draws it from 0 to 0.2.",
    )
    resistance_growth: float | None = Field(
        None,
        ge=-0.5,
        le=2,
        description="The share by which the cell's resistance has grown. If left out, the seed "
        "draws it from 0 to 0.5.",
    )


class MonitorPack(PackKeys):
    """How the cells of a pack differ and share thermometers, when `series` is above 1."""

    capacity_spread: float = Field(
        0.04,
        ge=0,
        le=0.5,
        description="The width of the range that each simulated cell's capacity is drawn from, as "
        "a share of the mean. A value of 0.04 means ±2 %.",
    )
    resistance_spread: float = Field(
        0.2,
        ge=0,
        le=1,
        description="The width of the range that each simulated cell's resistance is drawn from, "
        "as a share of the mean. A value of 0.2 means ±10 %.",
    )


class MonitorKeys(CellKeys):
    series: CellCount = 1
    parallel: GroupCount = 1
    window_s: float = Field(
        10.0,
        ge=1,
        le=120,
        description="The time for which an offered current can be drawn within the voltage limits.",
    )
    duration_s: Positive = Field(
        7200.0,
        le=1e7,
        description="The length of the simulated run. A replay lasts as long as its log.",
    )
    ambient_degC: float = Field(
        25.0,
        ge=-60,
        le=100,
        description="The temperature of the simulated cell's surroundings. A replay also assumes "
        "it for a log that has no temperature.",
    )
    limits: Limits = Limits()
    protection: MonitorSettings = MonitorSettings()
    sensors: MonitorSensors = MonitorSensors()
    plant: PlantSettings = PlantSettings()
    pack: MonitorPack = MonitorPack()
    balancing: Balancing = Balancing()

    @model_validator(mode="after")
    def _has_cells_to_balance(self) -> Self:
        if self.balancing.rule != "off" and self.series == 1:
            raise ValueError(
                "balancing.rule needs a series of at least 2 cells. Set series, or leave the "
                'rule at "off"'
            )
        return self
