"""Runs every benchmark, or those named, and fails if a target is missed."""

import importlib
import logging
import os
import sys

from benchmarks.sheet import Sheet
from cellwright.common.errors import choices

BENCHMARKS = (
    "solvers",
    "general_solvers",
    "scaling",
    "random_problems",
    "random_single",
    "sanitizers",
    "targets",
    "chips",
    "nucleo",
    "imitation",
    "training",
    "residuals",
    "thermal_tracking",
    "thermal_economy",
    "thermal_firmware",
    "mpc_tuning",
    "protocols",
    "fisher",
    "reading",
    "cell_fit",
    "plants",
    "own_cell",
    "robustness",
    "protection",
    "protection_cost",
    "fmea",
    "monitor",
    "monitor_tuning",
    "monitor_logs",
    "real_sensors",
    "fast_charge",
    "fast_charge_limits",
    "fast_charge_cells",
    "fast_charge_firmware",
    "fast_charge_methods",
    "pack_charge",
    "pack_balancing",
    "pack_firmware",
    "fmu",
)


def main(names: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger("cellwright.common.progress").setLevel(logging.INFO)
    for name in set(names) - set(BENCHMARKS):
        sys.exit(f"There is no benchmark {name!r}. {choices(name, BENCHMARKS)}")
    missed = 0
    for name in names or BENCHMARKS:
        sheet = Sheet(name)
        importlib.import_module(f"benchmarks.{name}").run(sheet)
        missed += sheet.missed
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
