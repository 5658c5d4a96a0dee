"""The quickest setting of each rival that keeps every training cell safe."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import linprog, minimize_scalar

from cellwright.design.builtin.charger.ideal import ideal_trace
from cellwright.design.builtin.charger.trials import (
    AIM_V,
    WORST_CASES,
    Case,
    Charge,
    Setting,
    Trials,
    least_room_V,
    stacked,
    worth_of,
)
from cellwright.design.parts.charger.cell import FastCell
from cellwright.design.parts.charger.keys import USUAL_FIRST_SOC
from cellwright.design.parts.charger.margin import hats
from cellwright.design.parts.charger.rivals import (
    START_NAMES,
    START_SOC,
    TABLE_NAMES,
    TABLE_SOC,
)

_FOR_EACH_E_FOLD_V = 0.08  # about how far the anode falls when the current grows by a factor of e
_HEADROOM_V, _VOLTAGE_PRECISION_V, _VOLTAGES, _CURRENT_TRIES = 0.05, 0.015, 4, 6
_NAMES = *TABLE_NAMES, *START_NAMES
_TABLE_ROUNDS, _ROUNDS_OF_ALL = 16, (7,)
_FIRST_MOVE, _MOVES_SHRINK, _ROUNDING = 0.12, 0.82, 0.02  # of the logarithm of a current


def tuned_cccv(trials: Trials, cell: FastCell) -> tuple[Setting, list[Charge]]:
    """For each voltage, the highest current that the worst cell allows; and of those pairs, the
    quickest on the population's middle."""
    hardest = [trials.cases[0], trials.cases[WORST_CASES - 2]]
    middle = Case(cell.settings.cells.middle, USUAL_FIRST_SOC, (0,), "perfect")
    found: dict[float, float] = {}
    times_s: dict[float, float] = {}

    def setting(current_A: float, voltage_V: float) -> Setting:
        return {
            "constant_current_A": round(current_A, 6),
            "constant_voltage_V": min(round(voltage_V, 4), cell.highest_V),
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
        (charge,) = trials.of_all(title, setting(found[voltage_V], voltage_V), [middle])
        return times_s.setdefault(voltage_V, charge.time_s)

    # A voltage that is never reached changes nothing, so a search alone can be lost among those.
    resting_V = cell.resting_V(cell.settings.target_soc)
    span_V = cell.highest_V - resting_V
    grid_V = (resting_V + np.geomspace(min(_HEADROOM_V, span_V / 2), span_V, _VOLTAGES)).tolist()
    best = int(np.argmin([time_s(each) for each in grid_V]))
    bounds = grid_V[max(best - 1, 0)], grid_V[min(best + 1, _VOLTAGES - 1)]
    minimize_scalar(time_s, bounds=bounds, options={"xatol": _VOLTAGE_PRECISION_V})
    best_V = min(times_s, key=times_s.__getitem__)

    def slower(given: Setting, charges: Sequence[Charge], aim_V: float) -> Setting:
        """Where the voltage holds the current back, only a lower voltage helps."""
        (current_A, voltage_V), short_V = given.values(), aim_V - least_room_V(charges)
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
    """It begins as the worst cell's ideal current. Charges then correct it by ever smaller moves,
    first those of the worst cell, and then those of the cells that come nearest to plating."""
    ideal = ideal_trace(cell, cell.plant(cell.settings.cells.worst, USUAL_FIRST_SOC))
    currents_A = np.interp(TABLE_SOC, ideal["soc"][1:], ideal["current_A"][1:])
    values = [*currents_A.tolist(), *[1.0] * len(START_NAMES)]
    setting, cases = dict(zip(_NAMES, values, strict=True)), trials.cases[:WORST_CASES]
    for count in range(_TABLE_ROUNDS):
        everyone = count in _ROUNDS_OF_ALL
        charges = trials.of_all(f"Table, round {count + 1}", setting, () if everyone else cases)
        setting = _corrected(setting, charges, cell.largest_A, _FIRST_MOVE * _MOVES_SHRINK**count)
        if everyone:
            nearest = np.argsort([each.room_V for each in charges], kind="stable")[
                : 2 * WORST_CASES
            ]
            cases = [trials.cases[i] for i in sorted({*range(WORST_CASES), *nearest})]

    def slower(given: Setting, charges: Sequence[Charge], aim_V: float) -> Setting:
        return _corrected(given, charges, cell.largest_A, 0.0, aim_V)

    return trials.made_safe("Table", setting, slower)


def _corrected(
    setting: Setting, charges: Sequence[Charge], largest_A: float, move: float, aim_V: float = AIM_V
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
    slopes, room_V = np.hstack(parts), samples["room_V"] - aim_V
    held_back = np.log(samples["current_A"] / planned_A)  # by the heat, the voltage or protection
    binds = (held_back > -_ROUNDING) | (room_V < 0)
    allowed = np.maximum(held_back + room_V / _FOR_EACH_E_FOLD_V, -0.5)[binds]
    worth = worth_of(samples) @ slopes + 1e-6
    values = np.array([setting[name] for name in _NAMES])
    highest = np.r_[
        np.full(len(TABLE_NAMES), largest_A), np.where(START_SOC > 2 * USUAL_FIRST_SOC, 2, 1)
    ]
    is_tried = slopes[binds].sum(axis=0) > 1
    bounds = [(-1, each) for each in np.minimum(np.log(highest / values), move * is_tried)]
    later = values * np.exp(linprog(-worth, slopes[binds], allowed, bounds=bounds).x)
    return dict(zip(_NAMES, np.minimum(later.round(6), highest).tolist(), strict=True))
