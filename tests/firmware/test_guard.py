from dataclasses import replace

import numpy as np
import pytest

from cellwright.codegen.controller import Status
from cellwright.codegen.loader import load
from cellwright.codegen.tree import assemble
from cellwright.common.errors import InputError
from tests.support import load_tree, planted

PREVIEW = np.full(200, 20.0)
FULL_FLOW = pytest.approx(418.879, abs=1e-3)


@pytest.fixture(params=["acados", "static"])
def loaded(track, request):
    """Without protection, which would not believe readings that leap about like these."""
    with load(replace(track.controller(), protection=None), request.param) as loaded:
        yield loaded


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e9, 151.0])
def test_a_bad_reading_gives_the_fallback_and_the_next_sample_solves(loaded, bad):
    first = loaded.step([19, 5], PREVIEW)
    for measurements, preview, heater_W in (
        ([bad, 5], PREVIEW, 0),
        ([19, bad], PREVIEW, 4000),
        ([25, 5], np.r_[PREVIEW[1:], 100 * bad], -4000),
    ):
        status, outputs = loaded.step(measurements, preview)
        assert (status, list(outputs)) == (Status.bad_measurement, [FULL_FLOW, heater_W])
        status, outputs = loaded.step([19, 5], PREVIEW)
        assert (status, outputs) == (Status.ok, pytest.approx(first[1], rel=1e-6))


def test_the_operating_limit_is_controlled_and_the_safety_limit_latches(loaded):
    status, outputs = loaded.step([55, 30], PREVIEW)
    assert (status, outputs[1]) == (Status.ok, pytest.approx(-4000, rel=1e-4))
    for battery_degC in (61, 20):
        status, outputs = loaded.step([battery_degC, 30], PREVIEW)
        assert (status, list(outputs)) == (Status.safety_trip, [FULL_FLOW, 0])
    loaded.reset()
    assert loaded.step([20, 30], PREVIEW)[0] == Status.ok


def test_a_failed_solve_or_a_bad_output_never_reaches_the_actuators(track):
    controller = track.controller()
    faults = """
    const double marker = sample->measurements[1];
    results[0] = marker == 1 ? 0.0 / 0.0 : marker == 2 ? 1e4 : results[0];
    return mpc->warm && marker != 3 ?"""
    tree = planted(assemble(controller, "acados"), "parts/mpc.c", "return mpc->warm ?", faults)
    with load_tree(controller, tree) as loaded:
        for marker, cause in ((1, "bad_output"), (2, "bad_output"), (3, "solver_failed")):
            status, outputs = loaded.step([10, marker], PREVIEW)
            assert (status.name, list(outputs)) == (cause, [FULL_FLOW, 4000])
            assert loaded.step([10, 5], PREVIEW)[0] == Status.ok


def test_parameters_change_at_run_time_within_their_range(loaded):
    loaded.set_parameters({"reference_degC": 10.0})
    assert loaded.step([15, 15], PREVIEW)[1][1] < -1000
    with pytest.raises(InputError, match="reference_degC is 90"):
        loaded.set_parameters({"reference_degC": 90.0})
    with pytest.raises(InputError, match="takes 200 preview values"):
        loaded.step([15, 15], PREVIEW[1:])
