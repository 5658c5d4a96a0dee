"""Runs each case of an FMEA on a design's compiled controller."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from cellwright.codegen.controller import Controller
from cellwright.codegen.tree import Tree
from cellwright.common.errors import InputError
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable, journal_for
from cellwright.design.hostile import LAWS, SEED
from cellwright.hil import goals
from cellwright.hil.campaign import NO_LINK
from cellwright.hil.executor import Executor
from cellwright.hil.experiment import Experiment
from cellwright.hil.faults.kinds import Fault
from cellwright.hil.fmea.cases import Case, Plan
from cellwright.hil.fmea.results import Fmea, Row, write_fmea
from cellwright.hil.harm import Extreme, extremes, until_cut_off, until_unmodelled
from cellwright.hil.runner import Played, run_cases

_PLOTTED_CASES = 5
_BACKGROUND = ("noise", "rounding")  # what a working sensor has
_ONLY_HARM = "Whether the law reaches its goal under a fault, since only harm is looked for."

Laws = Mapping[str | None, Portable]  # the design with each hostile law, and with its own


def run_fmea(design: Combined, tree: Tree, plan: Plan, out: Path, executor: Executor) -> Fmea:
    """Cases that an earlier analysis of the same design finished are not run again."""
    if design.controller().estimates_only:
        raise InputError(
            f"{design.name} commands no current, so there is no harm to look for. To see what a "
            "sensor's fault does to its estimates, give `cellwright run` a [[faults]] table."
        )
    background = [fault for fault in design.settings.faults if fault.kind in _BACKGROUND]
    design = design.with_settings(faults=background)
    laws = {law: Portable(design, tree.solver, law, tree.precision) for law in (None, *LAWS)}
    _, experiment, healthy, error = _play(laws, Case(), [])
    if error:
        raise error
    controller = experiment.controller
    spared = design.stated.spared_sensors(experiment, healthy)
    plan = plan.among(healthy.answered("time_s").tolist()) if experiment.power else plan
    cases = plan.cases(controller, len(healthy) * controller.sample_time_s, spared)
    journal, title = journal_for(design, tree, out / "fmeas"), f"Faults of {design.name}"
    rows = run_cases(
        title, partial(judge_case, laws), Row, cases, journal, executor, Case.model_dump
    )
    goal = goals.assess(experiment, healthy)  # no fault can harm through a law that does nothing
    missed = goal.overshoot or goal.shortfall
    fmea = Fmea.of(
        rows,
        **design.facts,
        solver=tree.solver,
        protected=controller.protected,
        failures=[f"Even without a fault, it misses its goal. {missed}"] * bool(missed),
        not_judged=[*filter(None, [goal.unjudged]), _ONLY_HARM, *experiment.unjudged, NO_LINK],
    )
    nearest = enumerate(fmea.nearest_harm(_PLOTTED_CASES), 1)
    shown = {f"case {count}": _play(laws, row, row.injected()).trace for count, row in nearest}
    write_fmea(out, fmea, experiment, shown)
    return fmea


def judge_case(laws: Laws, case: Case) -> Row:
    _, experiment, trace, error = _play(laws, case, case.injected())

    def in_safe_state() -> list[Extreme]:
        held = [
            Fault(kind="actuator_loss", signal=each.name, size=each.safe, start_s=case.onset_s)
            for each in experiment.controller.outputs
        ]
        return extremes(*_play(laws, Case(), held, learning=False)[1:3])

    return Row.judge(case, experiment, trace, str(error) if error else None, in_safe_state)


def _play(laws: Laws, case: Case, faults: Sequence[Fault], learning: bool = True) -> Played:
    """A fault can drive a plant to where its model fails. What it did until then still counts."""
    hostile = case.part == "law"

    def stage(design: Combined, controller: Controller) -> Experiment:
        own = until_unmodelled(design.experiment(controller))
        own = until_cut_off(own) if controller.disconnects else own
        return own if learning and not hostile else replace(own, companion=None)

    parameters = {SEED: case.size or 0} if hostile else {}
    portable = laws[case.fault if hostile else None]
    return portable.play(parameters=parameters, more_faults=faults, stage=stage)
