"""The quickest setting of each rival that keeps every training cell safe."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import linprog, minimize_scalar

from cellwright.design.builtin.fast.cell import FastCell
from cellwright.design.builtin.fast.ideal import ideal_trace
from cellwright.design.builtin.fast.rivals import (
    START_NAMES,
    START_SOC,
    TABLE_NAMES,
    TABLE_SOC,
    hats,
)
from cellwright.design.builtin.fast.settings import USUAL_FIRST_SOC
from cellwright.design.builtin.fast.trials import (
    AIM_V,
    WORST_CASES,
    Case,
    Charge,
    Setting,
    Trials,
    least_room_V,
    stacked,
)

_FOR_EACH_E_FOLD_V = 0.08  # about how far the anode falls when the current grows by a factor of e
_HEADROOM_V, _VOLTAGE_PRECISION_V, _CURRENT_TRIES = 0.04, 0.006, 6
_TABLE_ROUNDS = 10, 3  # on the worst cell, and then on the cells that came nearest
_LARGEST_MOVE, _UNCHECKED_MOVE = 0.2, 0.02
_OTHER_STARTS = 0.05  # the weight of their time beside that of the usual start


def tuned_cccv(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    """For each voltage, the highest current that the worst cell allows; and of those pairs, the
    quickest on the population's middle."""
    hardest = [trials.cases[0], trials.cases[WORST_CASES - 2]]
    middle = Case(cell.settings.cells.middle, USUAL_FIRST_SOC, (0,), "perfect")
    found: dict[float, float] = {}

    def setting(current_A: float, voltage_V: float) -> Setting:
        return {
            "constant_current_A": round(current_A, 6),
            "constant_voltage_V": round(voltage_V, 4),
        }

    def time_s(voltage_V: float) -> float:
        def room_V(current_A: float) -> float:
            tried = [(setting(current_A, voltage_V), each) for each in hardest]
            return least_room_V(trials.run("CC-CV's current", tried))

        nearest = min(found, key=lambda each: abs(each - voltage_V), default=0)
        found[voltage_V] = _highest_safe(
            room_V, found.get(nearest, cell.largest_A / 4), cell.largest_A
        )
        title = f"CC-CV at {voltage_V:.3f} V and {found[voltage_V]:.3g} A"
        return trials.of_all(title, setting(found[voltage_V], voltage_V), [middle])[0].time_s

    bounds = (
        min(cell.resting_V(cell.settings.target_soc) + _HEADROOM_V, cell.highest_V),
        cell.highest_V,
    )
    best_V = float(
        minimize_scalar(time_s, bounds=bounds, options={"xatol": _VOLTAGE_PRECISION_V}).x
    )

    def slower(given: Setting, short_V: float) -> Setting:
        """Where the voltage holds the current back, only a lower voltage helps."""
        current_A, voltage_V = given.values()
        return setting(
            current_A * float(np.exp(-short_V / _FOR_EACH_E_FOLD_V)), voltage_V - short_V / 2
        )

    return trials.made_safe("CC-CV", setting(found[best_V], best_V), slower)


def _highest_safe(room_V: Callable[[float], float], current_A: float, largest_A: float) -> float:
    """By secants in the logarithm of the current."""
    slope_V, tried = _FOR_EACH_E_FOLD_V, None
    for _ in range(_CURRENT_TRIES):
        spare_V = room_V(current_A) - AIM_V
        if abs(spare_V) < AIM_V or (spare_V > 0 and current_A == largest_A):
            break
        if tried:
            slope_V = max(
                (tried[1] - spare_V) / np.log(current_A / tried[0]), _FOR_EACH_E_FOLD_V / 10
            )
        tried = current_A, spare_V
        current_A = min(current_A * float(np.exp(np.clip(spare_V / slope_V, -1, 1))), largest_A)
    return current_A


def tuned_table(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    """It begins as the worst cell's ideal current, and is then corrected from charges."""
    ideal = ideal_trace(cell, cell.plant(cell.settings.cells.worst, USUAL_FIRST_SOC))
    currents_A = np.interp(TABLE_SOC, ideal["soc"][1:], ideal["current_A"][1:])
    setting = dict(zip(TABLE_NAMES, currents_A.tolist(), strict=True)) | dict.fromkeys(
        START_NAMES, 1.0
    )
    cases, count = trials.cases[:WORST_CASES], 0
    for stage, rounds in enumerate(_TABLE_ROUNDS):
        for step in range(rounds):
            everyone, count = stage and not step, count + 1
            charges = trials.of_all(f"Table, round {count}", setting, () if everyone else cases)
            setting = _corrected(setting, charges, cell.largest_A, _LARGEST_MOVE / (1 + count / 3))
            if everyone:
                nearest = np.argsort([each.room_V for each in charges], kind="stable")
                cases = [
                    trials.cases[i] for i in {*range(WORST_CASES), *nearest[: 2 * WORST_CASES]}
                ]

    def slower(given: Setting, short_V: float) -> Setting:
        share = float(np.exp(-short_V / _FOR_EACH_E_FOLD_V))
        return given | {name: round(given[name] * share, 6) for name in TABLE_NAMES}

    return trials.made_safe("Table", setting, slower)


def _corrected(
    setting: Setting, charges: Sequence[Charge], largest_A: float, move: float
) -> Setting:
    """Each sample bounds the current at its SOC by the room that its anode had. Within those
    bounds, a linear programme moves the logarithms to where they save the most time."""
    samples, parts, planned_A = stacked(charges), [], np.ones(1)
    for column, knots, names in (
        ("estimated_soc", TABLE_SOC, TABLE_NAMES),
        ("estimated_first_soc", START_SOC, START_NAMES),
    ):
        weighted = np.transpose(hats(samples[column], knots)) * [setting[name] for name in names]
        parts.append(weighted / weighted.sum(axis=1, keepdims=True))
        planned_A = planned_A * weighted.sum(axis=1)
    slopes, room_V = np.hstack(parts), samples["room_V"] - AIM_V
    held_back = np.log(samples["current_A"] / planned_A)  # by the heat, the voltage or protection
    binds = (held_back > -_UNCHECKED_MOVE) | (room_V < 0)
    usual = np.abs(samples["estimated_first_soc"] - USUAL_FIRST_SOC) < USUAL_FIRST_SOC / 4
    worth = np.where(usual, 1, _OTHER_STARTS) @ slopes
    values = np.array([setting[name] for name in (*TABLE_NAMES, *START_NAMES)])
    highest = np.r_[np.full(len(TABLE_NAMES), largest_A), np.full(len(START_NAMES), 2.0)]
    up = np.minimum(np.log(highest / values), move * (slopes[binds].sum(axis=0) > 1))
    up[len(TABLE_NAMES) :] = np.minimum(
        up[len(TABLE_NAMES) :], np.log(1 / values[len(TABLE_NAMES) :]) + (START_SOC > 0.2)
    )
    bounds = np.transpose([np.full(len(values), -1.0), up])
    found = linprog(
        -worth - 1e-6,
        slopes[binds],
        (held_back + room_V / _FOR_EACH_E_FOLD_V)[binds].clip(-0.5),
        bounds=bounds,
    )
    later = np.minimum((values * np.exp(found.x)).round(6), highest)
    return dict(zip((*TABLE_NAMES, *START_NAMES), later.tolist(), strict=True))
