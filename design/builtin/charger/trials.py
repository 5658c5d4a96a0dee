"""The cells that every law is tuned on, and charges of them by the compiled controller."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel
from scipy.ndimage import maximum_filter1d

from cellwright.common.arrays import Array
from cellwright.common.journal import Journal
from cellwright.common.storage import digest
from cellwright.design.builtin.charger.ideal import ideal_trace
from cellwright.design.builtin.charger.report import timed_soc
from cellwright.design.builtin.charger.scenes import Case, at_a_plug
from cellwright.design.builtin.charger.settings import USUAL_DEGC, USUAL_TARGET_SOC, CellTuning
from cellwright.design.builtin.charging import time_or_forecast_s
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable
from cellwright.design.methods.bayes.tuner import NothingToRecommend, Setting
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.command import LEAST_RATED
from cellwright.design.parts.charger.keys import SAMPLE_S, TEMPS_DEGC, USUAL_FIRST_SOC
from cellwright.design.parts.charger.known import REPORTED
from cellwright.design.parts.charger.margin import anode_rooms
from cellwright.hil import verdict
from cellwright.hil.device import Continuing
from cellwright.hil.executor import Executor
from cellwright.hil.runner import play_case, run_cases
from cellwright.hil.trace import Trace
from cellwright.plant.aged.fitted import MOST_MODELS
from cellwright.plant.plug import Situation

AIM_V = 3e-4  # a search aims this far inside, to end there
_CHECKS, _EARLIER = 8, 3
_OTHER_STARTS = 0.15
_SAME_CURRENT, _RATED_ROOM_V, _NEARLY_FULL_SOC = 1.01, 0.1, 0.9
_LOWEST_MODELS = 3  # which follow the first in a set
# The air, the first SOC and the target. The first eight are those of the smallest tuning.
_WORST_SCENES = (
    *((25, 0.1, 0.8), (10, 0.1, 1.0), (-10, 0.3, 0.8), (35, 0.3, 1.0)),
    *((0, 0.05, 0.8), (25, 0.6, 1.0), (40, 0.5, 0.8), (0, 0.6, 1.0)),
    *((25, 0.05, 0.8), (25, 0.3, 0.8), (10, 0.45, 0.8), (18, 0.2, 0.8)),
    *((-10, 0.05, 0.6), (-5, 0.7, 1.0), (32, 0.1, 0.8), (10, 0.7, 0.9)),
)
WORST_CASES = len(_WORST_SCENES)
_USUAL_SHARE, _COLD_SHARE, _UNCAPPED_SHARE = 0.2, 0.1, 0.6
_LIKE_THE_WORST = 0.7  # the chance that a corner is, in each respect
CORNER_SHORT_V = 8e-4  # a corner may use most of the verdict's tolerance
_BROKEN_V = -0.05  # stands for the anode of a cell that was driven beyond its model
_HELD_PER_S = 0.1  # how quickly a cell that is held at a temperature returns to it
_log = logging.getLogger(__name__)


def usual_situation() -> Situation:
    return Situation(USUAL_DEGC, USUAL_FIRST_SOC, USUAL_TARGET_SOC)


def training_case(cell: FastCell, seed: tuple[int, ...], corner: bool) -> Case:
    """Most are in any situation. A cap or a load would only spare the anode, so few have one. A
    corner has the worst sensors too."""
    rng, cells = np.random.default_rng([*seed, 1]), cell.settings.cells
    situation, (kind, hindered) = Situation.drawn(rng, cell.chemistry.nominal_Ah), rng.random(2)
    if hindered < _UNCAPPED_SHARE:
        situation = situation._replace(cap_A=cell.largest_A, load_A=0.0)
    if kind < _USUAL_SHARE:
        situation = usual_situation()
    elif kind > 1 - _COLD_SHARE:
        situation = situation._replace(ambient_degC=TEMPS_DEGC[0] * rng.random(), load_A=0.0)
    situation = situation._replace(lag_s=min(situation.lag_s, cell.settings.follow_s))
    shares = rng.random(len(cells.WORST))
    if corner:
        shares = np.where(shares < _LIKE_THE_WORST, cells.WORST, 1 - np.array(cells.WORST))
    member = int(rng.integers(MOST_MODELS)) if cell.physics else 0
    return Case(cells.at(shares), situation, seed, "extreme" if corner else "drawn", member=member)


def training_cases(cell: FastCell, tuning: CellTuning) -> list[Case]:
    """The worst cell at every temperature, at a station that is as late as it may be, and with
    a controller that has learned it. Then come three corners for each cell from inside."""
    seeds, settings = [(tuning.seed, index, 1801) for index in range(tuning.cells)], cell.settings
    warmest_degC = cell.hottest_read_degC - settings.sensors.temp_offset_K - 2
    worst = [
        Case(settings.cells.worst, Situation(*scene, lag_s=settings.follow_s), seed, "extreme")
        for scene, seed in zip(_WORST_SCENES[: max(tuning.cells // 2, 8)], seeds, strict=False)
    ]
    worst += [each._replace(earlier=_EARLIER) for each in worst[8:12]]
    cases = worst + [training_case(cell, seed, seed[1] % 4 > 0) for seed in seeds[len(worst) :]]
    coldest_degC = -np.inf
    if cell.physics:  # a colder cell gets only its rated charge
        coldest_degC = cell.physics.covered.temp_degC[0] + settings.temp_error_K
        cases[: len(worst)] = (
            x._replace(member=1 + k % _LOWEST_MODELS) for k, x in enumerate(worst)
        )
    airs_degC = (min(max(x.situation.ambient_degC, coldest_degC), warmest_degC) for x in cases)
    return [
        x._replace(situation=x.situation._replace(ambient_degC=air_degC))
        for x, air_degC in zip(cases, airs_degC, strict=True)
    ]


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
        stated: Any = design.stated
        self.cases, self.count = training_cases(stated.cell, tuning), 0
        self._portable, self._executor, self._folder = Portable(design), executor, folder
        self._spare_V, self._name = tuning.spare_V, design.name

    def run(self, title: str, trials: Sequence[tuple[Setting, Case]]) -> list[Charge]:
        path = self._folder / f"charges-{digest(json.dumps(trials))[:16]}.jsonl"
        self.count += len(trials)
        task = partial(_charge, self._portable, self._spare_V)
        return run_cases(title, task, Charge, trials, Journal(path), self._executor)

    def steady_ideals(self) -> list[Charge]:
        """The worst cell's ideal charge while it is held at each of the temperatures."""
        journal, task = (
            Journal(self._folder / "ideals.jsonl"),
            partial(_steady_ideal, self._portable),
        )
        return run_cases("Ideal charges", task, Charge, TEMPS_DEGC, journal, self._executor)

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
                "limit. Lower limits.current_max_A, or narrow [cells]."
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
    stated, loaded = portable.open()
    with loaded:
        for _ in range(case.earlier + 1):
            loaded.clear_trip()
            design, experiment, trace, broken = play_case(
                stated,
                loaded.controller,
                Continuing(loaded),
                setting,
                stage=lambda design, controller: design.stated.charge(controller, case),
            )
    settings, cell = design.settings, design.stated.cell
    anode_V = np.append(trace["least_anode_potential_V"][1:], _BROKEN_V if broken else np.inf)
    columns = {name: np.nan_to_num(trace[name]) for name in (*REPORTED, "current_A")}
    columns["flowed_A"] = trace.with_final("cell_current_A")[1:]
    allowed_V = CORNER_SHORT_V if case.sensors == "extreme" else 0
    least_V = settings.limits.anode_min_V + spare_V - allowed_V
    rooms = anode_rooms(anode_V, np.append(trace["anode_surface"][1:], 0), trace["soc"], least_V)
    if cell.physics:
        is_rated = _is_within_the_rating(trace, columns["flowed_A"], cell) & (not broken)
        rooms = {name: np.where(is_rated, _RATED_ROOM_V, room) for name, room in rooms.items()}
    # Once a surface is full, how far the potential falls says nothing of what would have been safe.
    rooms["potential"] = np.where(rooms["surface"] < 0, np.inf, rooms["potential"])
    columns |= rooms | {"room_V": np.minimum(*rooms.values())}
    return Charge(
        time_s=time_or_forecast_s(experiment, trace, timed_soc(cell, case.situation)),
        failures=[str(broken)] if broken else verdict.judge(experiment, trace).failures,
        columns={name: each.astype(np.float32) for name, each in columns.items()},
    )


def _is_within_the_rating(trace: Trace, flowed_A: np.ndarray, cell: FastCell) -> np.ndarray:
    """There no margin can lower the current, and the rated charge is at least as harsh. That is so
    while it only keeps pace, and for the little that goes on near full or on a wrong model."""
    samples, rating = cell.ceiling.samples(SAMPLE_S) + 2, cell.settings.rating
    assert rating
    trickles = (trace["soc"] > _NEARLY_FULL_SOC) | np.logical_or.accumulate(trace["mismatch"] > 1)
    least_A = trickles * LEAST_RATED * rating.current_A(trace["estimated_temp_degC"])
    owed_A = np.nan_to_num(np.fmax(trace["owed_A"], least_A))
    recent_A = maximum_filter1d(owed_A, samples, origin=(samples - 1) // 2)
    return np.asarray((recent_A > 0) & (flowed_A <= _SAME_CURRENT * recent_A))


def _steady_ideal(portable: Portable, temp_degC: float) -> Charge:
    stated: Any = portable.design().stated
    cell, settings = stated.cell, stated.settings
    situation = Situation(temp_degC - settings.sensors.temp_offset_K, USUAL_FIRST_SOC / 2, 1.0)
    held = {
        "ambient_degC": situation.ambient_degC,
        "heat_transfer_W_m2K": _HELD_PER_S * cell.heat_capacity_J_K / cell.area_m2,
    }
    plant = cell.plant(settings.cells.worst._replace(cooling=1), situation.first_soc, **held)
    trace = ideal_trace(cell, at_a_plug(cell, plant, situation), np.inf)
    columns = {"current_A": trace["current_A"]} | {
        x: trace.with_final(x)[1:] for x in ("soc", "voltage_V")
    }
    return Charge(time_s=trace["time_s"][-1], failures=[], columns=columns)


def worth_of(samples: Mapping[str, np.ndarray]) -> np.ndarray:
    """Every start must be safe, but the time of the usual one matters most."""
    is_usual = np.abs(samples["estimated_first_soc"] - USUAL_FIRST_SOC) < USUAL_FIRST_SOC / 4
    return np.where(is_usual, 1, _OTHER_STARTS)


def stacked(charges: Sequence[Charge]) -> Mapping[str, np.ndarray]:
    """The samples of them all in which current flowed."""
    columns = {
        name: np.concatenate([c.columns[name] for c in charges]) for name in charges[0].columns
    }
    flowing = columns["flowed_A"] > 0
    return {name: values[flowing] for name, values in columns.items()}
