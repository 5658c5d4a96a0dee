"""Parts of `charge-fast` are taken out in turn, to show what each is worth.

Both kinds of margin are tuned afresh on 16 cells. The probe and the network are taken out of the
shipped laws. Each variant charges 30 unseen cells in any situation, and 10 rested ones at 25 °C.
The margins also charge a new and an aged cell of `Chen2020`, which the model does not describe.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import onnx
from onnx import numpy_helper

from benchmarks.fast_charge import FIRST_SEED
from benchmarks.sheet import Sheet
from cellwright.design.builtin.charger.design import ChargeFast
from cellwright.design.builtin.charger.mpc_tuning import tuned_margins
from cellwright.design.builtin.charger.settings import FastSettings
from cellwright.design.builtin.charger.trials import Setting, Trials
from cellwright.design.combined import Combined
from cellwright.design.episodes import Portable
from cellwright.design.files import load_design
from cellwright.design.parts.charger.forecast import PROBE
from cellwright.design.parts.charger.margin import MARGIN
from cellwright.hil import verdict
from cellwright.hil.executor import Executor
from cellwright.plant.aged.population import Ageing, Population

_ANY = [{"seed": FIRST_SEED + 6000 + k, "situation": "any"} for k in range(30)]
_RESTED = [{"seed": FIRST_SEED + 6000 + k} for k in range(10)]
_CONSTANT = [
    each._replace(weight=replace(each.weight, range=(0, 0), initial=0))
    if "deviations" in each.weight.name
    else each
    for each in MARGIN
]
_HEADER = "in any situation", "rested"


class Widened(ChargeFast):
    """One firmware for both kinds of margin."""

    margin = tuple(x._replace(weight=replace(x.weight, range=(-1, 10))) for x in MARGIN)


def run(sheet: Sheet) -> None:
    mpc, policy = (load_design("charge-fast", {"law": law}) for law in ("mpc", "policy"))
    shipped = mpc.artifacts["population"].record["setting"]
    probe = {each.name: shipped[each.name] for each in PROBE}
    right, wrong = (
        Combined(Widened("charge-fast", FastSettings(plant_cell=true))).before("population")
        for true in (None, "Chen2020")
    )
    in_tuning = right.with_settings(**right.settings.in_tuning())
    trials = Trials(in_tuning, right.settings.tuning.shrunk(), Executor(), sheet.folder)
    ages = (Ageing(), Population().worst)
    unlike = [
        x | {"plant": right.settings.plant.model_copy(update=age._asdict())}
        for age in ages
        for x in _RESTED[:2]
    ]
    rows = []
    for name, margin in (("grows with the doubt", MARGIN), ("is constant", _CONSTANT)):
        setting = tuned_margins(trials, probe, margin)[0]
        found = [_figures(right, setting, each) for each in (_ANY, _RESTED)]
        rows.append([name, *found, _figures(wrong, setting, unlike).split(", ")[1]])
    sheet.table(("the margin: time, lowest anode", *_HEADER, "on Chen2020"), rows)

    model = policy.artifacts["imitation"].files["policy.onnx"]
    alone = replace(policy.given()["imitation"], model=_always_full(model))
    variants = {
        "mpc": (mpc, {}),
        "mpc without the probe": (mpc, {"probe_samples": 0}),
        "policy": (policy, {}),
        "its filter alone, under full command": (policy.before("imitation").then(alone), {}),
    }
    rows = [
        [name, *(_figures(*x, each) for each in (_ANY, _RESTED))] for name, x in variants.items()
    ]
    sheet.table(("the law: time, lowest anode", *_HEADER), rows)


def _figures(design: Combined, setting: Setting, changes: list[dict[str, Any]]) -> str:
    """The time is the geometric mean."""
    found = np.array([*Executor().map(partial(_charge, Portable(design), setting), changes)])
    time_s, failed = np.exp(np.nanmean(np.log(found[:, 0]))), f", {found[:, 2].sum():.0f} failed"
    return f"{time_s:.0f} s, {1e3 * found[:, 1].min():.1f} mV" + failed * bool(found[:, 2].any())


def _charge(portable: Portable, setting: Setting, changes: dict[str, Any]) -> tuple[float, ...]:
    design, experiment, trace, _ = portable.play(parameters=setting, **changes)
    metrics, failures = design.metrics(experiment, trace), verdict.judge(experiment, trace).failures
    return metrics["charge_time_s"] or np.nan, metrics["min_anode_potential_V"], bool(failures)


def _always_full(content: bytes) -> bytes:
    """The last layer's bias is made so large that nothing else counts."""
    model = onnx.load_from_string(content)
    last = [each for each in model.graph.initializer if each.name.endswith("bias")][-1]
    last.CopyFrom(numpy_helper.from_array(np.full(1, 1e3, np.float32), last.name))
    return model.SerializeToString()
