"""`make bench ONLY=robustness` gives each design 10,000 steps, with each solver."""

import pytest

from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from tests.firmware.hostile import attack
from tests.support import UNPROTECTED


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "bms"])
def test_hostile_measurements_give_safe_outputs_and_control_resumes(name):
    steps = 300 if name == "charge-stochastic" else 1500  # its failures take 40 iterations each
    counts = attack(load_design(name, UNPROTECTED), "static", steps, seed=0)
    assert not {"bad output", "did not resume"} & set(counts)
    assert counts["ok"] > steps / 10
    assert counts["bad_measurement"] > 0


@pytest.mark.parametrize(
    "name", ["bms", "thermal-track", "charge-model", "charge-fisher", "charge-policy"]
)
def test_protection_trips_on_them_and_its_outputs_stay_in_range(name):
    counts = attack(load_design(name), "static", 1500, seed=0)
    assert not {"bad output", "did not resume"} & set(counts)
    assert counts["safety_trip"] > 0
