"""Ctrl-C and SIGTERM at random moments of the long commands, which then resume."""

import os
import shutil
import signal
import time

import numpy as np

from benchmarks.sheet import Sheet
from tests.commands.interrupting import Stop, stopped
from tests.support import COMMAND

_SIGNALS, _LONGEST_S = 50, 2.0
_MOMENTS_S = (0.2, 9.0)
_COMMANDS = {
    "campaign": ("campaign", "charge-stochastic", "--runs=5000"),
    "design": ("design", "charge-model", "--set=seed=7", "--set=tuning.batch=2"),
    "fmea": ("fmea", "charge-model"),
}


def run(sheet: Sheet) -> None:
    rng, rows = np.random.default_rng(int(os.environ.get("FIRST_SEED", 0))), []
    for name, arguments in _COMMANDS.items():
        out, stops = sheet.folder / name, []
        shutil.rmtree(out, ignore_errors=True)
        while len(stops) < _SIGNALS:
            if stop := _signalled([*COMMAND, *arguments, "--out", str(out)], rng):
                stops.append(stop)
            else:
                shutil.rmtree(out)  # its work is done, so it begins again
        kept = sum(x.read_text().count("\n") - 1 for x in out.rglob("*.jsonl"))
        clean = sum(x.status == 130 and not x.left and "Traceback" not in x.said for x in stops)
        times_s = np.percentile([each.took_s for each in stops], [50, 100])
        rows.append([name, clean, *(f"{each:.2f}" for each in times_s), kept])
        sheet.target(f"every signal stops {name} cleanly", clean == _SIGNALS, str(clean))
        sheet.target(f"within {_LONGEST_S:g} s", times_s[1] <= _LONGEST_S, f"{times_s[1]:.2f} s")
    sheet.table(
        ["Command", f"Stopped, of {_SIGNALS}", "Median (s)", "Worst (s)", "Runs kept"], rows
    )


def _signalled(command: list[str], rng: np.random.Generator) -> Stop | None:
    """To the command alone, or to its whole group as a terminal does."""
    due_s = time.monotonic() + rng.uniform(*_MOMENTS_S)
    number, whole_group = (signal.SIGINT, signal.SIGTERM)[rng.integers(2)], rng.random() < 0.5
    return stopped(command, lambda: time.monotonic() >= due_s, number, whole_group)
