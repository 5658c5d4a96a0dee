"""The quickest setting of each rival that keeps every training cell safe.

Each begins as the worst cell's ideal charge at each temperature. Charges of the training cells then
correct it, by ever smaller moves.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linprog

from cellwright.design.builtin.charger.scenes import Case
from cellwright.design.builtin.charger.trials import (
    AIM_V,
    WORST_CASES,
    Charge,
    Setting,
    Trials,
    stacked,
    usual_situation,
    worth_of,
)
from cellwright.design.parts.charger import rivals
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.margin import hats

Samples = Mapping[str, np.ndarray]
# A law's planned current is a product of weighted sums of its parameters.
Weights = Callable[[Samples, Setting], list[dict[str, Any]]]

_FOR_EACH_E_FOLD_V = 0.08  # about how far the anode falls when the current grows by a factor of e
_HEADROOMS_V = 0.0, 0.02, 0.04, 0.06, 0.08, 0.11  # of a tuned voltage, below the highest
_AIRS_DEGC = 10.0, 25.0
_FIRST_SHARE, _FIRST_MOVE, _MOVES_SHRINK, _ROUNDING = 0.95, 0.2, 0.75, 0.02
_NEAR_SOC, _MOVE_COST = (-0.07, -0.03, 0.0, 0.03, 0.07), 0.02
_TABLE_ROUNDS, _CCCV_ROUNDS = 10, 3


def tuned_cccv(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    """For each voltage, the highest currents that the worst cell allows; and of those, the quickest
    on the population's middle."""
    ideals = [each.columns for each in trials.steady_ideals()]

    def currents_A(names: list[str], voltage_V: float) -> Setting:
        lowest_A = (
            each["current_A"][each["voltage_V"] < voltage_V].min(initial=cell.largest_A)
            for each in ideals
        )
        return {
            name: round(_FIRST_SHARE * float(x), 6) for name, x in zip(names, lowest_A, strict=True)
        }

    second = currents_A(rivals.SECOND_NAMES, cell.held_V)
    settings = [
        {
            "constant_voltage_V": round(voltage_V, 4),
            **currents_A(rivals.FIRST_NAMES, voltage_V),
            **second,
        }
        for voltage_V in cell.held_V - np.array(_HEADROOMS_V)
    ]
    airs = (usual_situation()._replace(ambient_degC=each) for each in _AIRS_DEGC)
    middles = [Case(cell.settings.cells.middle, each, (0,), "perfect") for each in airs]
    charges = trials.run("CC-CV's voltage", [(each, case) for each in settings for case in middles])
    times = np.log([each.time_s for each in charges]).reshape(len(settings), -1).sum(axis=1)

    def weights(samples: Samples, setting: Setting) -> list[dict[str, Any]]:
        warm = np.array(
            hats(samples["estimated_temp_degC"] - cell.settings.cold_spot_K, rivals.TEMPS)
        )
        second_A = [setting[name] for name in rivals.SECOND_NAMES] @ warm
        is_second = samples["flowed_A"] < (1 + _ROUNDING) * second_A
        names = *rivals.FIRST_NAMES, *rivals.SECOND_NAMES
        return [dict(zip(names, np.vstack([warm * ~is_second, warm * is_second]), strict=True))]

    correct = partial(_corrected, weights, _highest(rivals.cccv_parameters(cell)))
    return _refined(trials, "CC-CV", settings[int(times.argmin())], correct, _CCCV_ROUNDS)


def tuned_table(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    ideals = [each.columns for each in trials.steady_ideals()]

    def ideal_A(socs: np.ndarray) -> np.ndarray:
        return np.array(
            [np.interp(socs, x["soc"], np.fmax(x["current_A"], cell.end_A)) for x in ideals]
        )

    room = [*rivals.TEMPS].index(usual_situation().ambient_degC)
    near = (np.clip(rivals.SHARES_SOC + each, *rivals.SHARES_SOC[[0, -1]]) for each in _NEAR_SOC)
    shares = np.min([ideal_A(socs) / ideal_A(socs)[room] for socs in near], axis=0)
    values = np.r_[
        _FIRST_SHARE * ideal_A(rivals.TABLE_SOC)[room],
        np.ones(len(rivals.START_SOC)),
        shares.ravel(),
    ]
    highest = _highest(rivals.table_parameters(cell))
    setting = {
        name: min(float(x), highest[name]) for name, x in zip(highest, values.round(6), strict=True)
    }
    # A product leaves its factors free to drift against each other, unless some are held.
    for name in (
        np.reshape(rivals.SHARE_NAMES, shares.shape)[room].tolist() + rivals.START_NAMES[2:3]
    ):
        del highest[name]

    def weights(samples: Samples, _: Setting) -> list[dict[str, Any]]:
        soc, deviation_soc = samples["estimated_soc"], samples["deviation_soc"]
        cold_degC = samples["estimated_temp_degC"] - cell.settings.cold_spot_K
        return rivals.table_weights(soc, deviation_soc, samples["estimated_first_soc"], cold_degC)

    return _refined(trials, "Table", setting, partial(_corrected, weights, highest), _TABLE_ROUNDS)


def _highest(parameters: Sequence[Any]) -> Setting:
    return {each.name: each.range[1] for each in parameters}


def _refined(
    trials: Trials, title: str, setting: Setting, correct: Callable[..., Setting], rounds: int
) -> tuple[Setting, list[Charge]]:
    """After a round of all, only the worst cell and those nearest to plating are charged."""
    cases = trials.cases[:WORST_CASES]
    for count in range(rounds):
        everyone = count == rounds // 2 > 1
        charges = trials.of_all(f"{title}, round {count + 1}", setting, () if everyone else cases)
        setting = correct(_FIRST_MOVE * _MOVES_SHRINK**count, setting, charges, AIM_V)
        if everyone:
            nearest = np.argsort([each.room_V for each in charges], kind="stable")[:WORST_CASES]
            cases = [trials.cases[i] for i in sorted({*range(len(cases)), *nearest})]
    return trials.made_safe(title, setting, partial(correct, 0.0))


def _corrected(
    weights: Weights,
    highest: Setting,
    move: float,
    setting: Setting,
    charges: Sequence[Charge],
    aim_V: float,
) -> Setting:
    """Each sample bounds its planned current by the room that its anode had. Within those bounds, a
    linear programme moves the parameters' logarithms to where they save the most time. Only
    those that have a `highest` value move."""
    samples, parts, planned_A = stacked(charges), [], np.ones(1)
    names: list[str] = []
    for each in weights(samples, setting):
        weighted = np.transpose([weight * setting[name] for name, weight in each.items()])
        parts.append(weighted / weighted.sum(axis=1, keepdims=True))
        planned_A, names = planned_A * weighted.sum(axis=1), [*names, *each]
    slopes, room_V = np.hstack(parts), samples["room_V"] - aim_V
    # By the heat, the voltage, the station or protection.
    held_back = np.minimum(np.log(samples["flowed_A"] / planned_A), 0)
    follows = held_back > -2 * _ROUNDING
    binds = follows | (room_V < 0)
    allowed = np.maximum(held_back * ~follows + room_V / _FOR_EACH_E_FOLD_V, -0.5)[binds]
    worth = (worth_of(samples) * follows) @ slopes + 1e-6
    values, most = (
        np.array([each[name] for name in names]) for each in (setting, setting | highest)
    )
    is_tried = slopes[binds].sum(axis=0) > 1
    rises = [(0, each) for each in np.minimum(np.log(most / values), move * is_tried)]
    falls = [(0, float(name in highest)) for name in names]
    cost = np.r_[-worth, worth] + _MOVE_COST * np.tile(worth + worth.mean(), 2)
    found = linprog(cost, np.c_[slopes[binds], -slopes[binds]], allowed, bounds=rises + falls).x
    later = values * np.exp(np.subtract(*found.reshape(2, -1)))
    return setting | dict(zip(names, np.minimum(later.round(6), most).tolist(), strict=True))
