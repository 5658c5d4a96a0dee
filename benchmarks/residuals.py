"""Learning is tried in the thesis's thermal MPCs, on 5 seeds with and without 0.05 K of sensor
noise.

The solver is the static one, and protection is off. The *nominal* MPC does not learn, and the other
columns give the mean cost over its cost. The *oracle* is told the true plant, and the *gap* is what
it gains over the nominal MPC. *Printed* is the thesis's own ratio, from its tables 4.2, 4.4 and
4.7. Where that has two figures, they are for the trajectory loss and the derivative loss.
"""

import itertools
import os
import time

import numpy as np

from benchmarks.sheet import Sheet, listed
from cellwright.codegen.loader import load
from cellwright.common.progress import progress
from cellwright.design.artifacts import Workshop
from cellwright.design.files import load_design
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from tests.support import UNPROTECTED

_DESIGNS = ("thermal-track", "thermal-economic")
_SCENARIOS = ("heating", "cooling", "heating-pe", "cooling-pe", "cooling-ns")
_NOISES_K = (0.0, 0.05)
_VARIANTS = {
    "nominal": {"learning": "off"},
    "oracle": {"learning": "oracle"},
    "default": {},
    "derivative": {"learning": "derivative"},
    "thesis": {"residual.preset": "thesis"},
    "thesis derivative": {"residual.preset": "thesis", "learning": "derivative"},
}
# Adaptive over nominal cost in the thesis's tables 4.2 and 4.4, and 4.7.
_PRINTED = {
    "thermal-track": ("2.61, 5.09", "1.20, 1.20", "0.56, 2.92", "0.74, 0.88", "1.31, 1.18"),
    "thermal-economic": ("1.002", "1.11", "0.77", "0.68", "0.65"),
}


def run(sheet: Sheet) -> None:
    first, count = int(os.environ.get("FIRST_SEED", 0)), int(os.environ.get("SEEDS", 5))
    plants = list(itertools.product(range(first, first + count), _NOISES_K))
    for name in _DESIGNS:
        found = _study(sheet, name, "ftp75", list(_VARIANTS), plants)
        sheet.say(f"\n{name}: mean cost, and over nominal, in {len(plants)} runs of each.\n")
        sheet.table(
            ["Scenario", *_VARIANTS, "Least gap closed", "Worst RMSE (K)", "Printed"],
            map(_row, found.items(), _PRINTED[name]),
        )
        matched = max(_ratios(found[scenario]).max() for scenario in _SCENARIOS[:2])
        sheet.target("matched: at most 1.02 times nominal", matched <= 1.02, f"{matched:.3f}")
        closed = min(_closed(found[scenario]).min() for scenario in _SCENARIOS[2:])
        claim = f"{name} closes 80 % of the gap in every run on a mismatched plant"
        sheet.at_least(claim, closed, 0.8, f"{closed:.0%}")
        if name == "thermal-track":
            for scenario, variant in itertools.product(_SCENARIOS[2:], ("default", "thesis")):
                sheet.keep(f"{variant} {scenario}", _ratios(found[scenario], variant).mean())
            rmse_K = max(found[scenario]["default"][:, 1].max() for scenario in _SCENARIOS[2:])
            sheet.target("mismatched: RMSE of at most 0.35 K", rmse_K <= 0.35, f"{rmse_K:.3f}")
        for cycle in ("us06", "wltc"):
            found = _study(sheet, name, cycle, ["nominal", "default"], plants)
            worst = [float(_ratios(each).max().round(3)) for each in found.values()]
            sheet.target(f"{cycle}: at most 1.02 times nominal", max(worst) <= 1.02, listed(worst))
    _time_training(sheet)


def _study(sheet: Sheet, name: str, cycle: str, variants: list[str], plants: list) -> dict:
    """By scenario and variant, a row of cost and RMSE for each plant."""
    cases = list(itertools.product(_SCENARIOS, variants))
    tasks = []
    for scenario, variant in cases:
        keys = {"scenario": scenario, "drive_cycle": cycle, **_VARIANTS[variant]}
        keys["formulation"] = "thesis"
        designs = [
            load_design(name, {"seed": s, "plant.noise_K": n, **keys} | UNPROTECTED)
            for s, n in plants
        ]
        for design in designs:
            design.ensure_tuned(Workshop(sheet.folder))
        tasks.append(designs)
    found: dict = {scenario: {} for scenario in _SCENARIOS}
    with progress(f"{name} on {cycle}", len(cases)) as advance:
        for (scenario, variant), rows in zip(cases, Executor().map(_score, tasks), strict=True):
            found[scenario][variant] = rows
            advance()
    return found


def _score(designs: list) -> np.ndarray:
    rows = []
    with load(designs[0].controller(), "static") as loaded:
        for design in designs:
            experiment = design.experiment(loaded.controller)
            metrics = design.metrics(experiment, play(experiment, loaded))
            rows.append([metrics["cost"], metrics.get("rmse_after_3000s_K", np.nan)])
    return np.array(rows)


def _ratios(found: dict, variant: str = "default") -> np.ndarray:
    return found[variant][:, 0] / found["nominal"][:, 0]


def _closed(found: dict) -> np.ndarray:
    return (1 - _ratios(found)) / (1 - _ratios(found, "oracle"))


def _row(item: tuple[str, dict], printed: str) -> list[str]:
    scenario, found = item
    ratios = [f"{_ratios(found, variant).mean():.3f}" for variant in list(_VARIANTS)[1:]]
    closed = f"{_closed(found).min():.0%}" if "-" in scenario else ""
    rmse_K = f"{found['default'][:, 1].max():.2f}".replace("nan", "")
    return [scenario, f"{found['nominal'][:, 0].mean():,.0f}", *ratios, closed, rmse_K, printed]


def _time_training(sheet: Sheet) -> None:
    from cellwright.design.methods.residual.training import first_weights, train
    from cellwright.design.methods.residual.windows import Windows

    for preset in ("safe", "thesis"):
        design = load_design("thermal-track", {"residual.preset": preset})
        system, recipe, widths = design.stated.system(), design.stated.preset(), (4, 32, 32, 1)
        rows = np.random.default_rng(0).uniform([5, 0, 20, -4e3, 5], [6, 50, 400, 4e3, 5], (200, 5))
        given = Windows.cut(system, rows, recipe.window, 10), widths, first_weights(widths, 0)
        train(system, recipe, *given, 0.01, 0)  # the first call also loads PyTorch's kernels
        started = time.perf_counter()
        train(system, recipe, *given, 0.01, 0)
        share = (time.perf_counter() - started) / system.sample_s
        claim = f"{preset} training, 200 samples and epochs, within a sample"
        sheet.target(claim, share <= 1, f"{share:.1%} of one")
