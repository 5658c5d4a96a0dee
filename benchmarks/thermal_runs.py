"""What the thermal benchmarks share: noisy runs of one controller in every scenario."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.sheet import Sheet
from cellwright.common.progress import progress
from cellwright.design.artifacts import Workshop
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from cellwright.plant.thermal.pack import SCENARIOS

BLIND = {"preview": "none", "residual.training": "device"}
CYCLES = ("ftp75", "udds", "wltc", "hwfet", "us06")
FIRST_SEED = int(os.environ.get("FIRST_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("SEEDS", 5)))


class Variant(NamedTuple):
    keys: Mapping[str, Any]
    parameters: Mapping[str, float] = {}


class Scores:
    """Each metric is an array, by scenario and seed."""

    def __init__(self, rows: list[list[dict[str, Any]]]) -> None:
        self.rows = rows

    def __getitem__(self, metric: str) -> np.ndarray:
        return np.array([[each[metric] for each in row] for row in self.rows], float)


def design_of(sheet: Sheet, name: str, keys: Mapping[str, Any]) -> Combined:
    design = load_design(name, {"plant.noise_K": 0.05, **keys})
    design.ensure_tuned(Workshop(sheet.folder))
    return design


def scored(
    sheet: Sheet, name: str, variants: Mapping[Any, Variant], seeds: Sequence[int] = SEEDS
) -> dict[Any, Scores]:
    tasks = [
        (Portable(design_of(sheet, name, each.keys)), each.parameters, scenario, seeds)
        for each in variants.values()
        for scenario in SCENARIOS
    ]
    rows = []
    with progress(f"Runs of {name}", len(tasks)) as advance:
        for row in Executor().map(_scenario, tasks):
            rows.append(row)
            advance()
    count = len(SCENARIOS)
    return {label: Scores(rows[i * count :][:count]) for i, label in enumerate(variants)}


def geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.log(values).mean()))


def _scenario(task: tuple[Portable, Mapping[str, float], str, Sequence[int]]) -> list[dict]:
    portable, parameters, scenario, seeds = task
    usual, loaded = portable.open()
    rows = []
    with loaded:
        for seed in seeds:
            design = usual.with_settings(scenario=scenario, seed=seed)
            experiment = design.experiment(loaded.controller)
            experiment.parameters = {**experiment.parameters, **parameters}
            trace = play(experiment, loaded)
            seen = {
                "fallbacks": np.count_nonzero(trace["status"]),
                "pump": trace["pump_rad_s"][200:].mean(),
            }
            rows.append(design.metrics(experiment, trace) | seen)
    return rows
