"""A cell file and its page, from logs to fit and logs to check it on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.common.errors import DataError, InputError
from cellwright.common.sections import validate
from cellwright.common.storage import write_atomic
from cellwright.lab.cell_file import CHECK_THE_RATING, FullCellFile, LogError
from cellwright.lab.fitting import doubts
from cellwright.lab.fitting.heating import fit_heating
from cellwright.lab.fitting.logs import Log
from cellwright.lab.fitting.page import fit_page, size_in_words
from cellwright.lab.fitting.scores import Score, checked, scored
from cellwright.lab.fitting.selection import Fit, fit_model, judged
from cellwright.plant.battery import CellLimits, Rating
from cellwright.plant.cells.full_circuit import FullCell


def own_limits(limits: Mapping[str, float], out: Path) -> CellLimits:
    """Checks what can be checked before the long work."""
    if out.exists():
        raise InputError(f"{out} exists already. Choose another --out, or remove it.")
    found = validate(CellLimits, limits, "The limits")
    if (found.voltage_min_V or 0) >= (found.voltage_max_V or np.inf):
        raise InputError("--voltage-min must be below --voltage-max.")
    return found


def own_rating(rows: Sequence[str], limits: CellLimits) -> Rating | None:
    """From the values of --rating, in any order."""
    found = []
    for row in rows:
        try:
            temp_degC, charge_A = map(float, row.replace("−", "-").split(":"))
        except ValueError:
            raise InputError(f"--rating takes DEGC:A, such as 10:1.5, and not {row!r}.") from None
        if charge_A > (most_A := limits.most_A[0] or np.inf):
            raise InputError(f"--rating {row} is above the largest charging current, {most_A:g} A.")
        found.append((temp_degC, charge_A))
    columns = dict(
        zip(("temp_degC", "charge_A"), map(list, zip(*sorted(found), strict=True)), strict=False)
    )
    return validate(Rating, columns, "--rating") if rows else None


def fit_to_file(
    logs: Sequence[Log],
    limits: CellLimits,
    out: Path,
    checks: Sequence[Log] = (),
    hysteresis: bool = True,
    rating: Rating | None = None,
    physics: Callable[..., Any] | None = None,
) -> list[str]:
    """Returns what the user should know. A fit that fails leaves its page, but no cell file.
    `physics` is given the cell and its scores, and returns the Findings of a set."""
    _refuse_repeats(logs, checks)
    fit = fit_model(logs, hysteresis)
    bare = fit.model.cell()
    fitted = [
        scored(bare, log, samples, fit.model.soc(samples))
        for log, samples in zip(logs, fit.samples, strict=True)
    ]
    usual_V = float(np.mean([each.rmse_mV() or 0 for each in fitted])) / 1e3
    unseen = [checked(bare, log, usual_V) for log in checks]
    thermal, thermal_rmse_K = fit_heating(bare, fitted) or (None, None)
    data = doubts.data_range(fitted)
    errors = [*(_error(x, "checked") for x in unseen), *(_error(x, "fitted") for x in fitted)]
    more = {"thermal": thermal, "limits": limits, "rating": rating, "data": data, "errors": errors}
    cell = FullCellFile.model_validate(dict(bare) | more)
    failures = [*doubts.failures(fitted, unseen, cell, data)]
    odd_starts = [*doubts.odd_starts([*fitted, *(x for x in unseen if x.log.full)], cell)]
    headline = [*_errors_in_words(fit, fitted, unseen)]
    notes = {
        "The model": [*_model_in_words(fit, cell, thermal_rmse_K)],
        "Repairs and assumptions": [*doubts.repairs([*logs, *checks])],
        "Cautions": [
            *(f"{each} {CHECK_THE_RATING}" for each in [data.untried(limits.most_A[0])] if each),
            *odd_starts,
            *doubts.thin_places(fit, cell, fitted, data),
            *doubts.surprises(unseen, cell, data),
        ],
    }
    remarks, charts = [*notes["The model"], *notes["Cautions"]], {}
    if physics and not failures:
        found = physics(cell, fitted, unseen)
        cell, charts = cell.model_copy(update={"physics": found.physics}), found.charts()
        circuit = {"The circuit, for the monitor": [*headline, *notes.pop("The model")]}
        headline, notes = [*found.headline()], found.notes() | circuit | notes
    page = out.with_name(f"{out.stem}-fit.html")
    words = {"failures": failures, "headline": headline, "notes": notes}
    write_atomic(page, fit_page(out.name, cell, fit, fitted, unseen, leading=charts, **words))
    if failures:
        causes = " ".join([*failures, *odd_starts])
        raise DataError(f"{causes} No cell file was written. Plots: {page}")
    write_atomic(out, cell.text(remarks))
    said = [*headline, *_under_headings(notes), ""]
    needed = limits.model_dump(include={"voltage_min_V", "voltage_max_V"})
    needed["charge_max_A"], needed["discharge_max_A"] = limits.most_A
    if missing := [name for name, value in needed.items() if value is None]:
        said.append(
            f"Before use, set {', '.join(missing)} under [limits] in the cell file, from the "
            "cell's data sheet."
        )
    return [*said, f"Cell file: {out}", f"Plots: {page}"]


def _under_headings(notes: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for heading, lines in notes.items():
        if lines:
            yield from ("", f"{heading}:", *(f"  {line}" for line in lines))


def _refuse_repeats(logs: Sequence[Log], checks: Sequence[Log]) -> None:
    for check in checks:
        for log in logs:
            if np.array_equal(log.voltage_V, check.voltage_V):
                raise InputError(
                    f"{check.name} and {log.name} are the same log, so one cannot check a fit to "
                    "the other. Give --check a log that is not fitted."
                )


def _error(score: Score, use: str) -> LogError:
    return LogError.model_validate(
        {
            "log": score.log.name,
            "use": use,
            "rmse_mV": score.rmse_mV(),
            "whole_rmse_mV": score.rmse_mV(-np.inf),
            "first_soc": round(float(score.soc[0]), 3) + 0.0,
            "temp_degC": round(float(np.median(score.samples.temp_degC)), 1),
        }
    )


def _errors_in_words(fit: Fit, fitted: Sequence[Score], unseen: Sequence[Score]) -> Iterator[str]:
    def rmse(errors_V: np.ndarray) -> str:
        return f"{1e3 * np.sqrt(np.mean(errors_V**2)):.1f} mV"

    for score in unseen:
        found_mV, where = score.rmse_mV(), "above 20 % SOC"
        if found_mV is None:
            found_mV, where = score.rmse_mV(-np.inf), "(the whole log is below 20 % SOC)"
        found = "no load to judge" if found_mV is None else f"{found_mV:.1f} mV RMSE {where}"
        yield f"Error on {score.log.name}, which was not fitted: {found}."
    if fit.chosen:
        yield f"Cross-validation RMSE, on stretches left out in turn: {rmse(fit.chosen.errors_V)}."
    else:
        yield "The logs are too short for cross-validation, so the smallest model was taken."
    inside_V = np.concatenate([each.errors_V[judged(each.soc)] for each in fitted])
    if len(inside_V):
        yield f"Voltage RMSE between 10 and 95 % SOC: {rmse(inside_V)} on the fitted logs."
    if not unseen:
        yield "No other log checked the model. Add --check LOG to see the error to expect in use."


def _model_in_words(fit: Fit, cell: FullCell, thermal_rmse_K: float | None) -> Iterator[str]:
    yield f"Capacity {cell.capacity_Ah:.4g} Ah, between the emptiest and fullest logged states."
    yield f"The model has {size_in_words(fit.model)}."
    pairs = [
        f"R{index} {1e3 * ohm:.4g} mΩ with {pair.time_constant_s / ohm:.0f} F"
        for index, pair in enumerate(cell.pairs, 1)
        for ohm in [pair.at(0.5, 0)]
    ]
    if cell.kinetics:
        ohm = cell.kinetics.at(0.5, 0, cell.capacity_Ah) / cell.capacity_Ah
        pairs.append(f"and {1e3 * ohm:.4g} mΩ from the current-dependent term at 1C")
    yield (
        f"At half charge and {cell.reference_degC:g} °C: R0 {1e3 * cell.series.at(0.5, 0):.4g} mΩ, "
        f"{', '.join(pairs)}."
    )
    if cell.thermal:
        yield (
            f"The heat capacity is {cell.thermal.heat_capacity_J_K:.3g} J/K, and the loss to the "
            f"air is {cell.thermal.loss_W_K:.3g} W/K. The temperature's RMSE is "
            f"{thermal_rmse_K:.2f} K."
        )
