"""What the firmware of commit f5d5988 exported, did and saved. The macros and the blocks must hold
in every later release. A trace holds until its design's law or plant is corrected on purpose.

A trace is the first 30 samples of a design's default run, in process with the static solver. A
block was saved five samples before the end of a run, and its JSON file has those samples. The
blocks under changed/ are of designs whose firmware has changed since.
"""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.codegen.tree import assemble
from cellwright.common.errors import InputError
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.episodes import Portable, play_seed
from cellwright.design.files import load_design
from tests.firmware.test_saved_block import ALL, Saving, records_of, said, sealed
from tests.formats.test_released import assert_macros_kept
from tests.support import NAMED

STORED = Path(__file__).parent / "f5d5988"
DESIGNS = sorted(each.stem for each in (STORED / "macros").iterdir())
VARIES_BY_PROCESSOR = ("qp_iterations",)
# The monitor's band and offers were corrected. Its SOC, capacity and resistance carry over.
CORRECTED, LEARNED, CORRECTED_REL = "cell-monitor", [0, 2, 3], 0.01
IDENTITY = slice(4, 20)


def test_every_released_design_has_its_samples_and_is_still_built_in():
    assert sorted(each.stem for each in (STORED / "traces").iterdir()) == DESIGNS
    assert len({*DESIGNS} & {*BUILT_IN}) == 11


@pytest.mark.parametrize("name", DESIGNS)
def test_each_signal_keeps_its_macro_and_its_number(name):
    assert_macros_kept(STORED / f"macros/{name}.txt")


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({*DESIGNS} - {CORRECTED, "charge-fast"}))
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
    assert len(block) <= saving.size_bytes, "which is all that a program reads from its flash"
    held, rel = (LEARNED, CORRECTED_REL) if case["design"] == CORRECTED else (slice(None), 1e-3)
    with saving.fresh() as loaded:
        whose, kinds = said(loaded.restored(block))
        assert (whose, kinds >= {"learned", "charge"}) == ("own", True)
        for sample in case["next_samples"]:
            status, outputs = loaded.step(sample["measurements"])
            assert [status.name, loaded.finding()[1].name] == [
                sample["status"],
                sample["diagnosis"],
            ]
            assert outputs[held] == pytest.approx(np.array(sample["outputs"])[held], rel, 1e-6)
            found = dict(zip(saving.controller.diagnostics, loaded.diagnostics(), strict=True))
            estimates = {each: found[each] for each in sample["estimates"]}
            assert estimates == pytest.approx(sample["estimates"], rel, 1e-6)


def test_a_monitor_with_other_limits_takes_the_default_ones_block():
    case = json.loads((STORED / "saved/monitor-single.json").read_text())["next_samples"][0]
    keys = {"limits.voltage_max_V": 4.1, "limits.discharge_max_A": 2, "protection.warn_V": 0.005}
    with Saving("cell-monitor", None, "single", name="renamed", **keys).fresh() as loaded:
        assert loaded.restore((STORED / "saved/monitor-single.bin").read_bytes())
        assert loaded.step(case["measurements"])[1][LEARNED] == pytest.approx(
            np.array(case["outputs"])[LEARNED], CORRECTED_REL
        )


def test_the_block_of_a_users_own_cell_restores_once_its_identity_is_named(tmp_path):
    cell = (STORED.parent / "2/cell.toml").read_text().replace("current_max_A = 6.0", "")
    (tmp_path / "cell.toml").write_text(cell)
    block = (STORED / "changed/unrated-monitor.bin").read_bytes()
    keys = {"precision": "single", "cell": str(tmp_path / "cell.toml")}
    unnamed, named, in_hexadecimal = (
        Saving("cell-monitor", **keys, former_identity=each)
        for each in (None, list(block[IDENTITY]), block[IDENTITY].hex(" ").upper())
    )
    assert named.tree.key == in_hexadecimal.tree.key
    with unnamed.fresh() as loaded:
        assert said(loaded.restored(block)) == ("other battery", set())
        assert not loaded.restore((STORED / "saved/monitor-single.bin").read_bytes())
        tripped = block[: IDENTITY.stop] + bytes([Diagnosis.voltage_stuck]) + block[21:-4]
        assert said(loaded.restored(sealed(tripped))) == ("other battery", {"trip"})
    with named.fresh() as loaded:
        assert said(loaded.restored(block)) == ("own", ALL)
        values = b"".join(each[2] for each in records_of(loaded.save(named.size_bytes)))
        words = iter(np.frombuffer(values, np.uint32))  # the fields that were added lie between
        assert all(
            each in words for each in np.frombuffer(block[IDENTITY.stop + 4 : -4], np.uint32)
        )
        loaded.safe_state()
        offers_A = [loaded.step([3.6, 0.0, 25.0])[1][4] for _ in range(5)]
    assert 0 < max(offers_A) <= 10.1665  # the most at which its logs charged


@pytest.mark.parametrize("given", ["abc", "g" * 32, [1] * 15, [256] * 16, 12, [0.5] * 16])
def test_what_is_no_identity_is_refused(given):
    with pytest.raises(InputError, match=r"former_identity.*16 numbers"):
        load_design("cell-monitor", {"former_identity": given})


def test_the_pi_restores_a_block_that_has_fewer_parameters():
    saving = Saving("thermal-track", law="pi")
    block = (STORED / "changed/tripped-pi.bin").read_bytes()
    with saving.fresh() as loaded:
        tuned = records_of(loaded.save(saving.size_bytes))[1:6]
        for damaged in (block[:-1], block[:-5] + bytes([block[-5] ^ 1]) + block[-4:], block[:30]):
            assert not loaded.restore(damaged)
        assert loaded.finding() == (Tier.none, Diagnosis.none)
        assert loaded.restore(block.ljust(saving.size_bytes, b"\xff"))
        assert loaded.finding() == (Tier.trip, Diagnosis.heat_unanswered)
        records = records_of(loaded.save(saving.size_bytes))
    first = IDENTITY.stop + 4
    assert (records[0][2], records[1:6]) == (block[first : first + 8], tuned)
    assert b"".join(each[2] for each in records[6:]) == block[first + 4 * 8 : -4]


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[] if x == "cell-monitor" else pytest.mark.slow) for x in DESIGNS],
)
def test_each_default_design_knows_the_blocks_of_its_released_firmware(name):
    """The table has the lengths that the release gave, so this holds each design's fields to it."""
    controller = load_design(name).controller()
    for precision in ("single", "double"):
        state = assemble(controller, "static", precision=precision).files["generated/cw_state.h"]
        assert "#define CW_NUM_FORMERS 0" not in state
