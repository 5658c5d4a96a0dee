"""The reader of logs takes one and ten million rows of CSV, each in a process of its own."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.sheet import Sheet, listed
from cellwright.lab.readers.recording import read_recording

_SIZES = (1_000_000, 10_000_000)
_STEP_ROWS = 5000


def run(sheet: Sheet) -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = found = [_measure(Path(folder) / "long.csv", rows) for rows in _SIZES]
    sheet.table(
        ["rows", "file, MB", "processor time, s", "peak memory, MB", "above the interpreter's, MB"],
        (
            [each["rows"], *(f"{each[k]:.1f}" for k in ("file_MB", "took_s", "peak_MB", "net_MB"))]
            for each in found
        ),
    )
    rows = tuple(each["rows"] for each in found)
    sheet.target("every row is read", rows == _SIZES, listed(rows))
    sheet.target("a million rows in 10 s", small["took_s"] < 10, f"{small['took_s']:.1f} s")
    for key, name in (("took_s", "time"), ("peak_MB", "memory"), ("net_MB", "net memory")):
        times = large[key] / small[key]
        sheet.target(
            f"ten times the rows in 12 times the {name}", times <= 12, f"{times:.1f} times"
        )


def _measure(path: Path, rows: int) -> dict[str, float]:
    _write(path, rows)
    command = [sys.executable, "-m", "benchmarks.reading", str(path)]
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return found | {"file_MB": path.stat().st_size / 1e6}


def _write(path: Path, rows: int) -> None:
    """A drive at 10 Hz with decimal commas, a counter that restarts at each step, and a sensor."""
    current_A = np.random.default_rng(0).uniform(-5, 5, _STEP_ROWS // 10).repeat(10)
    rests = [
        f"{i:.5f};{3.7 + i / 20:.5f};{q:.6f};25.1\n".replace(".", ",")
        for i, q in zip(current_A, np.cumsum(current_A) / 36000, strict=True)
    ]
    with path.open("w") as file:
        file.write("Index;Step;Time (s);Current (A);Voltage (V);Capacity (Ah);Temperature (C)\n")
        file.writelines(
            f"{k};{k // _STEP_ROWS};{k // 10},{k % 10};{rests[k % _STEP_ROWS]}" for k in range(rows)
        )


def _peak_MB() -> float:
    """The kernel's count for this program alone: `ru_maxrss` would include its parent's."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


if __name__ == "__main__":
    before_MB, started = _peak_MB(), time.process_time()
    count = len(read_recording(Path(sys.argv[1])).time_s)
    took_s, peak_MB = time.process_time() - started, _peak_MB()
    print(
        json.dumps(
            {"rows": count, "took_s": took_s, "peak_MB": peak_MB, "net_MB": peak_MB - before_MB}
        )
    )
