"""The probe, chosen for its information.

At a high current, slow kinetics in the anode look like a resistance anywhere else. Small pulses
between rests tell them apart. The estimator's deviation is the inverse root of the Fisher
information so far, and the margin follows it, so the best probe is the one that saves more time by
its information than it takes. A later probe than these would leave a wrong model unseen for longer.
"""

import logging
from itertools import product

import numpy as np

from cellwright.design.builtin.charger.scenes import Case
from cellwright.design.builtin.charger.trials import Setting, Trials, usual_situation
from cellwright.design.parts.charger.forecast import PROBE
from cellwright.plant.aged.population import Population

_CANDIDATES = (0.06, 0, 0.0), *product([0.06], (6, 14), (0.08, 0.16))
_TOWARD_THE_WORST = 0.3, 0.5, 0.7
_log = logging.getLogger(__name__)


def best_probe(trials: Trials, cells: Population) -> Setting:
    """Its cells have perfect sensors, so that no probe wins by lucky noise."""
    worst = np.array(cells.WORST)
    cases = [
        Case(
            cells.at(share * worst + (1 - share) * (1 - worst)), usual_situation(), (0,), "perfect"
        )
        for share in _TOWARD_THE_WORST
    ]
    names = [each.name for each in PROBE]
    settings = [dict(zip(names, map(float, each), strict=True)) for each in _CANDIDATES]
    charges = trials.run("Probes", list(product(settings, cases)))
    times_s = np.reshape([each.time_s for each in charges], (len(settings), -1)).mean(axis=1)
    _log.info("The best probe takes a charge from %.0f to %.0f s", times_s[0], times_s.min())
    return settings[int(times_s.argmin())]
