"""The set of a cell, from the circuit that was fitted to the same logs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import expit

from cellwright.common.errors import DataError
from cellwright.common.progress import progress
from cellwright.hil.executor import Executor
from cellwright.lab.cell_file import FullCellFile
from cellwright.lab.fitting.resuming import resuming
from cellwright.lab.fitting.scores import Score
from cellwright.lab.physics.advice import advice
from cellwright.lab.physics.coverage import covered
from cellwright.lab.physics.edge import below_the_first_V
from cellwright.lab.physics.ensemble import Ensemble
from cellwright.lab.physics.library import AnodeCurve
from cellwright.lab.physics.predictor import FIRST_SOC_DOUBT
from cellwright.lab.physics.report import Findings
from cellwright.lab.physics.scores import set_score
from cellwright.lab.physics.steps import steps_of
from cellwright.lab.physics.unknowns import SIZE
from cellwright.plant.aged import walled
from cellwright.plant.aged.fitted import CURVE, SPREAD_DEGC, FittedModel, Physics, evenly
from cellwright.plant.aged.walled import WALL_V, WALLS

_SCOUTED_STEPS, _STEPS, _MOST_ERROR_MV = 1100, 2000, 25.0
_BEYOND_SOC = 0.02
_FOOT = 0.003  # of the anode's stoichiometry


def fit_physics(
    curves: Sequence[AnodeCurve],
    cell: FullCellFile,
    fitted: Sequence[Score],
    checks: Sequence[Score],
) -> Findings:
    assert cell.data
    one_C, logged_V = cell.capacity_Ah, [round(each, 2) for each in cell.data.voltage_V]
    currents = covered(fitted, one_C)
    steps = (steps_of(fitted, one_C, most) for most in (_SCOUTED_STEPS, _STEPS))
    ensemble = Ensemble(
        curves, cell, next(steps), next(steps), currents, (logged_V[0], logged_V[1])
    )
    # The journals stay, so that a fit with another rating or another check is quick.
    folders = Path(__file__).parent, Path(walled.__file__).parent
    code = [each.read_bytes() for folder in folders for each in sorted(folder.glob("*.py"))]
    with resuming(
        ensemble.steps, curves, cell.model_dump_json(exclude={"limits", "rating", "errors"}), code
    ) as folder:
        members = ensemble.members(folder, Executor())
        models = [ensemble.model(each) for each in members]
        scores = []
        with progress("Scoring the models", len(fitted) + len(checks)) as done:
            for k, each in enumerate((*fitted, *checks)):
                moves_soc = [
                    FIRST_SOC_DOUBT * x.guess[SIZE + k] for x in members if k < len(fitted)
                ]
                scores.append(set_score(models, one_C, each, moves_soc))
                done()
        errors_mV = [np.median(x) for each in scores[: len(fitted)] if len(x := each.rmse_mV())]
        if not (rmse_mV := float(np.median(errors_mV))) <= _MOST_ERROR_MV:
            raise DataError(
                f"No electrochemical model explains the logs. The error is {rmse_mV:.0f} mV RMSE, "
                f"and {_MOST_ERROR_MV:g} mV is the most that may be. Check that they are all of "
                "one cell with a graphite anode, and that their temperatures are right."
            )
        largest_A = [max(currents.current_A(x), currents.charge_A[0]) for x in SPREAD_DEGC]
        moves_soc = [FIRST_SOC_DOUBT * float(np.mean(each.guess[SIZE:])) for each in members]
        stored = [_stored(*each, logged_V[0]) for each in zip(models, moves_soc, strict=True)]
        physics = Physics(
            capacity_Ah=one_C,
            window_V=[logged_V[0], min(logged_V[1], _fullest_V(stored[0], moves_soc[0]))],
            rmse_mV=round(rmse_mV, 2),
            covered=currents,
            spread_V=_plain(below_the_first_V(models, one_C, largest_A, logged_V[1]).round(4)),
            models=stored,
        )
        tests = advice(ensemble, members[0])
    return Findings(
        physics, models, cell, fitted, scores[: len(fitted)], scores[len(fitted) :], *tests
    )


def _stored(model: FittedModel, empty_soc: float, empty_V: float) -> FittedModel:
    """Its curves get the wall that the fit had, and the anode's never rises in a charge. The fit is
    loose near empty, so the anode's foot is made steep enough to end where the logs did."""
    wall_V, half_V = WALL_V * (CURVE - CURVE.clip(*WALLS)), evenly(model.hysteresis_V, CURVE) / 2
    lower_V = isotonic_regression(model.anode.potential_V[::2] - half_V, increasing=False).x
    anode_V, cathode_V = lower_V + half_V - wall_V, model.cathode.potential_V[::2] - wall_V
    x, y = model.anode.stoichiometry(empty_soc), model.cathode.stoichiometry(empty_soc)
    above_V = np.interp(y, CURVE, cathode_V) - np.interp(x, CURVE, anode_V) - empty_V
    anode_V += max(above_V, 0) * 2 * expit((x - CURVE) / _FOOT)
    anode = dict(model.anode) | {"potential_V": anode_V}
    cathode = dict(model.cathode) | {"potential_V": cathode_V}
    return FittedModel.model_validate(_plain(dict(model) | {"anode": anode, "cathode": cathode}))


def _fullest_V(model: FittedModel, move_soc: float) -> float:
    """At rest, a little beyond the logs. They may have reached their limit only under load."""
    soc = 1 + move_soc + _BEYOND_SOC
    anode_V, cathode_V = (
        np.interp(x.stoichiometry(soc), CURVE, x.potential_V) for x in (model.anode, model.cathode)
    )
    return round(float(cathode_V - anode_V), 2)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray):
        return [*map(_plain, value)]
    return value if isinstance(value, str) else float(f"{value:.6g}") + 0.0
