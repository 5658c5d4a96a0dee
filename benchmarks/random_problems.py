"""The static solver takes 500 random problems of up to 48 states, against HPIPM and IPOPT.

They are sparse and dense, with tables, equalities, terminal constraints and rates, and some are
singular, badly scaled or infeasible. Each is solved cold and then twice warm, which makes 1500
samples.
"""

import os
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.sheet import Sheet
from cellwright.common.progress import progress
from tests.firmware.random_judging import compare
from tests.firmware.random_problems import Family
from tests.support import without_c_output

_FAMILIES = 25
MEMBERS = 20


def run(sheet: Sheet) -> None:
    outcomes = count_in_each_family(partial(compare_quietly, "double"))
    sheet.table(["Outcome", "Samples"], outcomes.most_common())
    for fault in ("wrong", "missed"):
        sheet.target(f"no sample is {fault}", not outcomes[fault], str(outcomes[fault]))


def count_in_each_family(study: Callable[[int], Counter], first_seed: int = 1000) -> Counter:
    first, counts = int(os.environ.get("FIRST_SEED", first_seed)), Counter()
    with ProcessPoolExecutor() as pool, progress("Families of problems", _FAMILIES) as advance:
        for found in pool.map(study, range(first, first + _FAMILIES)):
            counts += found
            advance()
    return counts


def compare_quietly(precision: str, seed: int) -> Counter:
    with without_c_output():
        return compare(Family(seed), MEMBERS, precision)
