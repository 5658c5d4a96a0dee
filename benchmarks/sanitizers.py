"""The random problems run under the address and undefined-behaviour sanitizers, where a finding
ends the run.
"""

from collections import Counter

from benchmarks.random_problems import MEMBERS, count_in_each_family
from benchmarks.sheet import Sheet
from tests.firmware.random_judging import run_sanitized
from tests.firmware.random_problems import Family


def run(sheet: Sheet) -> None:
    counts = count_in_each_family(_count)
    sheet.say(
        f"No finding in {counts['problems']} problems; {counts['solved']} samples were solved."
    )


def _count(seed: int) -> Counter:
    return Counter(problems=MEMBERS, solved=run_sanitized(Family(seed), MEMBERS))
