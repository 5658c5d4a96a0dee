"""cw_save and cw_restore. test_library.py restores in a new process, and on another processor."""

import re
import struct
import zlib

import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.protection.findings import Diagnosis, Tier
from cellwright.codegen.tree import assemble
from cellwright.design.files import load_design
from cellwright.hil.loop import play
from tests.support import load_tree, record


class Saving:
    def __init__(self, name, solver="static", precision="double", duration_s=400, **keys):
        self.design = load_design(name, keys).with_settings(duration_s=duration_s)
        self.controller = self.design.controller()
        self.tree = assemble(self.controller, solver, precision=precision)
        config = self.tree.files["generated/cw_config.h"]
        self.size_bytes = int(re.search(r"CW_SAVED_BYTES (\d+)", config)[1])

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
    later = struct.pack("<I", 2) + block[4:-4]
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


def test_another_designs_block_is_refused_though_it_has_the_same_size(policy):
    other = Saving("charge-policy", **{"protection.trip_V": 0.07})
    assert other.size_bytes == len(policy[1])
    with other.fresh() as loaded:
        assert not loaded.restore(policy[1])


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
