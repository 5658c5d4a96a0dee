"""500 random problems against HPIPM and IPOPT, and again under the sanitizers."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.sheet import Sheet
from cellwright.hil.progress import progress
from tests.random_problems import Family, compare, run_sanitized

_FAMILIES = 25
_MEMBERS = 20


def run(sheet: Sheet) -> None:
    first = int(os.environ.get("FIRST_SEED", 0))
    outcomes, solved = Counter(), 0
    with ProcessPoolExecutor() as pool, progress("Families of problems", _FAMILIES) as advance:
        for found, count in pool.map(_study, range(first, first + _FAMILIES)):
            outcomes += found
            solved += count
            advance()
    sheet.table(["Outcome", "Problems"], outcomes.most_common())
    for fault in ("wrong", "missed"):
        sheet.target(f"no problem is {fault}", not outcomes[fault], str(outcomes[fault]))
    sheet.say(
        f"ASan and UBSan found nothing in {2 * outcomes.total()} steps, {solved} of them solved."
    )


def _study(seed: int) -> tuple[Counter, int]:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # acados prints each of its failures
    family = Family(seed)
    return compare(family, _MEMBERS), run_sanitized(family, _MEMBERS)
