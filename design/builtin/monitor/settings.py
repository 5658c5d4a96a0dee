"""The keys of cell-monitor."""

from typing import Literal

from pydantic import Field

from cellwright.codegen.protection.settings import MonitorSettings
from cellwright.common.sections import Positive, Section
from cellwright.design.builtin.own_cell import CellKeys, VoltageLimits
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


class MonitorKeys(CellKeys):
    duration_s: Positive = Field(7200.0, le=1e7, description="Length of the run")
    ambient_degC: float = Field(
        25.0, ge=-60, le=100, description="Of the plant, and of a log without a temperature"
    )
    limits: Limits = Limits()
    protection: MonitorSettings = MonitorSettings()
    sensors: SensorErrors = SensorErrors()
    plant: PlantSettings = PlantSettings()
