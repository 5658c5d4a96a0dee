"""The static solver races acados 0.6.0, with protection off.

Samples that were recorded in closed loop are replayed from C through both solvers. Each step's time
is the best of five passes, which the solvers take in turns. Every first input must be within 0.1 %
of its range from a reference, which is acados at a tolerance of 10⁻⁹. The packs are sparse
problems, and the last seven are dense.

The static solver runs as shipped. For acados, the study searches the mode, the Riccati variant, the
condensing, the warm start and the tolerance, and its median and its worst step may come from
different settings. The static solver gains most at the median, where one or two Newton steps are
enough. Its worst step is a cold start, or follows a jolt that defeats its warm starts.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from benchmarks.acados_search import ACCURACY, Search, Setting, error_of, load_with
from benchmarks.classics import classics
from benchmarks.replay import Replayed, Samples, record, replay, replay_once
from benchmarks.sheet import Sheet
from cellwright.codegen.acados import installation, wheel
from cellwright.codegen.builder import build_image
from cellwright.codegen.controller import Controller
from cellwright.codegen.image import image_memory
from cellwright.codegen.loader import load
from cellwright.codegen.tree import assemble
from cellwright.common.progress import progress
from tests.support import UNPROTECTED, nominal_track, user_design, without_c_output

_Summary = Callable[[np.ndarray], float]
_REFERENCE_TOLERANCE = 1e-9
_LARGEST_PACK_KIB = 943


@dataclass(frozen=True)
class _Case:
    name: str
    controller: Controller
    samples: Samples
    least_ratio: float


@dataclass(frozen=True)
class _Race:
    static: Replayed
    shipped: Replayed
    tuned: dict[Setting, Replayed]
    reference: np.ndarray
    settings_tried: int

    @property
    def fastest(self) -> Setting:
        return min(self.tuned, key=lambda setting: np.median(self.tuned[setting].times_s))

    def acados_s(self, of: _Summary) -> float:
        return min(of(each.times_s) for each in (self.shipped, *self.tuned.values()))

    def ratio(self, of: _Summary) -> float:
        return self.acados_s(of) / of(self.static.times_s)


def run(sheet: Sheet) -> None:
    own = installation.own()
    which = "the one in `ACADOS_SOURCE_DIR`" if own else f"{wheel.VERSION}, from the wheel"
    sheet.say(f"acados is {which}.")
    cases, races = list(_cases(os.environ.get("PROBLEM", ""))), []
    with progress("Problems", len(cases)) as advance:
        for case in cases:
            with without_c_output():
                races.append((case, _race(case)))
            advance()
    sheet.table(
        [
            *("Problem", "States, inputs", "Static, median (ms)", "acados, median", "Ratio"),
            *("Static, worst", "acados, worst", "Ratio", "acados as shipped, median"),
        ],
        (_times(*each) for each in races),
    )
    sheet.table(
        ["Problem", "Fastest acados", "Settings tried", "Its error", "Static's error"],
        (_accuracy(*each) for each in races),
    )
    for step, of in {"median": np.median, "worst": np.max}.items():
        ratios = [race.ratio(of) for _, race in races]
        sheet.keep(f"least_{step}_ratio", min(ratios))
        sheet.keep(f"most_{step}_ratio", max(ratios))
    sheet.keep("worst_steps_lost", sum(race.ratio(np.max) < 1 for _, race in races))
    sheet.keep("problems", len(races))
    for case, race in races:
        error = error_of(case.controller, race.static.outputs, race.reference)
        ratio = race.ratio(np.median)
        claim = f"{case.name}, as accurate and at least {case.least_ratio:g} times as fast"
        sheet.target(claim, ratio >= case.least_ratio and error <= ACCURACY, f"{ratio:.1f}×")
    tree = assemble(user_design("pack", cells=24).controller(), "static")
    ram_kib = image_memory(build_image(tree), tree.design_hash)["ram_bytes"] / 1024
    claim = f"24 cells in {_LARGEST_PACK_KIB} KiB of static RAM"
    sheet.target(claim, ram_kib <= _LARGEST_PACK_KIB, f"{ram_kib:.0f} KiB")


def _cases(wanted: str) -> Iterator[_Case]:
    thermal = {"scenario": "cooling-pe", **UNPROTECTED}
    designs = [
        ("thermal-track", nominal_track(**thermal), 10),
        ("thermal-track, 0.05 K of noise", nominal_track(**thermal, **{"plant.noise_K": 0.05}), 10),
        *((f"pack of {cells} cells", user_design("pack", cells=cells), 2) for cells in (12, 24)),
    ]
    for name, design, least_ratio in designs:
        if wanted in name:
            yield _Case(name, design.controller(), record(design, "static"), least_ratio)
    for name, make in classics():
        if wanted in name:
            classic = make()
            yield _Case(name, classic.controller, classic.record(), 1)


def _race(case: _Case) -> _Race:
    controller, samples = case.controller, case.samples
    tight = Setting("BALANCE", True, "none", controller.law.problem.horizon, _REFERENCE_TOLERANCE)
    with load_with(controller, tight) as loaded:
        reference = replay_once(loaded, samples)
    if reference is None:
        raise RuntimeError(f"The reference failed on {case.name}.")
    search = Search(controller, samples, reference.outputs)
    finalists = search.finalists()
    with ExitStack() as stack:
        solvers = [stack.enter_context(load(controller, name)) for name in ("static", "acados")]
        solvers += [stack.enter_context(load_with(controller, each)) for each in finalists]
        static, shipped, *tuned = replay(solvers, samples)
    found = dict(zip(finalists, tuned, strict=True))
    return _Race(static, shipped, found, reference.outputs, search.tried)


def _times(case: _Case, race: _Race) -> list[str]:
    problem = case.controller.law.problem
    row = [case.name, f"{problem.state.numel()}, {problem.inputs.numel()}"]
    for of in (np.median, np.max):
        times_s = of(race.static.times_s), race.acados_s(of)
        row += [*(f"{1e3 * each:.3g}" for each in times_s), f"{race.ratio(of):.1f}"]
    return [*row, f"{1e3 * np.median(race.shipped.times_s):.3g}"]


def _accuracy(case: _Case, race: _Race) -> list[object]:
    both = race.tuned[race.fastest], race.static
    errors = [error_of(case.controller, each.outputs, race.reference) for each in both]
    return [case.name, race.fastest, race.settings_tried, *(f"{each:.0e}" for each in errors)]
