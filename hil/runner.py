"""The runner of cases, for campaigns, comparisons, FMEAs, tuning and training."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from cellwright.codegen.controller import Controller
from cellwright.common.errors import PlantError
from cellwright.common.journal import Journal
from cellwright.common.progress import progress
from cellwright.hil.device import Device
from cellwright.hil.executor import Executor
from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.loop import Loop
from cellwright.hil.trace import Trace

Case = TypeVar("Case")
Outcome = TypeVar("Outcome", bound=BaseModel)


class Played(NamedTuple):
    design: Any  # with the case's changes
    experiment: Experiment
    trace: Trace
    error: PlantError | None  # if the plant failed, where the trace ends


def play_case(
    design: Any,
    controller: Controller,
    device: Device,
    parameters: Mapping[str, float] | None = None,
    more_faults: Sequence[Fault] = (),
    stage: Callable[[Any, Controller], Experiment] | None = None,
    **changes: Any,
) -> Played:
    """One run with no deadline. `changes` are to the design's keys, such as its seed. The
    experiment is the design's own, unless `stage` makes another from the design.
    """
    design = design.with_settings(**changes) if changes else design
    experiment = stage(design, controller) if stage else design.experiment(controller)
    experiment.parameters = {**experiment.parameters, **(parameters or {})}
    if more_faults:
        experiment = replace(experiment, faults=[*experiment.faults, *more_faults])
    loop = Loop(experiment)
    try:
        return Played(design, experiment, loop.run(device, timed=False), None)
    except PlantError as error:
        return Played(design, experiment, loop.trace, error)


def run_cases(
    title: str,
    task: Callable[[Case], Outcome],
    kind: type[Outcome],
    cases: Sequence[Case],
    journal: Journal,
    executor: Executor,
    key: Callable[[Case], dict[str, Any]] = lambda case: {"case": case},
) -> list[Outcome]:
    """Only the cases that the journal lacks are run. An entry is a case's key and its outcome.
    Every outcome is read back from there, so a job that resumed gives what any other does.
    """
    names = [*key(cases[0])] if cases else []

    def label(fields: Mapping[str, Any]) -> str:
        return json.dumps([fields[name] for name in names])

    done = {label(entry): entry for entry in journal.entries}
    waiting = [case for case in cases if label(key(case)) not in done]
    with progress(title, len(waiting)) as advance:
        for case, outcome in zip(waiting, executor.map(task, waiting), strict=True):
            journal.append(key(case) | outcome.model_dump())
            done[label(key(case))] = journal.entries[-1]
            advance()
    return [kind.model_validate(done[label(key(case))]) for case in cases]
