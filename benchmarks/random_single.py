"""The 500 random problems in single precision, where the solver may fail but not be wrong."""

from functools import partial

from benchmarks.random_problems import compare_quietly, count_in_each_family
from benchmarks.sheet import Sheet
from tests.firmware.random_judging import ACCURACY


def run(sheet: Sheet) -> None:
    outcomes = count_in_each_family(partial(compare_quietly, "single"), first_seed=2007)
    sheet.table(["Outcome", "Samples"], outcomes.most_common())
    sheet.target(
        "no sample is wrong", not outcomes["wrong"], f"{outcomes['wrong']}, by {ACCURACY['single']}"
    )
    solvable = outcomes.total() - outcomes["both report failure"]
    sheet.say(f"It fails {outcomes['missed']} of the {solvable} samples that either solver solves.")
