"""The cells that every law is tuned on, and charges of them by the compiled controller."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel

from cellwright.common.arrays import Array
from cellwright.common.journal import Journal
from cellwright.common.storage import digest
from cellwright.design.builtin.charger.settings import CellTuning, FastSettings
from cellwright.design.builtin.charging import time_or_forecast_s
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable
from cellwright.design.methods.bayes.tuner import NothingToRecommend, Setting
from cellwright.design.parts.charger.keys import SOC_TOLERANCE, USUAL_FIRST_SOC
from cellwright.design.parts.charger.known import REPORTED
from cellwright.design.parts.charger.margin import anode_rooms
from cellwright.hil import verdict
from cellwright.hil.executor import Executor
from cellwright.hil.runner import run_cases
from cellwright.plant.aged.population import Ageing

AIM_V = 3e-4  # a search aims this far inside, to end there
FIRST_SOCS = 0.04, 0.62
_CHECKS = 8
_OTHER_STARTS = 0.15
_WORST_STARTS = USUAL_FIRST_SOC, 0.05, USUAL_FIRST_SOC, 0.2, 0.3, 0.45, 0.6, USUAL_FIRST_SOC
WORST_CASES = len(_WORST_STARTS)
_LIKE_THE_WORST = 0.7  # the chance that a corner is, in each respect
CORNER_SHORT_V = 8e-4  # a corner may use most of the verdict's tolerance
_BROKEN_V = -0.05  # stands for the anode of a cell that was driven beyond its model
_log = logging.getLogger(__name__)


class Case(NamedTuple):
    ageing: Ageing
    first_soc: float
    seed: tuple[int, ...]  # of its sensors; a training cell's has more parts than any run's
    sensors: Literal["drawn", "extreme", "perfect"]


def training_case(settings: FastSettings, seed: tuple[int, ...], corner: bool) -> Case:
    """Half start from the usual SOC. A corner has the worst sensors too."""
    rng, cells = np.random.default_rng([*seed, 1]), settings.cells
    highest = min(FIRST_SOCS[1], settings.target_soc - 2 * SOC_TOLERANCE)
    first_soc = USUAL_FIRST_SOC if rng.random() < 0.5 else rng.uniform(FIRST_SOCS[0], highest)
    shares = rng.random(len(cells.WORST))
    if corner:
        shares = np.where(shares < _LIKE_THE_WORST, cells.WORST, 1 - np.array(cells.WORST))
    return Case(cells.at(shares), first_soc, seed, "extreme" if corner else "drawn")


def training_cases(settings: FastSettings, tuning: CellTuning) -> list[Case]:
    """The worst cell from several SOCs; and then three corners for each cell from inside."""
    seeds = [(tuning.seed, index, 1801) for index in range(tuning.cells)]
    starts = zip(_WORST_STARTS, seeds, strict=False)
    latest = settings.target_soc - 2 * SOC_TOLERANCE
    worst = [Case(settings.cells.worst, min(soc, latest), seed, "extreme") for soc, seed in starts]
    return worst + [training_case(settings, seed, seed[1] % 4 > 0) for seed in seeds[len(worst) :]]


class Charge(BaseModel):
    time_s: float
    failures: list[str]
    # For each sample: the estimates, the current, and the true rooms. The least is `room_V`.
    columns: dict[str, Array]

    @property
    def room_V(self) -> float:
        return float(self.columns["room_V"].min())


class Trials:
    """Each batch has a journal in the folder, so a search that repeats its steps resumes."""

    def __init__(
        self, design: Combined, tuning: CellTuning, executor: Executor, folder: Path
    ) -> None:
        self.cases, self.count = training_cases(design.settings, tuning), 0
        self._portable, self._executor, self._folder = Portable(design), executor, folder
        self._spare_V, self._name = tuning.spare_V, design.name

    def run(self, title: str, trials: Sequence[tuple[Setting, Case]]) -> list[Charge]:
        path = self._folder / f"charges-{digest(json.dumps(trials))[:16]}.jsonl"
        self.count += len(trials)
        if (released := path.with_suffix(".npz")).exists():
            return _unpacked(released)
        task = partial(_charge, self._portable, self._spare_V)
        return run_cases(title, task, Charge, trials, Journal(path), self._executor)

    def of_all(self, title: str, setting: Setting, cases: Sequence[Case] = ()) -> list[Charge]:
        charges = self.run(title, [(setting, each) for each in cases or self.cases])
        median_s = np.median([each.time_s for each in charges])
        _log.info("%s: %.0f s, with %.1f mV to spare", title, median_s, 1e3 * least_room_V(charges))
        return charges

    def made_safe(
        self, title: str, setting: Setting, safer: Callable[[Setting, list[Charge], float], Setting]
    ) -> tuple[Setting, list[Charge]]:
        """With its charges of all cells. `safer` is given the last ones, and a room to aim at."""
        charges = self.of_all(f"{title}, check 1", setting)
        for count in range(2, _CHECKS + 1):
            if least_room_V(charges) >= 0:
                break
            setting = safer(setting, charges, AIM_V * 1.6 ** (count - 1))
            charges = self.of_all(f"{title}, check {count}", setting)
        return setting, charges

    def concluded(self, setting: Setting, charges: Sequence[Charge]) -> dict[str, Any]:
        """The record of a tuning, from the last charges of all the cells."""
        if (room_V := least_room_V(charges)) < 0:
            raise NothingToRecommend(
                f"Tuning found no setting of {self._name} that keeps every training cell from "
                f"plating. With the last one, an anode went {-1e3 * room_V:.1f} mV beyond its "
                "limit. Lower target_soc or limits.current_max_A."
            )
        failures = [each.failures[0] for each in charges if each.failures]
        if failures:
            _log.warning(
                "The tuned law keeps every training cell from plating, but %d of them fail the "
                "verdict for another reason. The first failure is: %s",
                len(failures),
                failures[0],
            )
        return {
            "setting": setting,
            "charges": self.count,
            "failed_cells": len(failures),
            "times_s": [round(each.time_s, 1) for each in charges],
            "rooms_V": [round(each.room_V, 5) for each in charges],
        }


def least_room_V(charges: Sequence[Charge]) -> float:
    return min(each.room_V for each in charges)


def _charge(portable: Portable, spare_V: float, trial: tuple[Setting, Case]) -> Charge:
    setting, case = trial
    design, experiment, trace, broken = portable.play(
        parameters=setting, stage=lambda design, controller: design.stated.charge(controller, case)
    )
    settings = design.settings
    anode_V = np.append(trace["least_anode_potential_V"][1:], _BROKEN_V if broken else np.inf)
    columns = {name: np.nan_to_num(trace[name]) for name in (*REPORTED, "current_A")}
    allowed_V = CORNER_SHORT_V if case.sensors == "extreme" else 0
    least_V = settings.limits.anode_min_V + spare_V - allowed_V
    rooms = anode_rooms(anode_V, np.append(trace["anode_surface"][1:], 0), least_V)
    # Once a surface is full, how far the potential falls says nothing of what would have been safe.
    rooms["potential"] = np.where(rooms["surface"] < 0, np.inf, rooms["potential"])
    columns |= rooms | {"room_V": np.minimum(*rooms.values())}
    return Charge(
        time_s=time_or_forecast_s(experiment, trace, settings.target_soc - SOC_TOLERANCE),
        failures=[str(broken)] if broken else verdict.judge(experiment, trace).failures,
        columns={name: each.astype(np.float32) for name, each in columns.items()},
    )


def _unpacked(path: Path) -> list[Charge]:
    """A whole batch, as releases without these journals stored it."""
    with np.load(path) as stored:
        names, outcomes = json.loads(str(stored["notes"]))
        tables = (stored[f"arr_{index}"].astype(float) for index in range(len(outcomes)))
        return [
            Charge(time_s=time_s, failures=failures, columns=dict(zip(names, table, strict=True)))
            for (time_s, failures), table in zip(outcomes, tables, strict=True)
        ]


def worth_of(samples: Mapping[str, np.ndarray]) -> np.ndarray:
    """Every start must be safe, but the time of the usual one matters most."""
    is_usual = np.abs(samples["estimated_first_soc"] - USUAL_FIRST_SOC) < USUAL_FIRST_SOC / 4
    return np.where(is_usual, 1, _OTHER_STARTS)


def stacked(charges: Sequence[Charge]) -> Mapping[str, np.ndarray]:
    """The samples of them all in which current flowed."""
    columns = {
        name: np.concatenate([c.columns[name] for c in charges]) for name in charges[0].columns
    }
    flowing = columns["current_A"] > 0
    return {name: values[flowing] for name, values in columns.items()}
