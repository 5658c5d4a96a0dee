"""`make codegen` and then `make hil` are timed for all designs, from an empty cache."""

import os
import tempfile
import time

from benchmarks.sheet import Sheet
from tests.support import cellwright

_NO_SHORT_CUTS = "ACADOS_SOURCE_DIR", "CMAKE_C_COMPILER_LAUNCHER"


def run(sheet: Sheet) -> None:
    with tempfile.TemporaryDirectory() as folder:
        plain = {name: value for name, value in os.environ.items() if name not in _NO_SHORT_CUTS}
        environment = plain | {"CELLWRIGHT_CACHE": f"{folder}/cache"}
        for step in ("codegen", "run"):
            began_s = time.monotonic()
            done = cellwright(step, "all", "--out", f"{folder}/out", env=environment)
            took_s = time.monotonic() - began_s
            sheet.target(
                f"`cellwright {step} all` succeeds", not done.returncode, f"{took_s:.0f} s"
            )
