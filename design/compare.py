"""Runs each law that a design offers on the same seeded plants."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np

from cellwright.codegen.tree import Tree
from cellwright.common.errors import InputError
from cellwright.design.base import Design
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable, journal_for, judge_seed, play_seed, run_seeds
from cellwright.hil.campaign import Run
from cellwright.hil.comparison import IDEAL, Comparison, TradeOff, write_comparison
from cellwright.hil.executor import Executor
from cellwright.hil.experiment import Experiment
from cellwright.hil.report.pages import flatten
from cellwright.hil.trace import Trace


def laws_of(design: Combined) -> tuple[str, ...]:
    key = type(design.settings).model_fields.get("law")
    if not (key and get_origin(key.annotation) is Literal and design.stated.compared_metric):
        raise InputError(
            f"{design.name} has only one law, so there is nothing to compare. "
            "`cellwright campaign` runs it on many plants."
        )
    laws = get_args(key.annotation)
    return tuple(
        x for x in laws if x == design.settings.law or x not in design.stated.repeated_laws()
    )


def run_comparison(
    laws: Mapping[str, tuple[Combined, Tree]], own: str, count: int, out: Path, executor: Executor
) -> Comparison:
    """Runs that an earlier comparison finished are not run again."""
    design, tree = laws[own]
    seeds = range(design.settings.seed, design.settings.seed + count)
    # The ideal knows the design's own plant, and no other.
    has_ideal = type(design.stated).ideal_trace is not Design.ideal_trace and not design.plant_file
    portables, runs, folder = {}, {}, out / "comparisons"
    for name, (each, its_tree) in laws.items():
        portables[name] = portable = Portable(each, its_tree.solver, precision=its_tree.precision)
        journal, task = journal_for(each, its_tree, folder), partial(judge_seed, portable)
        runs[name] = run_seeds(name, task, seeds, journal, executor)
        if design.plant_file:
            _check_scored(design, runs[name])
    if has_ideal:
        journal = journal_for(design, tree, folder, IDEAL)
        task = partial(_judge_ideal, portables[own])
        runs[IDEAL] = run_seeds("the ideal", task, seeds, journal, executor)
    comparison = Comparison.of(runs, own, str(design.stated.compared_metric), **design.facts)
    comparison.also = dict(design.stated.also_compared)
    if design.stated.trade_off:
        comparison.trade_off = _traced(*design.stated.trade_off, portables, comparison.typical_seed)
    played = {name: play_seed(each, comparison.typical_seed) for name, each in portables.items()}
    if has_ideal:
        played[IDEAL] = _play_ideal(portables[own], comparison.typical_seed)
    write_comparison(out, comparison, played[own][1], {name: x[2] for name, x in played.items()})
    return comparison


def _check_scored(design: Combined, runs: list[Run]) -> None:
    metric = design.stated.compared_metric
    if any(metric not in dict(flatten(run.metrics)) for run in runs):
        raise InputError(
            f"The laws are compared by {metric}, which needs a signal that the plant's FMU does "
            "not give. Name it in [plant_fmu.signals]."
        )


def _traced(
    stated: TradeOff, margins: tuple[str, ...], laws: Mapping[str, Portable], seed: int
) -> TradeOff:
    """A law that has none of the margins has no curve."""
    curves: dict[str, list[tuple[float, float]]] = {}
    for name, portable in laws.items():
        own = [each for each in portable.controller().parameters if each.name in margins]
        for shift in stated.shifts if own else ():
            moved = {each.name: float(np.clip(each.initial + shift, *each.range)) for each in own}
            design, experiment, trace = play_seed(portable, seed, parameters=moved)
            first, second = map(design.metrics(experiment, trace).__getitem__, stated.metrics)
            curves.setdefault(name, []).append((first, second))
    return stated.model_copy(update={"curves": curves})


def _play_ideal(portable: Portable, seed: int) -> tuple[Combined, Experiment, Trace]:
    design = portable.design().reseeded(seed).with_settings(faults=[])
    experiment = design.experiment(replace(portable.controller(), protection=None))
    trace = design.stated.ideal_trace()
    assert trace is not None
    return design, experiment, trace


def _judge_ideal(portable: Portable, seed: int) -> Run:
    design, experiment, trace = _play_ideal(portable, seed)
    return Run.judge(seed, experiment, trace, design.stated.metrics(experiment, trace))
