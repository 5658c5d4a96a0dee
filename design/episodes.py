"""Runs of a design's compiled controller, as tasks that any worker can carry out."""

import json
import os
import pickle
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import cloudpickle
from pydantic import BaseModel

from cellwright.codegen.builder import build_library
from cellwright.codegen.controller import Controller
from cellwright.codegen.loader import LoadedController
from cellwright.codegen.precision import Precision
from cellwright.codegen.tree import Tree, assemble
from cellwright.common.journal import Journal
from cellwright.common.storage import cache_root, digest, write_atomic
from cellwright.design.combined import Combined
from cellwright.design.hostile import with_hostile_law
from cellwright.hil.campaign import Campaign, LimiterAlone, Run, write_campaign
from cellwright.hil.device import InProcessDevice
from cellwright.hil.executor import Executor
from cellwright.hil.experiment import Experiment
from cellwright.hil.runner import Played, play_case, run_cases
from cellwright.hil.trace import Trace

_PLOTTED_RUNS = 5
_JUDGE = "verdicts 2"  # raise it when a verdict gets stricter, so that no recorded pass outlives it


class Portable:
    """A design with its files, to be sent to a worker, which compiles it once in its own cache."""

    def __init__(
        self,
        design: Combined,
        solver: str | None = "static",
        hostile_law: str | None = None,
        precision: Precision = "double",
    ) -> None:
        if design.plant_file:
            design.plant_file.read()
        files = {key: (path, path.read_bytes()) for key, path in design.stated.files().items()}
        self._pickled = cloudpickle.dumps((design.reseeded(design.settings.seed), files))
        self._choices = solver, hostile_law, precision

    def controller(self) -> Controller:
        return _compiled(self._pickled, *self._choices)[1]

    def design(self) -> Combined:
        return _compiled(self._pickled, *self._choices)[0]

    def open(self) -> tuple[Combined, LoadedController]:
        design, controller, library = _compiled(self._pickled, *self._choices)
        return design, LoadedController(controller, library, self._choices[-1])

    def play(self, **case: Any) -> Played:
        """In this process, on a controller of its own. `case` is as `play_case` takes it."""
        design, loaded = self.open()
        with loaded:
            return play_case(design, loaded.controller, InProcessDevice(loaded), **case)


@lru_cache(maxsize=4)
def _compiled(
    pickled: bytes, solver: str | None, hostile_law: str | None, precision: Precision
) -> tuple[Combined, Controller, Path]:
    design, files = pickle.loads(pickled)
    for key, (path, content) in files.items():
        if not (os.access(path, os.R_OK) and path.is_file() and path.read_bytes() == content):
            copy = cache_root() / "files" / digest(content) / path.name
            write_atomic(copy, content)
            design.stated.settings = _with_key(design.settings, key, str(copy))
    controller = design.controller()
    if hostile_law:
        controller = with_hostile_law(controller, hostile_law, precision)
    return design, controller, build_library(assemble(controller, solver, precision=precision))


def _with_key(section: BaseModel, dotted: str, value: Any) -> Any:
    name, _, rest = dotted.partition(".")
    value = _with_key(getattr(section, name), rest, value) if rest else value
    return section.model_copy(update={name: value})


def play_seed(portable: Portable, seed: int, **case: Any) -> tuple[Combined, Experiment, Trace]:
    return _tolerated(portable.play(seed=seed, **case))[:3]


def _tolerated(played: Played) -> Played:
    """A plant's FMU that fails on the way costs only its run."""
    if played.error and not (played.design.plant_file and len(played.trace)):
        raise played.error
    return played


def judge_seed(portable: Portable, seed: int) -> Run:
    design, experiment, trace, error = _tolerated(portable.play(seed=seed))

    def rerun() -> tuple[Experiment, Trace]:
        return play_seed(portable, seed, faults=[])[1:]

    run = Run.judge(seed, experiment, trace, design.metrics(experiment, trace), rerun)
    return run.cut_short(str(error)) if error else run


def judge_seeds(design: Combined, seeds: Sequence[int], executor: Executor) -> list[Run]:
    return list(executor.map(partial(judge_seed, Portable(design)), seeds))


def journal_for(design: Combined, tree: Tree, folder: Path, *more: str) -> Journal:
    """The record of runs of this firmware, with these settings and files."""
    unset = () if design.settings.for_plant() else design.settings.ours("plant_fmu")
    settings = json.dumps(design.settings.model_dump(mode="json", exclude={*unset}))
    if design.plant_file:
        more = *more, design.plant_file.digest
    key = digest(_JUDGE, tree.key, settings, design.stated.files_digest(), str(design.quick), *more)
    return Journal(folder / f"{key[:16]}.jsonl")


def run_seeds(
    name: str, judge: Callable[[int], Run], seeds: range, journal: Journal, executor: Executor
) -> list[Run]:
    return run_cases(f"Runs of {name}", judge, Run, seeds, journal, executor, lambda x: {"seed": x})


def run_campaign(
    design: Combined, tree: Tree, count: int, out: Path, executor: Executor
) -> Campaign:
    """Runs that an earlier campaign of the same design finished are not run again."""
    seeds = range(design.settings.seed, design.settings.seed + count)

    def judge_all(portable: Portable, name: str, *key: str) -> list[Run]:
        journal = journal_for(design, tree, out / "campaigns", *key)
        return run_seeds(name, partial(judge_seed, portable), seeds, journal, executor)

    portable = Portable(design, tree.solver, precision=tree.precision)
    campaign = Campaign.of(judge_all(portable, design.name), solver=tree.solver, **design.facts)
    if design.stated.limiter_alone_metric and portable.controller().protected:
        faults = [fault for fault in design.settings.faults if fault.kind != "solver_failure"]
        alone = Portable(
            design.with_settings(faults=faults), hostile_law="full", precision=tree.precision
        )
        runs = judge_all(alone, "the limiter alone", "full")
        campaign.limiter_alone = LimiterAlone(metric=design.stated.limiter_alone_metric, runs=runs)
    worst = {run.seed: play_seed(portable, run.seed) for run in campaign.worst(_PLOTTED_RUNS)}
    experiment = next(iter(worst.values()))[1]
    write_campaign(out, campaign, experiment, {seed: each[2] for seed, each in worst.items()})
    return campaign
