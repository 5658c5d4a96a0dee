"""`make bench ONLY=robustness` gives each design 10,000 steps, with each solver."""

import pytest

from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from tests.hostile import attack


@pytest.mark.parametrize("name", BUILT_IN)
def test_hostile_measurements_give_safe_outputs_and_control_resumes(name):
    steps = 300 if name == "charge-stochastic" else 1500  # its failures take 40 iterations each
    counts = attack(load_design(name), "static", steps, seed=0)
    assert not {"bad output", "did not resume"} & set(counts)
    assert counts["ok"] > steps / 10
    assert counts["bad_measurement"] > 0
