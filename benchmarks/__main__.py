"""Runs every study, or those named, and fails if one breaks or misses a target.

Each has a process of its own, so that one study's memory and failures do not reach the next.
"""

import os
import subprocess
import sys

from benchmarks import records
from cellwright.common.errors import choices

# In the order of docs/results.md.
STUDIES = (
    *("fast_charge", "fast_charge_limits", "fast_charge_cells", "fast_charge_firmware"),
    *("fast_charge_methods", "pack_charge", "pack_balancing", "pack_firmware"),
    *("monitor_logs", "monitor_tuning", "monitor", "cell_fit", "reading", "own_cell", "plants"),
    *("thermal_tracking", "thermal_economy", "thermal_firmware"),
    *("fmea", "protection", "protection_cost", "real_sensors"),
    *("chips", "random_single", "nucleo", "targets"),
    *("solvers", "general_solvers", "scaling", "random_problems", "sanitizers"),
    *("thesis", "residuals", "imitation", "training", "mpc_tuning", "protocols", "fisher"),
    *("references", "examples", "fmu", "robustness", "interrupts", "workflow"),
)


def main(names: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    for name in set(names) - set(STUDIES):
        sys.exit(f"There is no study {name!r}. {choices(name, STUDIES)}")
    conditions, troubles = records.Conditions.now(), []
    for name in names or STUDIES:
        if records.finished(name, conditions):
            print(f"{name} is already measured on this code.", flush=True)
        else:
            records.begin(name, conditions)
            subprocess.run([sys.executable, "-m", "benchmarks.study", name])
        record = records.record_of(name)
        if record is None or record.minutes is None:
            troubles.append(f"{name} broke off.")
        else:
            troubles += [f"{name} missed: {each}" for each in record.missed]
        index = records.write_index(STUDIES)
    print("", *troubles, f"Results: {index}", sep="\n")
    return int(bool(troubles))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
