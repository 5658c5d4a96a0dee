"""Runs one study in this process, and records that it finished."""

import importlib
import logging
import sys
import time

from benchmarks.records import Conditions, Record
from benchmarks.sheet import Sheet


def measure(name: str) -> None:
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger("cellwright.common.progress").setLevel(logging.INFO)
    conditions, sheet, began_s = Conditions.now(), Sheet(name), time.monotonic()
    importlib.import_module(f"benchmarks.{name}").run(sheet)
    minutes = (time.monotonic() - began_s) / 60
    Record(conditions=conditions, minutes=minutes, missed=sheet.missed).write(name)


if __name__ == "__main__":
    measure(sys.argv[1])
