"""cw_save and cw_restore. test_library.py restores in a new process, and on another processor."""

import ctypes
import mmap
import re
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cellwright as cw
from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.codegen.tree import assemble
from cellwright.design.files import load_design
from cellwright.hil.loop import play
from tests.firmware.protection_stage import obedient
from tests.support import load_tree, record

STORED_CELL = Path(__file__).parents[1] / "formats/2/cell.toml"
WHOSE = "own", "other battery", "other design", "unreadable"
ALL = {"learned", "charge", "parameters"}
CAPACITY = 2  # among the monitor's outputs


class Saving:
    def __init__(self, name, /, solver="static", precision="double", duration_s=400, **keys):
        self.design = load_design(name, keys).with_settings(duration_s=duration_s)
        self.controller = self.design.controller()
        self.tree = assemble(self.controller, solver, precision=precision)
        config = self.tree.files["generated/cw_config.h"]
        self.size_bytes, self.learned_bytes = (
            int(re.search(rf"CW_{kind}_BYTES (\d+)", config)[1]) for kind in ("SAVED", "LEARNED")
        )

    def found(self, loaded, name):
        return loaded.diagnostics()[self.controller.diagnostics.index(name)]

    def fresh(self):
        return load_tree(self.controller, self.tree)

    def samples(self, loaded):
        return record(self.design.experiment(self.controller), loaded)


@pytest.fixture(scope="module")
def policy():
    saving = Saving("charge-policy")
    with saving.fresh() as loaded:
        saving.samples(loaded)
        return saving, loaded.save(saving.size_bytes)


@pytest.mark.parametrize(
    ("name", "solver", "precision", "duration_s"),
    [
        ("charge-policy", None, "single", 2000),
        ("cell-monitor", None, "single", 300),
        ("charge-fisher", "static", "double", 300),
        pytest.param("charge-fast", "static", "double", 900, marks=pytest.mark.slow),
        pytest.param("charge-fisher", "static", "single", 300, marks=pytest.mark.slow),
        pytest.param("charge-model", "acados", "double", 300, marks=pytest.mark.slow),
        pytest.param("charge-steps", None, "double", 60, marks=pytest.mark.slow),
    ],
)
def test_a_restored_controller_goes_on_as_one_that_never_stopped(
    name, solver, precision, duration_s
):
    saving = Saving(name, solver, precision, duration_s=duration_s)
    with saving.fresh() as steady, saving.fresh() as restored:
        samples = saving.samples(steady)
        steady.reset()
        for k, sample in enumerate(samples):
            if k % 10 == 3:
                block = steady.save(saving.size_bytes)
                restored.reset()
                assert restored.restore(block)
                assert restored.save(saving.size_bytes) == block
            status, outputs = steady.step(*sample)
            if k >= 3:
                assert restored.step(*sample) == (status, pytest.approx(outputs, abs=5e-3))
                assert restored.diagnostics()[2:] == pytest.approx(
                    steady.diagnostics()[2:], rel=1e-3, abs=5e-3
                )


@pytest.mark.slow
def test_learned_weights_and_parameters_are_restored():
    saving, features = Saving("tanks", duration_s=40), [0.1, 0.2, 0.3]
    with saving.fresh() as learned, saving.fresh() as restored:
        play(saving.design.experiment(saving.controller), learned)
        learned.set_parameters({"reference_m": 0.4})
        assert restored.restore(learned.save(saving.size_bytes))
        values = learned.network(features, 2)[0]
        assert values.all()
        assert np.array_equal(restored.network(features, 2)[0], values)
        assert restored.step([0.4, 0.4])[1] == pytest.approx(learned.step([0.4, 0.4])[1], abs=1e-4)


def test_a_damaged_block_is_refused_and_changes_nothing(policy):
    saving, block = policy
    assert struct.unpack("<I", block[-4:]) == (zlib.crc32(block[:-4]),)
    later = struct.pack("<I", 3) + block[4:-4]
    flipped = [
        block[:i] + bytes([block[i] ^ 1 << i % 8]) + block[i + 1 :] for i in range(len(block))
    ]
    erased = [b"", block[:-1], bytes(len(block)), b"\xff" * len(block)]
    with saving.fresh() as loaded:
        before = loaded.save(saving.size_bytes)
        for each in (*flipped, *erased, later + struct.pack("<I", zlib.crc32(later))):
            assert not loaded.restore(each)
        assert loaded.save(saving.size_bytes) == before != block
        assert loaded.save(saving.size_bytes - 1) is None
        assert loaded.restore(block + b"\xff" * 9), "the rest of a page of flash"


def sealed(content):
    return content + struct.pack("<I", zlib.crc32(content))


def records_of(block):
    """As the manual gives the format: (tag, bytes of a value, the values' bytes)."""
    at, found = 20, []
    while at + 8 <= len(block) - 4 and block[at + 7]:
        tag, count = struct.unpack_from("<II", block, at)
        end = at + 8 + (count & 0xFFFFFF) * block[at + 7]
        found.append((tag, block[at + 7], block[at + 8 : end]))
        at = end
    return found


def block_of(records, like):
    body = b"".join(
        struct.pack("<II", tag, len(values) // size | size << 24) + values
        for tag, size, values in records
    )
    return sealed(like[:4] + struct.pack("<I", len(body) + 24) + like[8:20] + body)


def said(restored):
    kinds = ("trip", "learned", "charge", "parameters")
    return WHOSE[restored.block], {each for each in kinds if getattr(restored, each)}


def test_a_later_releases_records_are_passed_over_in_any_order(policy):
    saving, block = policy
    records = [(0xC0FFEE, 8, bytes(24)), *reversed(records_of(block)), (0xBEEF, 2, bytes(6))]
    with saving.fresh() as loaded:
        assert said(loaded.restored(block_of(records, block))) == ("own", ALL)
        assert loaded.save(saving.size_bytes) == block


def test_a_part_takes_all_its_records_of_a_lifetime_or_none(policy):
    saving, block = policy
    records = records_of(block)
    biggest = max(records, key=lambda each: len(each[2]))  # a covariance of protection's
    with saving.fresh() as loaded:
        for wrong in ([], [(*biggest[:2], biggest[2][:-8])], [(biggest[0], 2, biggest[2][:50])]):
            changed = [each for each in records if each != biggest] + wrong
            loaded.reset()
            assert said(loaded.restored(block_of(changed, block))) == ("own", ALL - {"charge"})
            taken = records_of(loaded.save(saving.size_bytes))
            assert taken[records.index(biggest) - 1] != records[records.index(biggest) - 1]


@pytest.mark.parametrize("seed", range(3))
def test_records_with_any_lengths_are_never_read_beyond_the_block(policy, seed):
    """The block ends where a page that may not be read begins."""
    (saving, block), rng = policy, np.random.default_rng(seed)
    room = mmap.mmap(-1, 2 * mmap.PAGESIZE)
    start = ctypes.addressof(ctypes.c_char.from_buffer(room))
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(start + mmap.PAGESIZE), 1, 0) == 0
    with saving.fresh() as loaded:
        restore = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_size_t, ctypes.c_size_t)(
            loaded.address_of("cw_restore")
        )
        for _ in range(300):
            content = bytearray(block[: rng.integers(20, len(block) - 4)])
            for at in rng.integers(20, len(content), 8) if len(content) > 20 else ():
                content[at] = rng.integers(256)
            content[4:8] = struct.pack("<I", len(content) + 4)
            spoiled = sealed(bytes(content))
            room[mmap.PAGESIZE - len(spoiled) : mmap.PAGESIZE] = spoiled
            assert restore(start + mmap.PAGESIZE - len(spoiled), len(spoiled))


@pytest.fixture(scope="module")
def monitor():
    """It has learned that its cell is not the nominal one, and has then been tripped."""
    saving = Saving("cell-monitor", None, "single", duration_s=2500)
    with saving.fresh() as loaded:
        *_, sample = saving.samples(loaded)
        outputs, untripped = loaded.step(*sample)[1], loaded.save(saving.size_bytes)
        loaded.trip(Diagnosis.voltage_stuck)
        return saving, sample, outputs, untripped, loaded.save(saving.size_bytes)


@pytest.mark.parametrize("precision", ["single", pytest.param("double", marks=pytest.mark.slow)])
def test_a_monitor_with_other_limits_has_the_capacity_and_the_trip(monitor, precision):
    _, sample, outputs, _, block = monitor
    keys = {"limits.voltage_max_V": 4.1, "limits.discharge_max_A": 2, "protection.warn_V": 0.005}
    other = Saving("cell-monitor", None, precision, name="renamed", **keys)
    with other.fresh() as loaded:
        new_Ah = loaded.step(*sample)[1][CAPACITY]
        assert abs(new_Ah - outputs[CAPACITY]) > 0.01
        loaded.reset()
        assert said(loaded.restored(block)) == ("own", ALL | {"trip"})
        assert loaded.step(*sample)[0] == Status.safety_trip
        assert loaded.finding() == (Tier.trip, Diagnosis.voltage_stuck)
        loaded.clear_trip()
        status, found = loaded.step(*sample)
        assert (status, found[CAPACITY]) == (Status.ok, pytest.approx(outputs[CAPACITY], abs=1e-3))
        assert found[-1] <= 2
        if precision == "double":
            with monitor[0].fresh() as single:
                assert said(single.restored(loaded.save(other.size_bytes))) == ("own", ALL)
                assert single.step(*sample)[1][CAPACITY] == pytest.approx(found[CAPACITY], abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [{"series": 4}, pytest.param({"cell": str(STORED_CELL)}, marks=pytest.mark.slow)],
    ids=str,
)
def test_another_battery_takes_the_trip_and_no_estimate(monitor, keys):
    *_, untripped, tripped = monitor
    other = Saving("cell-monitor", None, "single", **keys)
    with other.fresh() as loaded:
        before = loaded.save(other.size_bytes)
        assert not loaded.restore(untripped)
        assert loaded.save(other.size_bytes) == before
        assert said(loaded.restored(tripped)) == ("other battery", {"trip"})
        assert loaded.finding() == (Tier.trip, Diagnosis.voltage_stuck)
        assert records_of(loaded.save(other.size_bytes)) == records_of(before)


def test_another_designs_block_is_refused_with_its_trip(policy, monitor):
    with policy[0].fresh() as loaded:
        assert said(loaded.restored(monitor[-1])) == ("other design", set())
        assert not loaded.restore(monitor[-1])
        assert loaded.finding() == (Tier.none, Diagnosis.none)


def test_a_setting_outlasts_new_firmware_and_a_tuned_parameter_does_not():
    def firmware(tuned_W=1.0, **changes):
        outputs = cw.Output("setting", (0, 9), 1), cw.Output("tuned", (0, 9), 0)
        controller = obedient(["x"], outputs, None).starting_with({"tuned": tuned_W})
        setting, tuned = controller.parameters
        return load(replace(controller, parameters=(replace(setting, **changes), tuned)), None)

    with firmware() as old:
        old.set_parameters({"setting": 5, "tuned": 6})
        block = old.save(200)
    for new, expected in (
        (firmware(), [5, 6]),
        (firmware(range=(0, 8)), [5, 1]),
        (firmware(tuned_W=2), [5, 2]),
        (firmware(range=(0, 4)), [1, 1]),
        (firmware(initial=3), [3, 1]),
    ):
        with new:
            assert new.restored(block).parameters == (expected == [5, 6])
            assert list(new.step([0])[1]) == expected


def test_a_trip_is_restored_and_an_older_block_does_not_clear_it(policy):
    saving, older = policy
    with saving.fresh() as tripped, saving.fresh() as restored:
        sample = saving.samples(tripped)[0]
        tripped.trip(Diagnosis.voltage_stuck)
        for block in (tripped.save(saving.size_bytes), older):
            assert restored.restore(block)
            assert restored.step(*sample)[0] == Status.safety_trip
            assert restored.finding() == (Tier.trip, Diagnosis.voltage_stuck)


def test_after_a_power_cycle_a_cell_that_has_rested_is_charged_on(policy):
    saving, block = policy
    experiment = saving.design.experiment(saving.controller)
    plant = experiment.plant
    with saving.fresh() as loaded:
        play(experiment, loaded)
        plant.advance({"current_A": 0.0}, 600)
        loaded.reset()
        assert loaded.restore(block)
        loaded.safe_state()
        for _ in range(10):
            status, [current_A] = loaded.step(
                [plant.measure()[each.name] for each in saving.controller.measurements]
            )
            plant.advance({"current_A": current_A}, saving.controller.sample_time_s)
        assert (status, current_A > 1) == (Status.ok, True)


def test_a_value_in_the_other_precision_is_the_nearest_toward_zero():
    rng = np.random.default_rng(0)
    values = rng.normal(size=200) * 10.0 ** rng.uniform(-37, 37, 200)
    values = np.r_[values, 0, 1e-60, 1e60, -1e60, np.inf, np.nan]
    state = {"kept": cw.State(lifetime="life", size=len(values))}
    keeper = cw.Part("keeper", 5, lambda kept: {"kept": kept, "y": 0}, state=state)
    controller = replace(
        obedient(["x"], (cw.Output("y", (0, 1), 0),), None), law=cw.System([keeper])
    )
    with load(controller, None, "single") as single, load(controller, None) as double:
        block = double.save(9000, learned_only=True)
        tag = records_of(block)[-1][0]
        assert single.restore(block_of([(tag, 8, values.tobytes())], block))
        block = single.save(9000, learned_only=True)
        assert double.restore(block)
        narrow = np.frombuffer(records_of(block)[-1][2], np.float32)
        wide = np.frombuffer(records_of(double.save(9000, learned_only=True))[-1][2])
    shares = narrow[:200] / values[:200]
    assert np.all((shares > 1 - 2.0**-23) & (shares <= 1))
    largest = np.finfo(np.float32).max
    np.testing.assert_array_equal(narrow[200:], [0, 0, largest, -largest, np.inf, np.nan])
    np.testing.assert_array_equal(wide, narrow)
