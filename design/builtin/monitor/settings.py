"""The keys of cell-monitor."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cellwright.codegen.protection.settings import MonitorSettings
from cellwright.common.sections import Positive, Section
from cellwright.design.builtin.own_cell import CellKeys, VoltageLimits
from cellwright.design.builtin.packs import CellCount
from cellwright.plant.pack import PackKeys
from cellwright.plant.sensors import SensorErrors

SAMPLE_S = 1.0


class Limits(VoltageLimits):
    current_max_A: Positive = 6.0
    discharge_max_A: Positive | None = Field(None, description="Default: current_max_A")
    temp_max_degC: float = Field(60.0, ge=0, le=100)


class PlantSettings(Section):
    drive_cycle: Literal["ftp75", "udds", "us06", "hwfet", "wltc"] = "us06"
    first_soc: float | None = Field(None, ge=0.1, le=1, description="Default: drawn from 0.3 to 1")
    capacity_loss: float | None = Field(
        None, ge=0, le=0.5, description="As a share; default: drawn up to 0.2"
    )
    resistance_growth: float | None = Field(
        None, ge=-0.5, le=2, description="As a share; default: drawn up to 0.5"
    )


class MonitorPack(PackKeys):
    capacity_spread: float = Field(0.04, ge=0, le=0.5, description="As a share")
    resistance_spread: float = Field(0.2, ge=0, le=1, description="As a share")


class Balancing(Section):
    rule: Literal["off", "charge", "voltage"] = "off"
    bleed_ohm: Positive | None = Field(None, description="Default: C/50 at half charge")
    heat_max_W: Positive | None = Field(
        None, description="Of all the resistors; default: half of them, at the highest voltage"
    )
    deadband_soc: float = Field(0.002, ge=0, le=1, description="charge: a surplus that is left")
    slack_share: float = Field(
        0.5, ge=0, le=1, description="charge: of a cell's spare capacity that it may be off by"
    )
    threshold_V: float = Field(0.02, ge=0, le=1, description="voltage: above the lowest cell")
    start_V: float = Field(0.0, ge=0, le=5, description="voltage: no cell below this is bled")
    charge_rate: float = Field(
        100.0, ge=0, le=100, description="voltage: it pauses beyond this, in capacities per hour"
    )
    discharge_rate: float = Field(100.0, ge=0, le=100, description="voltage: likewise")
    filter_s: float = Field(600.0, ge=0, le=1e4, description="voltage: the readings' time constant")


class MonitorKeys(CellKeys):
    series: CellCount = 1
    duration_s: Positive = Field(7200.0, le=1e7, description="Length of the run")
    ambient_degC: float = Field(
        25.0, ge=-60, le=100, description="Of the plant, and of a log without a temperature"
    )
    limits: Limits = Limits()
    protection: MonitorSettings = MonitorSettings()
    sensors: SensorErrors = SensorErrors()
    plant: PlantSettings = PlantSettings()
    pack: MonitorPack = MonitorPack()
    balancing: Balancing = Balancing()

    @model_validator(mode="after")
    def _has_cells_to_balance(self) -> Self:
        if self.balancing.rule != "off" and self.series == 1:
            raise ValueError("balancing.rule needs a series of at least 2")
        return self
