"""The smallest model that the logs support: a part stays only if it helps on held-out stretches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cellwright.common.progress import progress
from cellwright.lab.fitting.evidence import FOLDS, Evidence
from cellwright.lab.fitting.logs import Log
from cellwright.lab.fitting.model import Model
from cellwright.lab.fitting.response import Response
from cellwright.lab.fitting.samples import Samples
from cellwright.lab.fitting.solver import refine
from cellwright.lab.fitting.starts import first_fit, with_part

JUDGED_SOC = (0.1, 0.95)
_OFFERED = ("pair", "kinetics", "lag", "hysteresis", "pair", "pair", "lag")
_WORTHWHILE = (0.02, 5e-5)  # a share of the error, and volts
_WORST_COUNTED_V = 0.1  # or one stretch at the end of a cold discharge would decide everything
_TRIAL_SAMPLES = 10_000


@dataclass(frozen=True)
class Trial:
    """A model for each fold, and their errors on the stretches that each did not see."""

    models: list[Model]
    errors_V: np.ndarray

    @property
    def mean_error_V(self) -> float:
        return float(np.abs(self.errors_V).clip(max=_WORST_COUNTED_V).mean())

    def clearly_beats(self, other: "Trial") -> bool:
        return self.mean_error_V < (1 - _WORTHWHILE[0]) * other.mean_error_V - _WORTHWHILE[1]


@dataclass(frozen=True)
class Fit:
    model: Model
    samples: list[Samples]
    evidence: Evidence
    trials: list[Trial]
    chosen: Trial | None  # None if the logs are too short to hold anything out


def fit_model(logs: Sequence[Log], hysteresis: bool = True) -> Fit:
    offered = [kind for kind in _OFFERED if hysteresis or kind != "hysteresis"]
    fit = _fit(logs, offered, np.zeros(len(logs), dtype=bool))
    released = _not_full_after_all(fit)
    return _fit(logs, offered, released) if released.any() else fit


def judged(soc: np.ndarray) -> np.ndarray:
    return (soc >= JUDGED_SOC[0]) & (soc <= JUDGED_SOC[1])


def _fit(logs: Sequence[Log], offered: Sequence[str], released: np.ndarray) -> Fit:
    with progress("Fitting", 2 * len(offered) + 2) as advance:
        model, samples, evidence = first_fit(logs, released)
        advance()
        trials, chosen = _choose(model, evidence, offered, advance)
        model = refine(chosen.models[0] if chosen else model, evidence, 60, 2e-4)
        advance()
    return Fit(model, samples, evidence, trials, chosen)


def _choose(
    model: Model, evidence: Evidence, offered: Sequence[str], advance: Callable[[], None]
) -> tuple[list[Trial], Trial | None]:
    thinned = evidence[:: len(evidence.weights) // _TRIAL_SAMPLES + 1]
    inside = judged(model.soc(evidence.samples))
    splits = [
        (thinned[thinned.folds != fold], evidence[inside & (evidence.folds == fold)])
        for fold in range(FOLDS)
    ]
    if not all(len(testing.weights) for _, testing in splits):
        return [], None
    trials = [best := _tried([model] * FOLDS, splits)]
    refused = set()
    for kind in offered:
        if (kind, id(best)) not in refused:
            trials.append(_tried([*map(partial(with_part, kind=kind), best.models)], splits))
            refused.add((kind, id(best)))
            best = trials[-1] if trials[-1].clearly_beats(best) else best
        advance()
    # A part that came early may only have stood in for one that came later.
    for index in range(len(offered), 0, -1):
        kinds = [part.kind for part in best.models[0].parts]
        if index < len(kinds) - 1 and "pair" in kinds[:index] + kinds[index + 1 :]:
            trials.append(_tried([_without(each, index) for each in best.models], splits))
            best = best if best.clearly_beats(trials[-1]) else trials[-1]
        advance()
    return trials, best


def _without(model: Model, index: int) -> Model:
    return replace(model, parts=model.parts[:index] + model.parts[index + 1 :])


def _tried(starts: Sequence[Model], splits: Sequence[tuple[Evidence, Evidence]]) -> Trial:
    models = [refine(x, training, 30) for x, (training, _) in zip(starts, splits, strict=True)]
    errors_V = (_errors_V(x, testing) for x, (_, testing) in zip(models, splits, strict=True))
    return Trial(models, np.concatenate([*errors_V]))


def _errors_V(model: Model, evidence: Evidence) -> np.ndarray:
    return Response(model, evidence.samples).voltage_V - evidence.samples.voltage_V


def _not_full_after_all(fit: Fit) -> np.ndarray:
    """The logs whose error falls by more than half if they may start elsewhere."""
    model, evidence = fit.model, fit.evidence
    anchor = np.arange(len(model.first_soc)) == model.frame.anchor
    doubted = model.frame.pinned & ~anchor
    if not doubted.any():
        return doubted
    free = refine(replace(model, frame=replace(model.frame, pinned=anchor)), evidence, 20)
    before_V, after_V = (
        np.bincount(evidence.samples.log, np.abs(_errors_V(each, evidence)))
        for each in (model, free)
    )
    moved = free.first_soc - model.first_soc
    # That the widest log was the one short of full is less likely, and takes more proof.
    return doubted & (after_V < np.where(moved < 0, 0.4, 0.15) * before_V) & (np.abs(moved) > 0.003)
