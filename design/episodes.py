"""Runs of a design's compiled controller, as tasks that any worker can carry out."""

import json
import pickle
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path

import cloudpickle

from cellwright.codegen.builder import build_library
from cellwright.codegen.controller import Controller
from cellwright.codegen.loader import LoadedController
from cellwright.codegen.storage import digest
from cellwright.codegen.tree import assemble
from cellwright.design.base import Design
from cellwright.hil.campaign import Campaign, Run, write_campaign
from cellwright.hil.executor import Executor
from cellwright.hil.experiment import Experiment
from cellwright.hil.journal import Journal
from cellwright.hil.loop import play
from cellwright.hil.progress import progress
from cellwright.hil.trace import Trace

_PLOTTED_RUNS = 5


class Portable:
    """A design that can be sent to a worker, which compiles it once in its own cache."""

    def __init__(self, design: Design, solver: str | None = "static") -> None:
        self._pickled = cloudpickle.dumps(design.reseeded(design.settings.seed))
        self._solver = solver

    def open(self) -> tuple[Design, LoadedController]:
        design, controller, library = _compiled(self._pickled, self._solver)
        return design, LoadedController(controller, library)


@lru_cache(maxsize=4)
def _compiled(pickled: bytes, solver: str | None) -> tuple[Design, Controller, Path]:
    design = pickle.loads(pickled)
    controller = design.controller()
    return design, controller, build_library(assemble(controller, solver))


def judge_seed(portable: Portable, seed: int) -> Run:
    design, experiment, trace = _play_seed(portable, seed)
    return Run.judge(seed, experiment, trace, design.metrics(experiment, trace))


def judge_seeds(design: Design, seeds: Sequence[int], executor: Executor) -> list[Run]:
    return list(executor.map(partial(judge_seed, Portable(design)), seeds))


def run_campaign(
    design: Design, solver: str | None, count: int, tree_key: str, out: Path, executor: Executor
) -> Campaign:
    """Runs that an earlier campaign of the same design finished are not run again."""
    portable, settings = Portable(design, solver), design.settings.model_dump(mode="json")
    seeds = range(design.settings.seed, design.settings.seed + count)
    key = digest(tree_key, json.dumps(settings), design.files_digest())
    journal = Journal(out / "campaigns" / f"{key[:16]}.jsonl")
    waiting = seeds[len(journal.entries) :]
    with progress(f"Runs of {design.name}", len(waiting)) as advance:
        for run in executor.map(partial(judge_seed, portable), waiting):
            journal.append(run.model_dump())
            advance()
    runs = [Run.model_validate(entry) for entry in journal.entries[:count]]
    facts = {"design": design.name, "solver": solver, "quick": design.quick}
    campaign = Campaign.of(runs, settings=settings, **facts)
    worst = {run.seed: _play_seed(portable, run.seed) for run in campaign.worst(_PLOTTED_RUNS)}
    experiment = next(iter(worst.values()))[1]
    write_campaign(out, campaign, experiment, {seed: each[2] for seed, each in worst.items()})
    return campaign


def _play_seed(portable: Portable, seed: int) -> tuple[Design, Experiment, Trace]:
    design, loaded = portable.open()
    design = design.reseeded(seed)
    experiment = design.experiment(loaded.controller)
    with loaded:
        return design, experiment, play(experiment, loaded)
