"""`bms` lives a day in each of 20 vehicles, on three aged `OKane2022` cells, beside `plain`.

[The manual](../bms.md#the-life) describes a life. Every other pack has a heater of 2 W a cell,
under both laws. `plain` charges by the CC-CV that is tuned for the same population. Its counter's
keys are tuned on other lives, and its balancer keeps its usual threshold. A fast charge is given up
after five hours, which spares `plain` some time in the cold.
"""

from benchmarks.bms_lives import DAY_S, compared
from benchmarks.sheet import Sheet


def run(sheet: Sheet) -> None:
    cases = [{"duration_s": DAY_S, "heater.power_W": each} for each in (0.0, 2.0)]
    ratios = compared(sheet, cases, DAY_S / 2)
    for claim, name, most in (
        ("fast charges take at least 30 % less time than with plain", "fast_charge_s", 0.7),
        ("the SOC's error is lower than with plain", "soc_rmse", 1.0),
    ):
        sheet.at_most(claim, ratios[name], most, f"{ratios[name]:.3f} of plain's")
