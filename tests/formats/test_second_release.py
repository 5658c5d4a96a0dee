"""What the firmware of commit f5d5988 exported, did and saved. The macros and the blocks must hold
in every later release. A trace holds until its design's law or plant is corrected on purpose.

A trace is the first 30 samples of a design's default run, in process with the static solver. A
block was saved five samples before the end of a run, and its JSON file has those samples. The
blocks under changed/ are of designs whose firmware has changed since.
"""

import csv
import json
import zlib
from pathlib import Path

import pytest

from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.episodes import Portable, play_seed
from cellwright.design.files import load_design
from tests.firmware.test_saved_block import Saving
from tests.formats.test_released import assert_macros_kept
from tests.support import NAMED

STORED = Path(__file__).parent / "f5d5988"
DESIGNS = sorted(each.stem for each in (STORED / "macros").iterdir())
VARIES_BY_PROCESSOR = ("qp_iterations",)
IDENTITY = slice(4, 20)


def as_if_exported_here(block, own):
    """The last digits of charge-fast's constants, and so its identity, vary with the BLAS kernel
    of the exporting machine. They did in that release too."""
    content = block[: IDENTITY.start] + own[IDENTITY] + block[IDENTITY.stop : -4]
    return content + zlib.crc32(content).to_bytes(4, "little")


def test_every_released_design_has_its_samples_and_is_still_built_in():
    assert sorted(each.stem for each in (STORED / "traces").iterdir()) == DESIGNS
    assert len({*DESIGNS} & {*BUILT_IN}) == 11


@pytest.mark.parametrize("name", DESIGNS)
def test_each_signal_keeps_its_macro_and_its_number(name):
    assert_macros_kept(STORED / f"macros/{name}.txt")


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_each_design_begins_its_run_as_it_did(name):
    with (STORED / f"traces/{name}.csv").open() as file:
        stored = list(csv.DictReader(file))
    design = load_design(name).with_settings(duration_s=len(stored) * BUILT_IN[name].sample_time_s)
    rows = list(csv.DictReader(play_seed(Portable(design), 0)[2].to_csv()))
    for column in stored[0].keys() - {*VARIES_BY_PROCESSOR}:
        then, now = ([row[column] for row in each] for each in (stored, rows))
        if column not in NAMED:
            then = pytest.approx([*map(float, then)], rel=1e-4, abs=1e-5, nan_ok=True)
            now = [*map(float, now)]
        assert now == then, column


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(each.stem, marks=[] if "monitor" in each.stem else pytest.mark.slow)
        for each in sorted(STORED.glob("saved/*.bin"))
    ],
)
def test_a_saved_block_restores_with_its_estimates_and_its_trip(name):
    case = json.loads((STORED / f"saved/{name}.json").read_text())
    saving = Saving(case["design"], "static", case["precision"], **case["keys"])
    block = (STORED / f"saved/{name}.bin").read_bytes()
    assert len(block) == saving.size_bytes
    with saving.fresh() as loaded:
        if case["design"] == "charge-fast":
            block = as_if_exported_here(block, loaded.save(saving.size_bytes))
        assert loaded.restore(block)
        for sample in case["next_samples"]:
            status, outputs = loaded.step(sample["measurements"])
            assert [status.name, loaded.finding()[1].name] == [
                sample["status"],
                sample["diagnosis"],
            ]
            assert outputs == pytest.approx(sample["outputs"], rel=1e-3, abs=1e-6)
            found = dict(zip(saving.controller.diagnostics, loaded.diagnostics(), strict=True))
            estimates = {each: found[each] for each in sample["estimates"]}
            assert estimates == pytest.approx(sample["estimates"], rel=1e-3, abs=1e-6)


def test_a_monitor_without_ratings_restores_its_block_and_then_offers_less(tmp_path):
    cell = (STORED.parent / "2/cell.toml").read_text().replace("current_max_A = 6.0", "")
    (tmp_path / "cell.toml").write_text(cell)
    saving = Saving("cell-monitor", precision="single", cell=str(tmp_path / "cell.toml"))
    block = (STORED / "changed/unrated-monitor.bin").read_bytes()
    with saving.fresh() as loaded:
        assert loaded.restore(block)
        saved = loaded.save(saving.size_bytes)
        assert saved[IDENTITY] != block[IDENTITY]
        assert saved[IDENTITY.stop : -4] == block[IDENTITY.stop : -4]
        loaded.safe_state()
        offers_A = [loaded.step([3.6, 0.0, 25.0])[1][4] for _ in range(5)]
    assert 0 < max(offers_A) <= 10.1665  # the most at which its logs charged


def test_the_pi_restores_a_block_that_has_fewer_parameters():
    saving = Saving("thermal-track", law="pi")
    block = (STORED / "changed/tripped-pi.bin").read_bytes()
    with saving.fresh() as loaded:
        for damaged in (block[:-1], block[:-5] + bytes([block[-5] ^ 1]) + block[-4:], block[:30]):
            assert not loaded.restore(damaged)
        assert loaded.finding() == (Tier.none, Diagnosis.none)
        assert loaded.restore(block.ljust(saving.size_bytes, b"\xff"))
        assert loaded.finding() == (Tier.trip, Diagnosis.heat_unanswered)
        saved = loaded.save(saving.size_bytes)
    added = IDENTITY.stop + 4 + 4 * 8  # after the trip and the four parameters that it had
    assert saved[IDENTITY.stop : added] == block[IDENTITY.stop : added]
    assert saved[added + 2 * 8 : -4] == block[added:-4]
