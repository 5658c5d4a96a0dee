"""Runs one study in this process, and leaves its record in build/bench."""

import importlib
import logging
import sys

from benchmarks.catalogue import STUDIES
from benchmarks.records import Conditions, Record, machine
from benchmarks.sheet import ROOT, Sheet


def measure(name: str) -> None:
    logging.basicConfig(format="%(message)s", level=logging.ERROR)
    logging.getLogger("cellwright.common.progress").setLevel(logging.INFO)
    conditions, sheet = Conditions.now(), Sheet(name)
    importlib.import_module(f"benchmarks.{name}").run(sheet)
    Record(
        format=1,
        commit=conditions.commit,
        command=conditions.command(name),
        machine=machine(),
        blind=STUDIES[name].blind,
        figures=sheet.figures,
        findings=sheet.findings,
    ).write(name, ROOT)


if __name__ == "__main__":
    measure(sys.argv[1])
