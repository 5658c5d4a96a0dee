"""What the logs must hold, and the currents that they vouch for."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.fitting.scores import Score
from cellwright.plant.battery import Rating

_SUSTAINED_SOC, _DISCHARGE_WORTH, _COLDER_K = 0.15, 0.5, 3.0
_LEAST_SPAN_K, _SLOW_RATE, _LEAST_SLOW_SOC, _LEAST_RATE = 8.0, 0.21, 0.7, 0.25
_REST_SHARE, _REST_S = 0.005, 1000.0
_ADVICE = "`cellwright sample-logs FOLDER --lab` writes an example of the tests that it needs."


def covered(fitted: Sequence[Score], capacity_Ah: float) -> Rating:
    """A current counts if 15 % of the capacity passed at it or above, without a long rest. A
    discharge counts for half, and a test vouches for any warmer cell. Logs that cannot support a
    fast charge are refused."""
    if blind := [x.log.name for x in fitted if x.log.temperature == "assumed"]:
        raise DataError(
            f"--physics needs each log's temperature, and {blind[0]} has none. Give it with "
            "--ambient."
        )
    loads = sorted(load for each in fitted for load in _sustained(each))
    if lacks := [*_lacks(fitted, capacity_Ah)]:
        raise DataError(f"The logs cannot support a fast charge: {'; '.join(lacks)}. {_ADVICE}")
    rows: dict[float, float] = {}
    for temp_degC, current_A in loads:
        if current_A > 1.05 * max(rows.values(), default=0):
            rows[float(round(temp_degC - _COLDER_K))] = float(f"{current_A:.3g}")
    return Rating(temp_degC=[*rows], charge_A=[*rows.values()])


def _lacks(fitted: Sequence[Score], capacity_Ah: float) -> list[str]:
    def passed_soc(score: Score, chosen: np.ndarray) -> float:
        return float(np.abs(np.diff(score.soc, prepend=score.soc[0]))[chosen].sum())

    def slow_span(score: Score) -> float:
        rates = np.abs(score.samples.current_A) / capacity_Ah
        socs = score.soc[(rates > 0.005) & (rates < _SLOW_RATE)]
        return len(np.unique((socs.clip(0, 0.999) * 20).astype(int))) / 20

    # Of each log, since a cell that has not cooled between two loads is not at another temperature.
    least_A = _LEAST_RATE * capacity_Ah / 2
    of_each = ([temp for temp, current_A in _sustained(x) if current_A >= least_A] for x in fitted)
    temps_degC = [min(each) for each in of_each if each]
    found = []
    if not temps_degC:
        found.append(f"none has a lasting load of {_LEAST_RATE:g}C or more")
    elif np.ptp(temps_degC) < _LEAST_SPAN_K:
        found.append(
            f"all their lasting loads begin near {np.mean(temps_degC):.0f} °C, and a test at "
            f"least {_LEAST_SPAN_K:g} K colder or warmer is needed, as a log of its own"
        )
    if max(map(slow_span, fitted)) < _LEAST_SLOW_SOC:
        found.append("none crosses most of the SOC at C/5 or less")
    if max(passed_soc(x, x.samples.current_A > 0) for x in fitted) < 0.5:
        found.append("none charges the cell by half its capacity")
    return found


def _sustained(score: Score) -> Iterator[tuple[float, float]]:
    """For each stretch between long rests, the temperature at which its current began, and that."""
    samples, moved_soc = score.samples, np.abs(np.diff(score.soc, prepend=score.soc[0]))
    worth_A = np.maximum(samples.current_A, -_DISCHARGE_WORTH * samples.current_A)
    loaded = np.flatnonzero(worth_A > _REST_SHARE * worth_A.max())
    for rows in np.split(loaded, np.flatnonzero(np.diff(samples.time_s[loaded]) > _REST_S) + 1):
        order = rows[np.argsort(-worth_A[rows], kind="stable")]
        if (last := np.searchsorted(np.cumsum(moved_soc[order]), _SUSTAINED_SOC)) < len(order):
            level_A = worth_A[order[last]]
            yield (
                float(samples.temp_degC[rows][worth_A[rows] >= 0.95 * level_A].min()),
                float(level_A),
            )
