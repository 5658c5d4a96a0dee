"""Runs studies, stores their figures, and fails if one breaks off or has regressed.

Each has a process of its own, so that one study's memory and failures do not reach the next.
"""

import argparse
import os
import subprocess
import sys

from benchmarks import records
from benchmarks.catalogue import STUDIES, moved_by
from benchmarks.records import Conditions, Record
from benchmarks.sheet import ROOT
from cellwright.common.errors import choices


def main(arguments: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    names, remarks, failures = _chosen(arguments), [], []
    print(f"Studies: {' '.join(names) or 'none'}", flush=True)
    for name in names:
        conditions = Conditions.now()
        records.begin(name, conditions)
        finished = records.is_finished(name)
        print(f"\n# {name}{' is already measured on this code' * finished}\n", flush=True)
        if not finished:
            _run(name)
        if not records.is_finished(name):
            failures.append(f"{name} broke off.")
            continue
        record = Record.read(name, ROOT)
        regressed = STUDIES[name].regressions(record.goals, conditions.usual_cases)
        failures += [f"{name} regressed: {x.claim}. Found: {x.found}" for x in regressed]
        for goal in record.goals:
            if goal.claim in STUDIES[name].known_shortfalls and goal not in regressed:
                state = "now meets a known miss" if goal.met else "has a known miss"
                remarks.append(f"{name} {state}: {goal.claim}. Found: {goal.found}")
        remarks.append(_store(name, record, conditions))
    print("", *remarks, *failures, sep="\n")
    return int(bool(failures))


def _chosen(arguments: list[str]) -> list[str]:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="STUDY", help="by default, every study")
    parser.add_argument("--since", metavar="COMMIT", help="only those that later changes can move")
    given = parser.parse_args(arguments)
    for name in {*given.names} - {*STUDIES}:
        parser.error(f"There is no study {name!r}. {choices(name, STUDIES)}")
    names = given.names or [*STUDIES]
    if not given.since:
        return names
    if (changed := records.changed_since(given.since)) is None:
        parser.error(f"There is no commit {given.since!r} here.")
    moved = moved_by(changed)
    return [name for name in names if name in moved]


def _run(name: str) -> None:
    subprocess.run([sys.executable, "-m", "benchmarks.study", name])


def _store(name: str, record: Record, conditions: Conditions) -> str:
    """A regression is stored too, and the tests then fail until it is mended or marked."""
    why_not = conditions.why_not_stored(name)
    # The code may have been edited just as the study began.
    if why_not or record.commit != conditions.commit:
        return f"{name} is only in {ROOT}, because {why_not or 'the code changed'}."
    record.write(name, records.STORED)
    return f"{name} is stored in benchmarks/results. `make format` puts it into the manual."


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
