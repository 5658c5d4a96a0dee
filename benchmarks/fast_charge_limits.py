"""`charge-fast` runs from other starts, at other temperatures, and on cells that are worse than it
expects.

Each start and temperature has 20 cells. A law's entry gives its median time and its lowest anode
potential. The corners of the population are the 64 cells in which every kind of ageing is at one
end of its range. The worst corner is then made worse still, one property at a time, under `mpc` and
with two draws of the sensors' errors. Kinetics and diffusion are given as a share of the new
cell's.
"""

import math
from functools import partial
from typing import Any

from benchmarks.fast_charge import FIRST_SEED, OURS, RIVALS, brief, compared, job_of
from benchmarks.sheet import Sheet
from cellwright.design.episodes import Portable
from cellwright.hil import verdict
from cellwright.hil.comparison import IDEAL
from cellwright.hil.executor import Executor
from cellwright.hil.loop import play
from cellwright.plant.aged.population import Ageing, Population

_CELLS, _SENSOR_DRAWS = 20, 2
_SCENES = (
    (25, 0.05, RIVALS),
    (25, 0.3, RIVALS),
    (25, 0.6, RIVALS),
    (10, 0.05, ()),
    (10, 0.3, ()),
    (10, 0.6, ()),
    (35, 0.1, RIVALS),
    (0, 0.1, ()),
)
# Each is tried on the population's worst cell.
_BEYOND = {
    "anode_lost": (0.125, 0.15, 0.2),
    "anode_kinetics": (0.6, 0.5, 0.4),
    "anode_diffusion": (0.55, 0.4, 0.25),
    "lithium_lost": (0.15, 0.25),
    "contact_ohm_Ah": (0.04, 0.1),
    "cathode_kinetics": (0.5, 1.25, 2),
    "cathode_diffusion": (0.5, 1.25, 2),
    "cathode_lost": (0.05, 0.1),
    "cathode_shift_V": (-0.02, -0.01, 0.01, 0.02),
    "anode_shift_V": (-0.01, -0.005, 0.01),
}


def run(sheet: Sheet) -> None:
    rows, failures = [], 0
    for ambient_degC, first_soc, rivals in _SCENES:
        keys = {"ambient_degC": ambient_degC, "first_soc": first_soc}
        found = compared(sheet, f"{ambient_degC}-{first_soc}", _CELLS, OURS + rivals, **keys)
        rows.append([ambient_degC, first_soc, *brief(found)])
        for name in ("mpc", *rivals):
            time_s = found.laws[name].median.value or math.inf
            sheet.keep(f"{name}_at_{ambient_degC}_from_{100 * first_soc:.0f}_s", time_s)
        failures += sum(found.laws[name].failures for name in OURS)
    sheet.table(("°C", "first SOC", *OURS, *RIVALS, IDEAL), rows)
    sheet.target("both laws keep every limit", not failures, f"{failures} failures")

    cells = Population()
    for ambient_degC in (25, 10):
        for law in OURS:
            least_V = min(
                _anodes_V(sheet, list(cells.corners()), law=law, ambient_degC=ambient_degC)
            )
            claim = f"{law} keeps the 64 corners above -3 mV at {ambient_degC} °C"
            sheet.target(claim, least_V > -0.003, f"{1e3 * least_V:.1f} mV")

    sheet.say("\nThe lowest anode potential of the worst cell, with one more change (mV):\n")
    changes = [(key, value) for key, values in _BEYOND.items() for value in values]
    unlike = [cells.worst._replace(**{k: v}) for k, v in changes for _ in range(_SENSOR_DRAWS)]
    columns = []
    for ambient_degC in (25, 10):
        found_V = iter(_anodes_V(sheet, unlike, ambient_degC=ambient_degC))
        least = {each: min(next(found_V) for _ in range(_SENSOR_DRAWS)) for each in changes}
        columns.append(
            [", ".join(f"{1e3 * least[k, v]:.0f}" for v in x) for k, x in _BEYOND.items()]
        )
    values = [", ".join(map(str, each)) for each in _BEYOND.values()]
    sheet.table(("change", "values", "25 °C", "10 °C"), zip(_BEYOND, values, *columns, strict=True))


def _anodes_V(sheet: Sheet, cells: list[Ageing], **keys: Any) -> list[float]:
    job = job_of(sheet, "unlike", **keys)
    job.tune()
    return list(Executor().map(partial(_anode_V, Portable(job.design)), list(enumerate(cells))))


def _anode_V(portable: Portable, numbered: tuple[int, Ageing]) -> float:
    (design, loaded), (index, ageing) = portable.open(), numbered
    plant = design.settings.plant.model_copy(update=ageing._asdict())
    experiment = design.with_settings(plant=plant, seed=FIRST_SEED + index).experiment(
        loaded.controller
    )
    with loaded:
        return verdict.margins(experiment, play(experiment, loaded))["anode_potential_V"]
