"""Each method of `charge-fast` is removed or added in turn, to show what it is worth.

Each variant is tuned afresh on 16 cells, without the extra margin for the cold. It then charges 20
unseen cells, and 20 unseen corners with the worst sensors and various first SOCs. The design has no
learned residual, because one saves nothing here. It keeps the chance constraint, which is the
margin that grows with the estimate's uncertainty. That protects a poorly known cell, and tuning
uses it to choose the probe.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import onnx
from onnx import numpy_helper

from benchmarks.fast_charge import FIRST_SEED
from benchmarks.sheet import Sheet
from cellwright.codegen.controller import Parameter
from cellwright.design.artifacts import Workshop
from cellwright.design.builtin.charger.design import ChargeFast
from cellwright.design.builtin.charger.mpc_tuning import tuned_margins
from cellwright.design.builtin.charger.probe import best_probe
from cellwright.design.builtin.charger.settings import FastSettings
from cellwright.design.builtin.charger.trials import (
    CORNER_SHORT_V,
    Case,
    Charge,
    Trials,
    training_case,
)
from cellwright.design.combined import Combined
from cellwright.design.episodes import judge_seeds
from cellwright.design.files import load_design
from cellwright.design.parts.charger.margin import MARGIN, Margin, Term, hats
from cellwright.hil.executor import Executor

_CELLS = 20
_KNOTS = np.linspace(0.2, 0.8, 7)


def _hat(index: int, estimates: Any) -> Any:
    return hats(estimates["estimated_soc"], _KNOTS)[index]


# A correction of the estimate at each SOC, learned from the training cells' true anodes.
_RESIDUAL = [
    Term(Parameter(f"residual_{k}_V", (-0.004, 0.004), 0.0), partial(_hat, k))
    for k in range(len(_KNOTS))
]
_CONSTANT = [
    each._replace(weight=replace(each.weight, range=(0, 0), initial=0))
    if "deviations" in each.weight.name
    else each
    for each in MARGIN
]


class Widened(ChargeFast):
    """One firmware for every variant of the margin."""

    margin = tuple(
        x._replace(weight=replace(x.weight, range=(-1, 10))) for x in (*MARGIN, *_RESIDUAL)
    )


def run(sheet: Sheet) -> None:
    columns = [_variants(sheet, ambient_degC) for ambient_degC in (25, 10)]
    header = "MPC: median time, lowest anode, and lowest anode of unseen corners", "25 °C", "10 °C"
    sheet.table(header, [[name, *(each[name] for each in columns)] for name in columns[0]])
    sheet.table(("policy at 25 °C", "median time, lowest anode"), _policies(sheet).items())


def _variants(sheet: Sheet, ambient_degC: float) -> dict[str, str]:
    settings = FastSettings(ambient_degC=ambient_degC)
    design = Combined(Widened("charge-fast", settings)).before("population")
    trials = Trials(design, settings.tuning.shrunk(), Executor(), sheet.folder / f"{ambient_degC}")
    seeds = range(FIRST_SEED, FIRST_SEED + _CELLS)
    unseen = [
        Case(settings.cells.draw(np.random.default_rng([x, 18])), 0.1, (x,), "drawn") for x in seeds
    ]
    corners = [training_case(settings, (x, 1803), corner=True) for x in seeds]
    probe = best_probe(trials, settings.cells)

    def tuned(setting: dict[str, float], margin: Margin) -> Callable[[], Any]:
        return partial(tuned_margins, trials, setting, margin)

    variants = {
        "as designed": tuned(probe, MARGIN),
        "without the probe": tuned({}, MARGIN),
        "without the chance constraint": tuned(probe, _CONSTANT),
        "without tuning the margins": lambda: (probe, []),
        "with a learned residual": tuned(probe, [*MARGIN, *_RESIDUAL]),
    }
    found = {}
    for name, search in variants.items():
        setting = search()[0]
        figures = _figures(trials.of_all(name, setting, unseen))
        least_V = min(x.columns["potential"].min() for x in trials.of_all(name, setting, corners))
        found[name] = f"{figures}, {1e3 * (least_V - CORNER_SHORT_V):.1f} mV"
    return found


def _figures(charges: list[Charge]) -> str:
    time_s = np.median([each.time_s for each in charges])
    least_V = min(each.columns["potential"].min() for each in charges)
    return f"{time_s:.0f} s, {1e3 * least_V:.1f} mV"


def _policies(sheet: Sheet) -> dict[str, str]:
    """All have the shipped margins."""

    def taught(**keys: Any) -> Combined:
        design = load_design("charge-fast", {"law": "policy", **keys})
        design.ensure_tuned(Workshop(sheet.folder / "policy"))
        return design

    def changed(**changes: Any) -> Combined:
        shipped = taught()
        method = replace(shipped.given()["imitation"], **{"model": model} | changes)
        return shipped.before("imitation").then(method)

    model = taught().artifacts["imitation"].files["policy.onnx"]
    variants = {
        "its teacher": load_design("charge-fast"),
        "as shipped": taught(),
        "cloning without DAgger": taught(**{"training.rounds": 0}),
        "without the filter": changed(beyond=None),
        "the filter alone, under full command": changed(model=_always_full(model)),
    }
    found = {}
    for name, design in variants.items():
        runs = judge_seeds(design, range(FIRST_SEED, FIRST_SEED + _CELLS), Executor())
        time_s = np.median([each.metrics["charge_time_s"] or np.inf for each in runs])
        least_V = min(each.margins["anode_potential_V"] for each in runs)
        found[name] = (
            f"{time_s:.0f} s, {1e3 * least_V:.1f} mV, {sum(bool(x.failures) for x in runs)} failed"
        )
    return found


def _always_full(content: bytes) -> bytes:
    """The last layer's bias is made so large that nothing else counts."""
    model = onnx.load_from_string(content)
    last = [each for each in model.graph.initializer if each.name.endswith("bias")][-1]
    last.CopyFrom(numpy_helper.from_array(np.full(1, 1e3, np.float32), last.name))
    return model.SerializeToString()
