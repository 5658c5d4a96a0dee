import itertools
from contextlib import nullcontext

import casadi as ca
import numpy as np
import pytest

import cellwright as cw
from cellwright.common.information import cramer_rao
from cellwright.design.methods.fisher import information, search
from cellwright.design.methods.fisher.search import Search

OUTPUTS = cw.Output("a", (0, 2000), 0), cw.Output("b", (-0.01, 0.01), 0)
# Two sensors, each of a gain on an input of its own, and a sum of the first input.
GAINS = cw.Model(
    state={"sum": 0},
    sensors={"first": 10, "second": 1e-4},
    advance=lambda state, inputs, gains, sample_s: state + sample_s * inputs[0],
    measure=lambda state, inputs, gains: gains * inputs,
    unknowns={"g": 3, "h": -0.5},
)


def best(**more):
    design = cw.FisherDesign(GAINS, 12, 2, search=cw.FisherSearch(starts=2), **more)
    return Search(design, OUTPUTS, 1).by_ipopt()


def test_gains_are_revealed_best_at_the_ends_of_the_ranges():
    steps = best()
    assert np.abs(steps) == pytest.approx(np.repeat([[2000], [0.01]], 6, axis=1), rel=0.01)
    slopes = information.simulate(GAINS, steps.repeat(2, axis=1), 1)[-1]
    least = np.array([10 / (3 * 2000), 1e-4 / (0.5 * 0.01)]) / np.sqrt(12)
    assert cramer_rao(slopes) == pytest.approx(least, rel=0.01)


def test_a_fixed_mean_goes_into_the_fewest_steps_that_the_limit_allows():
    steps = best(means={"a": 500}, limits=[cw.Limit("first", upper=4500)])
    assert np.sort(steps[0]) == pytest.approx([0, 0, 0, 0, 1500, 1500], abs=15)
    assert steps[0].max() <= 1500


def test_limits_that_cannot_be_kept_are_refused():
    with pytest.raises(cw.InputError, match="No experiment was found"):
        best(means={"a": 500}, limits=[cw.Limit("sum", upper=5000)])


def test_a_limit_holds_between_the_ends_of_a_step():
    lagging = cw.Model(
        state={"outer": 0, "inner": 0},
        sensors={"seen": 1},
        advance=lambda x, u, gain, _: x + 0.5 * ca.vertcat(gain * u[0] - x[0], x[0] - x[1]),
        measure=lambda x, u, gain: x[0],
        unknowns={"gain": 1},
    )
    design = cw.FisherDesign(lagging, 16, 4, [cw.Limit("inner", upper=1000)])
    steps = Search(design, OUTPUTS[:1], 1).by_ipopt()
    inner = information.simulate(lagging, steps.repeat(4, axis=1), 1)[0][1]
    assert 990 < inner.max() <= 1000 + 1e-6


@pytest.mark.parametrize("method", ["by_ipopt", "by_genetics"])
def test_an_interrupted_search_goes_on_from_what_it_had_found(method, tmp_path, monkeypatch):
    design = cw.FisherDesign(GAINS, 12, 2, search=cw.FisherSearch(starts=3, generations=6))
    totals = []

    def searched(stop_after=None):
        def progress(title, total):
            def advance():
                if next(done) == stop_after:
                    raise KeyboardInterrupt

            done = itertools.count(1)
            totals.append(total)
            return nullcontext(advance)

        monkeypatch.setattr(search, "progress", progress)
        return getattr(Search(design, OUTPUTS, 1), method)(folder=tmp_path)

    with pytest.raises(KeyboardInterrupt):
        searched(stop_after=2)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("start-*")}
    steps = searched()
    if method == "by_genetics":
        assert totals == [6, 5] and np.load(tmp_path / "generation.npy")[0, 0] == 6
    else:
        assert len(kept) == 2 and kept == {path: path.stat().st_mtime_ns for path in kept}
        assert np.array_equal(steps, Search(design, OUTPUTS, 1).by_ipopt())
