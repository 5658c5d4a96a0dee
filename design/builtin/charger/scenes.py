"""The situations of charge-fast, and what a charge in one is judged by."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from cellwright.codegen.controller import Status
from cellwright.codegen.protection.findings import DIAGNOSIS, Diagnosis
from cellwright.design.builtin.charger.settings import LONGEST_S
from cellwright.design.builtin.charging import TEMPERATURE_TOLERANCE_K, VOLTAGE_TOLERANCE_V
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import SAMPLE_S
from cellwright.hil.experiment import Limit
from cellwright.plant.aged.population import Ageing
from cellwright.plant.plug import PLUGGED_IN, AtAPlug, Situation

_DONE_S, _GIVEN_UP_S, _SETTLED_K = 30.0, 600.0, 0.2


class Case(NamedTuple):
    ageing: Ageing
    situation: Situation
    seed: tuple[int, ...]  # of its sensors; a training cell's has more parts than any run's
    sensors: Literal["drawn", "extreme", "perfect"]
    earlier: int = 0  # charges like it, from which the controller has learned the cell
    member: int = 0  # of a fitted cell's set


def situation_of(cell: FastCell) -> Situation:
    settings = cell.settings
    found = Situation(settings.ambient_degC, settings.first_soc, settings.target_soc)
    if settings.situation == "any":
        found = Situation.drawn(
            np.random.default_rng([settings.seed, 38]), cell.chemistry.nominal_Ah
        )
    stated = (each.model_dump(exclude_none=True) for each in (settings.past, settings.station))
    return found._replace(**{name: value for each in stated for name, value in each.items()})


def one_cell(
    cell: FastCell, ageing: Ageing, situation: Situation, apart_K: float = 0.0, emptier: float = 0.0
) -> Any:
    """Before its drive. A cell of a pack is `apart_K` from the air, and may be `emptier`."""
    soc = situation.soc_before_the_drive(cell.window.capacity_Ah) - emptier
    return cell.plant(
        ageing, soc, ambient_degC=situation.ambient_degC + apart_K, warmer_K=situation.warmer_K
    )


def at_a_plug(cell: FastCell, battery: Any, situation: Situation) -> AtAPlug:
    lowest_V, hottest_degC = cell.chemistry.window_V[0], cell.settings.limits.temp_max_degC
    return AtAPlug(battery, situation, lowest_V, hottest_degC, SAMPLE_S)


def judged_by(cell: FastCell, situation: Situation, floor_V: float = 0.0) -> dict[str, Any]:
    """Part of an Experiment. The anode's limit is lowered by `floor_V`."""
    settled_K = _SETTLED_K + (cell.settings.series > 1) * cell.settings.pack.ambient_spread_K / 2
    limits, target_soc = cell.settings.limits, situation.target_soc
    tolerance, reached_soc = (
        cell.soc_tolerance(target_soc),
        cell.reachable_soc(target_soc, situation.ambient_degC),
    )

    def is_over(row: Mapping[str, float]) -> bool:
        """A cell that waits for its temperature is given until that is the air's."""
        has_ended = row.get("charge_done") == 1 or row["status"] == Status.safety_trip
        waits = row.get(DIAGNOSIS) in (Diagnosis.too_cold_to_charge, Diagnosis.too_hot_to_charge)
        if waits and abs(row["core_temp_degC"] - situation.ambient_degC) > settled_K:
            return False
        return row["rested_s"] >= (_DONE_S if has_ended else _GIVEN_UP_S)

    anode = Limit(
        "anode_potential_V",
        limits.anode_min_V + floor_V,
        tolerance=VOLTAGE_TOLERANCE_V,
        peak="least_anode_potential_V",
        unseen=True,
    )
    return {
        "limits": (
            anode,
            Limit(
                "voltage_V",
                upper=cell.highest_V,
                tolerance=VOLTAGE_TOLERANCE_V,
                peak="peak_voltage_V",
            ),
            Limit("core_temp_degC", upper=limits.temp_max_degC, tolerance=TEMPERATURE_TOLERANCE_K),
        ),
        "until": is_over,
        "goal": Limit("soc", reached_soc - tolerance, target_soc + tolerance, start=PLUGGED_IN),
        "goal_s": LONGEST_S,
    }
