"""`charge-fast` meets a plug in any situation, and cells that its parameters do not describe.

With `situation = "any"`, each law charges the same 300 cells, from seeds that neither tuning nor
development drew. A time is counted from the plug. Then the true cell is simulated with two other
published parameter sets of the LG M50, new and as the population's worst, and the anode is compared
with that under the fall-back alone. Real logs of that cell are replayed. Last, the population's
worst cell is made worse still, one property at a time.
"""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.fast_charge import FIRST_SEED, OURS, job_of
from benchmarks.sheet import Sheet
from cellwright.design.episodes import Portable, judge_seeds
from cellwright.hil.campaign import Run
from cellwright.hil.comparison import Median
from cellwright.hil.executor import Executor
from cellwright.lab.readers.table import Hints
from cellwright.plant.aged.population import Ageing, Population
from cellwright.replay import Playback, Replay

_SEEDS = range(FIRST_SEED + 5000, FIRST_SEED + 5000 + int(os.environ.get("SEEDS", 300)))
_WORST = Population().worst
_BEYOND = {
    "anode_lost": (0.15, 0.2),
    "anode_kinetics": (0.5, 0.4),
    "anode_diffusion": (0.4, 0.25),
    "lithium_lost": (0.15, 0.25),
    "electrolyte": (0.8, 0.6),
    "anode_shift_V": (-0.005, -0.01),
}


def run(sheet: Sheet) -> None:
    _situations(sheet)
    _wrong_models(sheet)
    _real_logs(sheet)
    cells = {(k, x): _WORST._replace(**{k: x}) for k, values in _BEYOND.items() for x in values}
    found = dict(zip(cells, _charged(sheet, [(x, 25.0) for x in cells.values()]), strict=True))
    rows = [
        [key, ", ".join(map(str, values)), "; ".join(_anode(found[key, x]) for x in values)]
        for key, values in _BEYOND.items()
    ]
    sheet.table(("the worst cell at 25 °C, with", "values", "lowest anode"), rows)


def _situations(sheet: Sheet) -> None:
    runs, rows = {}, []
    for law in (*OURS, "table"):
        job = job_of(sheet, law, law=law, situation="any")
        job.tune()
        runs[law] = judge_seeds(job.design, _SEEDS, Executor())
    times_s = {
        k: np.array([x.metrics["charge_time_s"] or np.inf for x in v]) for k, v in runs.items()
    }
    for law, each in runs.items():
        sheet.keep(f"{law}_s", np.median(times_s[law]))
        sheet.keep(f"{law}_anode_mV", 1e3 * min(x.margins["anode_potential_V"] for x in each))
        for label, watched in (("through the drive", True), ("from the plug", False)):
            own = [x for x in each if x.metrics["situation"]["watched"] == watched]
            socs = [x.metrics["final_soc"] for x in own if x.metrics["situation"]["target_soc"] < 1]
            full = [
                x.metrics["final_soc"] for x in own if x.metrics["situation"]["target_soc"] == 1
            ]
            rows.append(
                [
                    f"{law}, {label}",
                    len(own),
                    f"{np.median([x.metrics['charge_time_s'] or np.inf for x in own]):.0f}",
                    f"{1e3 * min(x.margins['anode_potential_V'] for x in own):.1f}",
                    *(f"{min(x, default=0):.3f} to {max(x, default=0):.3f}" for x in (socs, full)),
                    sum(bool(x.failures) for x in own),
                ]
            )
    header = "runs", "time (s)", "lowest anode (mV)", "SOC for 0.8", "SOC for full", "failures"
    sheet.table(("law and estimator", *header), rows)
    for each in (x for x in runs["table"] if x.failures):
        sheet.say(f"- table fails on seed {each.seed}: {each.failures[0]}")
    for law in OURS:
        failed = [f"seed {x.seed}: {x.failures[0]}" for x in runs[law] if x.failures]
        claim = f"{law} keeps every limit, never trips, and ends at the target"
        sheet.at_most(claim, len(failed), 0, " ".join([f"{len(failed)} failures.", *failed[:3]]))
        ratio = np.median(times_s[law]) / np.median(times_s["table"])
        with np.errstate(invalid="ignore"):
            paired = Median.of(np.nan_to_num(times_s[law] / times_s["table"], nan=1)).text(3)
        lost = np.sum(times_s["table"] < times_s[law])
        found = f"{ratio:.3f}, and run by run {paired}; table is quicker in {lost}"
        sheet.at_most(f"{law} takes at most 0.9 of the median time of table", ratio, 0.9, found)
        raised = sum(x.metrics["model_mismatch_s"] is not None for x in runs[law])
        claim = f"{law} reports model_mismatch on the right cell in at most 1 run in 100"
        sheet.at_most(claim, raised / len(_SEEDS), 0.01, f"{raised} of {len(_SEEDS)}")


def _wrong_models(sheet: Sheet) -> None:
    ages = {"new": Ageing(), "aged": _WORST}
    scenes = [(age, degC) for age in ages for degC in (25.0, 10.0)]
    rows, short_V = [], []
    for true in ("Chen2020", "ORegan2022"):
        cells = [(ages[age], degC) for age, degC in scenes]
        found = [_charged(sheet, cells, law=law, plant_cell=true) for law in (*OURS, "rated")]
        for (age, degC), (*ours, alone) in zip(scenes, zip(*found, strict=True), strict=True):
            rows.append([true, age, f"{degC:g}", *map(_anode, ours), f"{_least_mV(alone):.1f} mV"])
            rows[-1].append(f"{ours[0].metrics['final_soc']:.2f}")
            short_V += [min(-5, _least_mV(alone)) - _least_mV(each) for each in ours]
    sheet.table(("true cell", "age", "°C", *OURS, "the fall-back alone", "mpc ends at"), rows)
    claim = "on a wrong model the anode stays above -5 mV, or above the fall-back's"
    sheet.at_most(claim, max(short_V), 0, f"{-max(short_V):.1f} mV to spare")


def _real_logs(sheet: Sheet) -> None:
    rows = []
    for log in sorted((Path(os.environ.get("LOGS", "")) / "m50/check").glob("*.csv")):
        job = job_of(sheet, "replay")
        replay = Replay(job.design, Playback(log, Hints()))
        job.tune()
        job.design = job.design.with_settings(duration_s=replay.duration_s)
        job.deploy()
        metrics = job.hil(None, False, replay)[0].metrics
        rows.append(
            [
                log.name,
                f"{1e3 * metrics['model_error']['rms_V']:.0f}",
                *metrics["parameters"].values(),
            ]
        )
    if rows:
        sheet.table(("real log", "model error (mV)", "OKane2022 describes it", "reason"), rows)


def _charged(sheet: Sheet, cells: list[tuple[Ageing, float]], **keys: Any) -> list[Run]:
    job = job_of(sheet, "unlike", **keys)
    job.tune()
    return list(Executor().map(partial(_charge, Portable(job.design)), list(enumerate(cells))))


def _charge(portable: Portable, numbered: tuple[int, tuple[Ageing, float]]) -> Run:
    index, (ageing, ambient_degC) = numbered
    plant = portable.design().settings.plant.model_copy(update=ageing._asdict())
    design, experiment, trace, _ = portable.play(
        seed=_SEEDS[0] + index, plant=plant, ambient_degC=ambient_degC
    )
    return Run.judge(_SEEDS[0] + index, experiment, trace, design.metrics(experiment, trace))


def _least_mV(run: Run) -> float:
    return 1e3 * run.margins["anode_potential_V"]


def _anode(run: Run) -> str:
    raised_s = run.metrics["model_mismatch_s"]
    return f"{_least_mV(run):.1f} mV" + (
        "" if raised_s is None else f", noticed at {raised_s:.0f} s"
    )
