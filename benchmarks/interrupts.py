"""`campaign`, `design` and `fmea` each get 50 signals, and then resume.

A signal is Ctrl-C or SIGTERM, to the command alone or to its whole group. Half come at random
moments of the first 6 s, and half within 2 s of the first run that the command records.
"""

import os
import shutil
import signal
import time
from pathlib import Path

import numpy as np

from benchmarks.sheet import Sheet
from tests.commands.interrupting import Stop, stopped
from tests.support import COMMAND

_SIGNALS, _LONGEST_S = 50, 2.0
_STARTING_S, _WORKING_S = (0.2, 6.0), (0.0, 2.0)
_COMMANDS = {
    "campaign": ("campaign", "charge-stochastic", "--runs=5000"),
    "design": ("design", "charge-model", "--set=seed=7", "--set=tuning.batch=2"),
    "fmea": ("fmea", "charge-model"),
}


def run(sheet: Sheet) -> None:
    rng, rows = np.random.default_rng(int(os.environ.get("FIRST_SEED", 0))), []
    for name, arguments in _COMMANDS.items():
        out, stops, gained = sheet.folder / name, [], []
        shutil.rmtree(out, ignore_errors=True)
        while len(stops) < _SIGNALS:
            before, at_work = _recorded(out), len(stops) % 2 == 1
            if stop := _signalled([*COMMAND, *arguments, "--out", str(out)], out, at_work, rng):
                stops.append(stop)
                gained.append(_recorded(out) - before)
            else:
                shutil.rmtree(out)  # its work is done, so it begins again
        clean = sum(x.status == 130 and not x.left and "Traceback" not in x.said for x in stops)
        times_s = np.percentile([each.took_s for each in stops], [50, 100])
        rows.append([name, clean, *(f"{each:.2f}" for each in times_s), sum(gained)])
        sheet.target(f"every signal stops {name} cleanly", clean == _SIGNALS, str(clean))
        sheet.target(f"within {_LONGEST_S:g} s", times_s[1] <= _LONGEST_S, f"{times_s[1]:.2f} s")
        sheet.target("and no finished run is lost", min(gained) >= 0, f"{sum(gained)} kept")
    sheet.table(
        ["Command", f"Stopped, of {_SIGNALS}", "Median (s)", "Worst (s)", "Runs kept"], rows
    )


def _recorded(out: Path) -> int:
    return sum(each.read_text().count("\n") - 1 for each in out.rglob("*.jsonl"))


def _signalled(
    command: list[str], out: Path, at_work: bool, rng: np.random.Generator
) -> Stop | None:
    """To the command alone, or to its whole group as a terminal does. With `at_work`, the moment
    counts from its first new record, since a slow machine may take long to get there."""
    before, delay_s = _recorded(out), rng.uniform(*(_WORKING_S if at_work else _STARTING_S))
    begun_s = time.monotonic()

    def is_due() -> bool:
        nonlocal at_work, begun_s
        if at_work:
            at_work, begun_s = _recorded(out) <= before, time.monotonic()
        return not at_work and time.monotonic() >= begun_s + delay_s

    number, whole_group = (signal.SIGINT, signal.SIGTERM)[rng.integers(2)], rng.random() < 0.5
    return stopped(command, is_due, number, whole_group)
