"""A user's cell as charge-fisher sees it: its own curve, and a circuit that does not change."""

import math

import numpy as np

from cellwright.common.errors import InputError
from cellwright.design.builtin.limits import with_limits
from cellwright.design.builtin.own_cell import OwnCell, unless_stated
from cellwright.design.builtin.papers.fisher.cccv import CANNOT_FILL, cccv
from cellwright.design.builtin.papers.fisher.settings import STEP_S, FisherSettings
from cellwright.plant.cells.circuit import Table
from cellwright.plant.cells.reduction import step_resistance_ohm

_FINAL_SOC = 0.9  # a data sheet's limit leaves no room for pulses in a cell that is any fuller
_SPARE_TIME = 1.4  # of the quickest charge's, in which to pulse
_MOST_STEPS = 90
CURVE_SOC = tuple(each / 100 for each in (0, 2, 4, 7, *range(10, 91, 5), 93, 96, 98, 100))
_SLOW_S = 120.0, 1800.0
_SOC = np.linspace(0.2, 0.9, 8)


def usual(settings: FisherSettings, own: OwnCell) -> tuple[dict[str, float], Table]:
    """The one circuit that is most like the cell, and its open-circuit voltage."""
    circuit = own.circuit(settings.ambient_degC, settings.limits.current_max_A)
    curve = Table(CURVE_SOC, tuple(float(circuit.open_circuit_V(soc)) for soc in CURVE_SOC))
    r0_ohm, r1_ohm, c1_F = (
        np.array([float(each(soc)) for soc in _SOC])
        for each in (circuit.r0_ohm, circuit.r1_ohm, circuit.c1_F)
    )
    nominal = {
        "r0_ohm": float(r0_ohm.mean()),
        "r1_ohm": float(r1_ohm.mean()),
        "c1_F": float(np.median(r1_ohm * c1_F) / r1_ohm.mean()),
        "capacity_Ah": circuit.capacity_Ah,
    }
    return nominal, curve


def adapted(settings: FisherSettings, own: OwnCell) -> tuple[FisherSettings, Table]:
    """The settings with the defaults that suit the cell, and its open-circuit voltage."""
    settings = with_limits(settings, own, discharges=True)
    nominal, curve = usual(settings, own)
    settings = unless_stated(settings, "nominal", **nominal)
    settings = unless_stated(settings, "profile", final_soc=_FINAL_SOC)
    if settings.needed_C > 0 and "charge_s" not in settings.profile.model_fields_set:
        settings = _timed(settings, _SPARE_TIME * _quickest_s(settings, curve))
    if cause := settings.cannot_fill():
        raise InputError(f"{own.name}: {cause}.")
    return unless_stated(settings, "", duration_s=settings.profile.charge_s), curve


def slow_ohm(own: OwnCell, settings: FisherSettings) -> float:
    given = own.model, _SOC, settings.ambient_degC, settings.limits.current_max_A / 2
    early, late = (step_resistance_ohm(*given, time_s).mean() for time_s in _SLOW_S)
    return max(float(late - early), 0.0)


def step_s(charge_s: float) -> float:
    """Of the designed current. A longer charge has longer steps, or its search would take hours."""
    count = round(charge_s / STEP_S)
    return STEP_S * next(
        n for n in range(math.ceil(count / _MOST_STEPS), count + 1) if count % n == 0
    )


def _timed(settings: FisherSettings, least_s: float) -> FisherSettings:
    whole_s = STEP_S * math.ceil(least_s / STEP_S / _MOST_STEPS)
    charge_s = max(whole_s * math.ceil(least_s / whole_s), 10 * STEP_S)
    profile = settings.profile.model_copy(update={"charge_s": charge_s})
    return settings.model_copy(update={"profile": profile})


def _quickest_s(settings: FisherSettings, curve: Table) -> float:
    """Of CC-CV, to within a tenth."""
    for time_s in settings.needed_C / settings.limits.current_max_A * 1.1 ** np.arange(1, 25):
        try:
            cccv(_timed(settings, time_s), curve)
        except InputError:
            continue
        return float(time_s)
    raise InputError(f"{CANNOT_FILL} Lower profile.final_soc.")
