"""The tracking MPC and the tanks of Kula and McCauley (2026) are set beside the thesis's figures.

The MPC runs without learning or protection, with acados, seed 0 and 7422 s of FTP-75. In the first
two scenarios, the RMSE counts from when the pack first reaches the reference. In the others it
never does, so the RMSE counts from 3000 s.
"""

from itertools import product

from benchmarks.sheet import Sheet
from cellwright.design.artifacts import Workshop
from cellwright.design.files import load_design
from tests.support import UNPROTECTED, nominal_track, simulated

_PRINTED_RMSE_K = {
    "heating": 0.13,
    "cooling": 0.25,
    "heating-pe": 1.22,
    "cooling-pe": 1.26,
    "cooling-ns": 1.41,
}


def run(sheet: Sheet) -> None:
    rows = []
    for scenario, printed_K in _PRINTED_RMSE_K.items():
        found = simulated(nominal_track(scenario=scenario, **UNPROTECTED), "acados")[1]
        # A mismatched plant never reaches the reference.
        rmse_K = found["rmse_after_3000s_K" if "-" in scenario else "rmse_K"]
        figures = f"{found['cost']:,.0f}", f"{rmse_K:.2f}", printed_K, found["pump_reversals"]
        rows.append([scenario, *figures])
    sheet.table(["Scenario", "Cost", "RMSE (K)", "Printed RMSE (K)", "Pump reversals"], rows)

    tanks = {"no learning": {"learning": "off"}}
    for preset, loss in product(("safe", "thesis"), ("trajectory", "derivative")):
        tanks[f"{preset}, {loss}"] = {"residual.preset": preset, "learning": loss}
    sheet.table(["Tanks", "Offset (mm)"], ([k, _offset_mm(sheet, v)] for k, v in tanks.items()))


def _offset_mm(sheet: Sheet, keys: dict[str, str]) -> str:
    design = load_design("tanks", keys)
    design.ensure_tuned(Workshop(sheet.folder))
    return f"{1e3 * simulated(design, 'static')[1]['offset_m']:.2f}"
