"""`thermal-track` is compared with its tuned PI controller, and with the least possible cost.

Each run lasts 7422 s with 0.05 K of sensor noise, and figures are means over seeds 0 to 4. The PI
was tuned on random drives alone. *Blind* knows nothing of the coming load, *forecast* has a route
planner's guess, and both learn on the device. *Perfect* knows the load exactly.

Each cost is given over the PI's, so lower is better. The *ideal* is the least cost that IPOPT finds
with full knowledge of the run, and the *gap* lies between the PI and the ideal. Most of a run's
cost comes from its start, some 15 K from the set temperature, so some columns leave out the first
1000 s. The PI is not tuned for those.
"""

import numpy as np

from benchmarks.sheet import Sheet, listed
from benchmarks.thermal_runs import (
    BLIND,
    CYCLES,
    SEEDS,
    Scores,
    Variant,
    design_of,
    geometric_mean,
    scored,
)
from cellwright.design.builtin.thermal.settings import TrackSettings
from cellwright.design.builtin.thermal.track import ThermalTrack
from cellwright.hil.executor import Executor
from cellwright.plant.thermal.model import PackModel
from cellwright.plant.thermal.pack import SCENARIOS

_NAME = "thermal-track"
_MATCHED = ["-" not in name for name in SCENARIOS]
_WHOLE = "cost_from_start"
_PI_KEYS = "gain_W_K", "integral_s", "pump_rad_s", "pump_boost_rad_s", "boost_error_K"
_ONE_SPEED = "one pump speed, tuned without the first 1000 s"
# Against which the tuner's PI is checked. Only the first was chosen on a scored cycle.
_OTHER_PIS = {
    "the best of a grid on FTP-75, with one pump speed": (1400, 2000, 40, 0, 1),
    _ONE_SPEED: (1615, 2565, 38, 0, 1),
    "the same with three times the gain, and a faster pump": (4845, 2565, 38, 100, 1),
    "the best of a local search on the tuning's drives": (1550, 1587, 29, 162, 4.3),
}
_LAWS = {
    "PI": {"law": "pi"},
    "blind": BLIND,
    "forecast": BLIND | {"preview": "forecast"},
    "perfect": {},
}
_CONSERVING = {"model.alpha": [PackModel.alpha[0], 1.0, 1.0, PackModel.alpha[3]]}
_THESIS = {"formulation": "thesis"}
_CAUSES = {
    "thesis, learning": _THESIS,
    "the same, conserving energy": _THESIS | _CONSERVING,
    "thesis, oracle": {"learning": "oracle"},
    "the oracle, conserving energy": {"learning": "oracle"} | _CONSERVING,
    "offset-free, no network, no hurry": {
        "formulation": "offset-free",
        "learning": "off",
        "control.arrival_s": 0.0,
    },
    "blind, no hurry": BLIND | {"control.arrival_s": 0.0},
    "a useless planner": BLIND | {"preview": "forecast", "planner.timing_s": 1000.0},
}


def run(sheet: Sheet) -> None:
    tuned = design_of(sheet, _NAME, _LAWS["PI"]).artifacts["bayes"].record["setting"]
    sheet.say(f"The tuned PI has {listed(tuned)}.")
    variants = {
        (cycle, law): Variant({"drive_cycle": cycle, **keys})
        for cycle in CYCLES
        for law, keys in _LAWS.items()
    }
    found = scored(sheet, _NAME, variants)
    for cycle in CYCLES:
        _report_cycle(sheet, cycle, {law: found[cycle, law] for law in _LAWS})
    fallbacks = sum(each["fallbacks"].sum() for each in found.values())
    sheet.target("no fallback and no trip", fallbacks == 0, f"{fallbacks:.0f} samples")
    _report_other_pis(sheet, found["ftp75", "PI"], found["ftp75", "blind"])
    _report_causes(sheet, found["ftp75", "PI"])
    _report_learning(sheet)


def _report_cycle(sheet: Sheet, cycle: str, found: dict[str, Scores]) -> None:
    least, pi, ours = _least_costs(cycle), found["PI"], [*_LAWS][1:]
    cost = {law: each[_WHOLE].mean(axis=1) for law, each in found.items()}
    closed = (cost["PI"] - cost["perfect"]) / (cost["PI"] - least)
    worst = (found["blind"][_WHOLE] / pi[_WHOLE]).max(axis=1)
    columns = {
        "PI": [f"{each:,.0f}" for each in cost["PI"]],
        **{law: _ratios(found[law], pi) for law in ours},
        "least": [f"{each:.3f}" for each in least / cost["PI"]],
        "gap closed": [f"{each:.0%}" for each in closed],
        "blind, worst run": [f"{each:.3f}" for each in worst],
        "PI from 1000 s": [f"{each:,.0f}" for each in pi["cost"].mean(axis=1)],
        **{f"{x}, from 1000 s": _ratios(found[x], pi, "cost") for x in ours[::2]},
    }
    sheet.say(f"\n{cycle}: means of {len(SEEDS)} seeds over the whole run, and over the PI's.\n")
    sheet.table(["Scenario", *columns], zip(SCENARIOS, *columns.values(), strict=True))
    means = {law: geometric_mean(cost[law] / cost["PI"]) for law in ours}
    sheet.say(f"- geometric means: {', '.join(f'{k} {v:.4f}' for k, v in means.items())}")
    blind, told = cost["blind"] / cost["PI"], cost["forecast"] / cost["blind"]
    claim = f"on {cycle}, blind costs no more than the PI in any scenario"
    sheet.at_most(claim, blind.max(), 1, f"{blind.max():.4f}")
    if cycle == "ftp75":
        claim = "on ftp75, blind costs at most 0.97 of the PI in the geometric mean"
        sheet.at_most(claim, means["blind"], 0.97, f"{means['blind']:.4f}")
        sheet.say(f"- the least, in the geometric mean: {geometric_mean(least / cost['PI']):.4f}")
    claim = f"on {cycle}, perfect closes half of the gap"
    sheet.at_least(claim, closed.mean(), 0.5, f"{closed.mean():.1%}")
    claim = f"on {cycle}, a forecast costs no more than none in any scenario"
    sheet.at_most(claim, told.max(), 1, f"{told.max():.4f}")


def _least_costs(cycle: str) -> np.ndarray:
    cases = [(cycle, scenario, seed) for scenario in SCENARIOS for seed in SEEDS]
    return np.reshape([*Executor().map(_least_cost, cases)], (len(SCENARIOS), -1)).mean(axis=1)


def _least_cost(case: tuple[str, str, int]) -> float:
    keys = dict(zip(("drive_cycle", "scenario", "seed"), case, strict=True))
    design = ThermalTrack(_NAME, TrackSettings.model_validate(keys | {"learning": "off"}))
    trace = design.ideal_trace()
    return float(design.metrics(design.experiment(design.controller()), trace)[_WHOLE])


def _ratios(ours: Scores, theirs: Scores, metric: str = _WHOLE) -> list[str]:
    return [f"{x:.3f}" for x in ours[metric].mean(axis=1) / theirs[metric].mean(axis=1)]


def _report_other_pis(sheet: Sheet, tuned: Scores, blind: Scores) -> None:
    variants = {
        label: Variant(_LAWS["PI"], dict(zip(_PI_KEYS, values, strict=True)))
        for label, values in _OTHER_PIS.items()
    }
    found = {
        label: [geometric_mean(each[_WHOLE] / other[_WHOLE]) for each in (tuned, blind)]
        for label, other in scored(sheet, _NAME, variants).items()
    }
    sheet.say("\nFTP-75: geometric means of the cost over that of another PI.\n")
    rows = ([label, *(f"{x:.4f}" for x in each)] for label, each in found.items())
    sheet.table(["The other PI", "the tuned PI", "blind"], rows)
    worst = max(each[0] for each in found.values())
    sheet.at_most("the tuned PI costs no more than any other", worst, 1, f"{worst:.4f}")
    hardest = max(geometric_mean(blind[_WHOLE] / tuned[_WHOLE]), *(x[1] for x in found.values()))
    sheet.keep("blind_over_hardest_pi", hardest)
    sheet.keep("blind_over_one_speed_pi", found[_ONE_SPEED][1])


def _report_causes(sheet: Sheet, pi: Scores) -> None:
    found = scored(sheet, _NAME, {label: Variant(keys) for label, keys in _CAUSES.items()})
    sheet.say("\nFTP-75: the cost over the PI's, the same from 1000 s, and the mean pump.\n")
    rows = []
    for label, each in found.items():
        pumps = (f"{x:.0f}" for x in each["pump"].mean(axis=1))
        parts = _ratios(each, pi), _ratios(each, pi, "cost"), pumps
        rows.append([label, *map(", ".join, zip(*parts, strict=True))])
    sheet.table(["Law", *SCENARIOS], rows)


def _report_learning(sheet: Sheet) -> None:
    kinds = {"device": {}, "host": {"residual.training": "host"}, "off": {"learning": "off"}}
    cases = {cycle: {"drive_cycle": cycle} for cycle in ("ftp75", "wltc")}
    cases["wltc, a spread of 25 %"] = cases["wltc"] | {"plant.spread": 0.25}
    variants = {(c, k): Variant(BLIND | cases[c] | kinds[k]) for c in cases for k in kinds}
    found, rows = scored(sheet, _NAME, variants), []
    for case in cases:
        device, host, off = (found[case, kind] for kind in kinds)
        share_on = [np.mean([x["network"]["share_on"] for x in row]) for row in device.rows]
        rows += [
            [case, "device over off", *_ratios(device, off, "cost")],
            ["", "host over off", *_ratios(host, off, "cost")],
            ["", "share of the time in use", *(f"{each:.0%}" for each in share_on)],
        ]
        over_host, matched = device["cost"] / host["cost"], (device["cost"] / off["cost"])[_MATCHED]
        worst = over_host.mean(axis=1).max()
        shown = f"{worst:.4f}; the worst run {over_host.max():.4f}"
        sheet.target(f"{case}: device at most 1.01 of host", worst <= 1.01, shown)
        if "spread" not in case:
            sheet.target("and of none when matched", matched.max() <= 1.01, f"{matched.max():.4f}")
    sheet.table(["Runs", "Blind", *SCENARIOS], rows)
