"""`bms` lives two weeks in each of 20 home stores, on three LFP circuits, beside `plain`.

[The manual](../bms.md#the-life) describes a life. The stores alternate between two invented cells:
one of 280 Ah, and a small one with a wide hysteresis, which also has a heater. The true cells
differ from the firmware's model. The keys of `plain`'s counter are tuned for each cell on other
lives, and its balancer keeps its usual threshold.
"""

from benchmarks.bms_lives import DAY_S, compared
from benchmarks.sheet import Sheet

_CELLS = {"lfp280": 0.0, "lfp_wide": 1.0}


def run(sheet: Sheet) -> None:
    keys = {"use": "storage", "duration_s": 14 * DAY_S}
    cases = [
        keys | {"cell": f"tests/cases/monitor/{name}.toml", "heater.power_W": heat_W}
        for name, heat_W in _CELLS.items()
    ]
    ratio = compared(sheet, cases, 4 * DAY_S)["soc_rmse"]
    sheet.at_most("the SOC's error is lower than with plain", ratio, 1, f"{ratio:.3f} of plain's")
