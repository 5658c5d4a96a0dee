"""The four laws of `charge-fast` charge rested, aged cells of `OKane2022` from a SOC of 0.1.

There are 100 simulated cells at 25 °C, and 20 at 10 °C. They come from seeds 0 upward, which no
tuning draws. `table` and `cccv` are the tuned rivals, and the ideal is told each cell's true state.
A time is the median time to a true SOC of 0.77, with its 95 % interval. An anode potential is the
lowest true value at the separator in any run, and lithium plates below 0 mV.
"""

import os
from typing import Any

import numpy as np

from benchmarks.sheet import Sheet
from cellwright.common.storage import write_atomic
from cellwright.design.builtin.charger.scenes import Case
from cellwright.design.builtin.charger.trials import usual_situation
from cellwright.design.compare import run_comparison
from cellwright.design.episodes import Portable, play_seed
from cellwright.design.files import load_design
from cellwright.design.parts.charger.rivals import FIRST_NAMES, SECOND_NAMES
from cellwright.hil.comparison import IDEAL, Comparison, Entry
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from cellwright.hil.report.charts import Chart, Series, to_svg
from cellwright.hil.targets.catalogue import TARGETS
from cellwright.pipeline import Job

OURS, RIVALS = ("mpc", "policy"), ("cccv", "table")
FIRST_SEED = int(os.environ.get("FIRST_SEED", 0))
# From a prototype whose rivals were tuned by hand for the same population.
_REFERENCES_S = {25: {"cccv": 4634, "table": 2178}, 10: {"cccv": 8891, "table": 4273}}
_CELLS = {25: 100, 10: 20}
_RELEASED_S = 1684  # by the second release, which was safe only for a rested cell at 25 °C
_MOST_OF_THE_TIME = {"cccv": 0.5, "table": 0.95, IDEAL: 1.1}


def job_of(sheet: Sheet, label: str, target: str = "native", **keys: Any) -> Job:
    design = load_design("charge-fast", {"seed": FIRST_SEED} | keys)
    return Job(design, TARGETS[target], "static", sheet.folder / label)


def compared(
    sheet: Sheet, label: str, count: int, laws: tuple[str, ...], **keys: Any
) -> Comparison:
    jobs = {law: job_of(sheet, label, law=law, **keys) for law in laws}
    given = {law: (job.design, job.tree) for law, job in jobs.items()}
    return run_comparison(given, laws[0], count, sheet.folder / label, Executor())


def least_mV(entry: Entry) -> float:
    return 1e3 * entry.least_margins["anode_potential_V"]


def run(sheet: Sheet) -> None:
    middle_cell_at_1C(sheet)
    for ambient_degC, references_s in _REFERENCES_S.items():
        found = compared(
            sheet, f"{ambient_degC}", _CELLS[ambient_degC], OURS + RIVALS, ambient_degC=ambient_degC
        )
        laws = found.laws
        if ambient_degC == 25:
            _draw(sheet, found.typical_seed)
            for name in OURS:
                ratio = _time_s(laws[name]) / _RELEASED_S
                claim = f"{name} is at most 5 % slower than {_RELEASED_S} s"
                sheet.at_most(claim, ratio, 1.05, f"{ratio:.3f}")
        header = "time (s)", "over the ideal's", "lowest anode (mV)", "final SOC", "failures"
        rows = [_row(name, entry) for name, entry in laws.items()]
        sheet.table((f"Law, at {ambient_degC} °C", *header), rows)
        for name, entry in laws.items():
            sheet.keep(f"{name}_at_{ambient_degC}_s", _time_s(entry))
            sheet.keep(f"{name}_at_{ambient_degC}_anode_mV", least_mV(entry))
        failures = sum(laws[name].failures for name in OURS + RIVALS)
        sheet.target(
            "every law keeps every limit and ends near the target",
            not failures,
            f"{failures} failures",
        )
        for name in OURS:
            for other, most in _MOST_OF_THE_TIME.items():
                ratio = _time_s(laws[name]) / _time_s(laws[other])
                lost = f"{other} is quicker on {laws[other].wins[name]}"
                claim = f"at {ambient_degC} °C, {name} takes at most {most} of the time of {other}"
                sheet.at_most(claim, ratio, most, f"{ratio:.3f}; {lost}")
        for name, reference_s in references_s.items():
            ratio = _time_s(laws[name]) / reference_s
            claim = f"{name} is at most 5 % slower than {reference_s} s"
            sheet.at_most(claim, ratio, 1.05, f"{ratio:.3f}")


def middle_cell_at_1C(sheet: Sheet) -> None:
    """What CC-CV could do if it had only one cell to be safe for."""
    design, loaded = Portable(load_design("charge-fast", {"law": "cccv"})).open()
    stated: Any = design.stated
    case = Case(design.settings.cells.middle, usual_situation(), (FIRST_SEED,), "drawn")
    experiment = stated.charge(loaded.controller, case)
    experiment.parameters = dict.fromkeys(
        (*FIRST_NAMES, *SECOND_NAMES), stated.cell.chemistry.nominal_Ah
    )
    with loaded:
        found = stated.metrics(experiment, play(experiment, loaded))
    sheet.keep("middle_cell_at_1C_s", found["charge_time_s"])
    sheet.say(
        f"At 1C, a cell of average age charges in {found['charge_time_s']:.0f} s, with its "
        f"anode at {1e3 * found['min_anode_potential_V']:.1f} mV or more."
    )


def _draw(sheet: Sheet, seed: int) -> None:
    """The README's picture, of the typical cell."""
    traces = {}
    for label, law in (("charge-fast", "mpc"), ("CC-CV, tuned", "cccv")):
        job = job_of(sheet, "25", law=law)
        job.tune()
        traces[label] = play_seed(Portable(job.design), seed)[2]

    def panel(title: str, signal: str, scale: float, limits: dict[str, float]) -> Chart:
        series = [Series(k, x["time_s"] / 60, scale * x[signal]) for k, x in traces.items()]
        return Chart(title, series, limits, x_label="time (min)")

    picture = to_svg(
        panel("state of charge (%)", "soc", 100, {}),
        panel("current (A)", "current_A", 1, {}),
        panel("anode potential (mV)", "anode_potential_V", 1e3, {"plating below": 0}),
    )
    write_atomic(sheet.folder / "charge-fast.svg", picture)


def _time_s(entry: Entry) -> float:
    return entry.median.value or np.inf


def _row(name: str, entry: Entry) -> list[Any]:
    ends = [each.metrics["final_soc"] for each in entry.runs]
    ratio = entry.ratios[IDEAL].text(3) if name != IDEAL else "1"
    spread = f"{min(ends):.3f} to {max(ends):.3f}"
    return [name, entry.median.text(), ratio, f"{least_mV(entry):.1f}", spread, entry.failures]
