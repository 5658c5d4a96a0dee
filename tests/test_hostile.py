"""`make bench ONLY=robustness` does the same with acados, and with other seeds."""

import pytest

from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import load_design
from tests.hostile import attack


@pytest.mark.parametrize("name", BUILT_IN)
def test_hostile_measurements_give_safe_outputs_and_control_resumes(name):
    counts = attack(load_design(name), "static", 10_000, seed=0)
    print(name, dict(counts))
    assert not {"bad output", "did not resume"} & set(counts)
    assert counts["ok"] + counts["outside_domain"] > 5000
    assert min(counts["bad_measurement"], counts["safety_trip"]) > 0
