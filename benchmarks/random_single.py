"""The static solver takes 1500 samples of random problems in single precision, where it may fail
but must not be wrong.

A plan is right if it breaks no hard constraint by more than 10⁻⁴ of its scale, and if its cost is
within 10⁻⁴ of the optimum, plus 10⁻⁶ of the first guess's cost. Soft constraints are priced from
10⁻⁶ beyond their bounds.
"""

from functools import partial

from benchmarks.random_problems import compare_quietly, count_in_each_family
from benchmarks.sheet import Sheet


def run(sheet: Sheet) -> None:
    outcomes = count_in_each_family(partial(compare_quietly, "single"), first_seed=2007)
    sheet.table(["Outcome", "Samples"], outcomes.most_common())
    wrong = outcomes["wrong"]
    sheet.at_most("no plan is wrong", wrong, 0, f"{wrong} of {outcomes.total()}")
    solvable = outcomes.total() - outcomes["both report failure"]
    sheet.say(f"It fails {outcomes['missed']} of the {solvable} samples that either solver solves.")
