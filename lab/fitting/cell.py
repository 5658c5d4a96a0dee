"""A cell file and its page of plots, from a pulse test."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from cellwright.common.errors import InputError
from cellwright.common.sections import validate
from cellwright.common.storage import write_atomic
from cellwright.hil.report.charts import Chart, Series
from cellwright.hil.report.pages import render_page
from cellwright.lab.cell_file import CURVES, FORMAT, OwnLimits
from cellwright.lab.fitting.pulses import OPEN_CIRCUIT_SOC, PulseFit, PulseTest
from cellwright.lab.readers.recording import Recording


def fit_to_file(
    recordings: Sequence[Recording], limits: Mapping[str, float], out: Path
) -> list[str]:
    """Writes the cell file and its page of plots. Returns what the user should know."""
    page = out.with_name(f"{out.stem}-fit.html")
    if out.exists():
        raise InputError(f"{out} exists already. Choose another --out, or remove it.")
    validate(OwnLimits, limits, "The limits")
    # Cyclers differ in whether a row begins its interval or ends it.
    tests = [PulseTest(recordings, held) for held in (False, True)]
    test = min(tests, key=lambda each: each.rmse_V(each.fit(evaluations=1), each.judged()))
    fit, left_out = test.fit(), test.held_out() & test.judged()
    notes = [
        f"Capacity {fit.capacity_Ah:.4g} Ah, from the emptiest to the fullest of the test.",
        f"Voltage RMSE between 10 and 95 % SOC: {1e3 * test.rmse_V(fit, test.judged()):.1f} mV.",
    ]
    if left_out.any():
        rmse_V = test.rmse_V(test.fit(~test.held_out()), left_out)
        notes.append(f"On pulses left out of a second fit: {1e3 * rmse_V:.1f} mV.")
    notes += test.doubts(fit)
    if missing := [name for name in OwnLimits.model_fields if name not in limits]:
        notes.append(f"Before use, set {', '.join(missing)} under [limits], from the data sheet.")
    write_atomic(
        page, render_page("fit.html.j2", name=out.name, notes=notes, charts=_charts(test, fit))
    )
    write_atomic(out, _toml(fit, limits, notes))
    return [*notes, f"Cell file: {out}", f"Plots: {page}"]


def _toml(fit: PulseFit, limits: Mapping[str, float], notes: Sequence[str]) -> str:
    def row(name: str, values: np.ndarray) -> str:
        return f"{name} = {[float(f'{value:.6g}') for value in values]}"

    lines = [
        *(f"# {note}" for note in notes),
        f"format = {FORMAT}",
        f"capacity_Ah = {fit.capacity_Ah:.6g}",
    ]
    lines += [
        "",
        "[open_circuit]",
        row("soc", OPEN_CIRCUIT_SOC),
        row("voltage_V", fit.open_circuit_V),
    ]
    lines += [
        "",
        "[circuit]",
        row("soc", fit.knots),
        *(row(name, getattr(fit, name)) for name in CURVES),
    ]
    lines += ["", "[limits]", *(f"{name} = {float(value)}" for name, value in limits.items())]
    return "\n".join(lines) + "\n"


def _charts(test: PulseTest, fit: PulseFit) -> list[Chart]:
    model_V, over_soc = test.predict_V(fit), "state of charge"
    voltages = [
        Series("measured", test.time_s, test.voltage_V),
        Series("model", test.time_s, model_V, "dashed"),
    ]
    return [
        Chart("Voltage (V)", voltages),
        Chart(
            "Model less measurement (mV)",
            [Series("error", test.time_s, 1e3 * (model_V - test.voltage_V))],
        ),
        Chart("Current (A; positive charges)", [Series("current_A", test.time_s, test.current_A)]),
        Chart(
            "Open-circuit voltage (V)",
            [Series("fit", OPEN_CIRCUIT_SOC, fit.open_circuit_V)],
            x_label=over_soc,
        ),
        *(
            Chart(name, [Series("fit", fit.knots, getattr(fit, name), "points")], x_label=over_soc)
            for name in CURVES
        ),
    ]
