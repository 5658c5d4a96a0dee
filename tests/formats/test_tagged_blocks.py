"""Saved blocks of format 2, which every later release must restore. They hold the tags of each
design's fields and the identity of each kind of cell.

Each was saved after 30 samples of its design's run, and then a trip for `voltage_stuck`.
"""

from pathlib import Path

import pytest

from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.design.catalogue import BUILT_IN
from tests.firmware.test_saved_block import STORED_CELL, Saving, records_of, said
from tests.formats.test_second_release import DESIGNS

STORED = Path(__file__).parent / "2/saved"
CASES = {name: (name, "double", {}) for name in DESIGNS} | {
    "monitor-single": ("cell-monitor", "single", {}),
    "monitor-own-cell": ("cell-monitor", "single", {"cell": str(STORED_CELL)}),
    "monitor-pack": ("cell-monitor", "double", {"series": 4, "balancing.rule": "charge"}),
}


def saving_of(case):
    name, precision, keys = CASES[case]
    return Saving(name, "static", precision, 30 * BUILT_IN[name].sample_time_s, **keys)


@pytest.mark.parametrize(
    "case",
    [pytest.param(x, marks=[] if x == "monitor-single" else pytest.mark.slow) for x in CASES],
)
def test_a_block_gives_back_its_trip_and_all_its_records(case):
    saving, block = saving_of(case), (STORED / f"{case}.bin").read_bytes()
    with saving.fresh() as loaded:
        whose, kinds = said(loaded.restored(block))
        assert (whose, kinds >= {"trip", "learned", "charge"}) == ("own", True)
        assert loaded.finding() == (Tier.trip, Diagnosis.voltage_stuck)
        lost = {*records_of(block)} - {*records_of(loaded.save(saving.size_bytes))}
    assert len(lost) <= sum(each.tuned for each in saving.controller.parameters)
