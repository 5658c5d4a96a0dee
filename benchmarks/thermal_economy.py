"""`thermal-economic` is compared with its tuned thermostat, on the runs of `thermal_tracking`.

Each entry gives the energy in kWh, and then the kelvin-hours spent outside the band. Any law can
save energy by leaving the band more, so the laws are also compared at equal time outside it. Each
law's curve is the best of a grid of its settings, on seeds 0 and 1.

The gain is small, because every law has to move the same heat. The cooler of `cooling-pe` delivers
8 % more than it takes at full power and 4 % more at half power, which favours a thermostat.
"""

from itertools import product

import numpy as np

from benchmarks.sheet import Sheet, listed
from benchmarks.thermal_runs import BLIND, CYCLES, SEEDS, Scores, Variant, design_of, scored
from cellwright.common.storage import write_atomic
from cellwright.hil.report.charts import Chart, Series, to_svg
from cellwright.plant.thermal.pack import SCENARIOS

_NAME = "thermal-economic"
_THERMOSTAT = {"law": "thermostat"}
_OURS = {"perfect": {}, "blind": BLIND}
_METRICS = "energy_kWh", "outside_band_Kh"
_MARGINS_K = (-1.0, -0.6, -0.3, -0.1, 0.1, 0.3, 0.6)


def run(sheet: Sheet) -> None:
    tuned = design_of(sheet, _NAME, _THERMOSTAT).artifacts["bayes"].record["setting"]
    sheet.say(f"The tuned thermostat has {listed(tuned)}.")
    laws = {"thermostat": _THERMOSTAT, **_OURS}
    cases = {(c, law): Variant({"drive_cycle": c, **laws[law]}) for c in CYCLES for law in laws}
    thesis = Variant({"formulation": "thesis"})
    found = scored(sheet, _NAME, cases | {("ftp75", "thesis"): thesis})
    for cycle in CYCLES:
        _report_cycle(sheet, cycle, {law: each for (c, law), each in found.items() if c == cycle})
    for cycle in ("ftp75", "wltc"):
        _report_curves(sheet, cycle)


def _report_cycle(sheet: Sheet, cycle: str, found: dict[str, Scores]) -> None:
    means = {law: np.array([x[m].mean(axis=1) for m in _METRICS]) for law, x in found.items()}
    sheet.say(f"\n{cycle}: kWh and K·h, as means of {len(SEEDS)} seeds.\n")
    rows = [
        [law, *(f"{kWh:.3f}, {Kh:.3f}" for kWh, Kh in (*each.T, each.sum(axis=1)))]
        for law, each in means.items()
    ]
    sheet.table(["Law", *SCENARIOS, "All five"], rows)
    for law in _OURS:
        energy, outside = means[law].sum(axis=1) / means["thermostat"].sum(axis=1)
        sheet.keep(f"{law}_energy_on_{cycle}", energy)
        claim = f"on {cycle}, {law} takes no more energy than the thermostat"
        sheet.at_most(claim, energy, 1, f"{energy:.4f}")
        shown = f"{outside:.4f}; {found[law]['fallbacks'].sum():.0f} fallbacks"
        sheet.target("and is outside the band no more", outside <= 1, shown)


def _report_curves(sheet: Sheet, cycle: str) -> None:
    """Each curve is the best of a grid on these very runs, and the rival's grid is the larger."""
    thermostats = [
        {"heating_margin_K": K + apart_K, "cooling_margin_K": K, "pump_rad_s": pump_rad_s}
        for K, apart_K, pump_rad_s in product(_MARGINS_K, (-0.4, 0), (40, 80, 130))
    ]
    ours = [{"margin_K": K, "foresight": x} for K, x in product(_MARGINS_K, (0.25, 1))]
    grids = {
        "thermostat": (_THERMOSTAT, thermostats),
        "blind MPC": (BLIND, ours),
        "perfect MPC": (BLIND | {"preview": "perfect"}, ours),
    }
    fronts = {}
    for law, (keys, grid) in grids.items():
        variants = {i: Variant({"drive_cycle": cycle, **keys}, x) for i, x in enumerate(grid)}
        found = scored(sheet, _NAME, variants, SEEDS[:2]).values()
        points = sorted([each[m].mean(axis=1).sum() for m in _METRICS[::-1]] for each in found)
        least = np.minimum.accumulate([kWh for _, kWh in points])
        fronts[law] = np.array([p for p, kWh in zip(points, least, strict=True) if p[1] == kWh]).T
    theirs = fronts["thermostat"]
    for law, front in [*fronts.items()][1:]:
        within = theirs[0] <= front[0].max()
        ratios = np.interp(theirs[0][within], *front, left=np.inf) / theirs[1][within]
        shown = f"{ratios.min():.4f} to {ratios.max():.4f} of its energy"
        claim = f"on {cycle}, the curve of the {law} is below the thermostat's"
        sheet.at_most(claim, ratios.max(), 1, shown)
    series = [Series(law, *each) for law, each in fronts.items()]
    x_label = f"outside the band, in all five scenarios on {cycle} (K·h)"
    chart = Chart("energy (kWh)", series, x_label=x_label)
    write_atomic(sheet.folder / f"trade-off-{cycle}.svg", to_svg(chart, titled=True))
