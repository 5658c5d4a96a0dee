from dataclasses import replace

import numpy as np
import pytest

from cellwright.lab.fitting.heating import fit_heating
from cellwright.lab.fitting.logs import prepare
from cellwright.lab.fitting.response import Response
from cellwright.lab.fitting.scores import checked, scored
from cellwright.lab.fitting.selection import fit_model
from tests.lab.known_cells import (
    campaign,
    drive,
    logged,
    plain_cell,
    pulses,
    random_cell,
    resistance_errors,
)

TRUE = random_cell(0)


def fitted(*recordings, **options):
    return fit_model([prepare([each]) for each in recordings], **options)


@pytest.fixture(scope="module")
def logs():
    return [prepare([each]) for each in campaign(TRUE, 0)]


@pytest.fixture(scope="module")
def fit(logs):
    return fit_model(logs)


def assert_plain(fit, capacity_Ah=2.0, rel=0.05):
    cell, soc = fit.model.cell(), np.linspace(0.15, 0.95, 9)
    assert [part.kind for part in fit.model.parts] == ["series", "pair"]
    assert cell.capacity_Ah == pytest.approx(capacity_Ah, rel=0.03)
    assert cell.series.at(soc, 0) * capacity_Ah == pytest.approx(0.06, rel=rel)
    assert cell.pairs[0].at(soc, 0) * capacity_Ah == pytest.approx(0.04, rel=rel)
    assert cell.time_constants_s == pytest.approx([20], rel=rel)


def test_a_known_cell_comes_back_whole(logs, fit):
    cell = fit.model.cell()
    assert cell.capacity_Ah == pytest.approx(3, rel=1e-3)
    assert max(resistance_errors(cell, TRUE)) < 0.05
    assert cell.time_constants_s == pytest.approx(TRUE.time_constants_s, rel=0.05)
    assert cell.surface_lags[0].soc_per_A == pytest.approx(TRUE.surface_lags[0].soc_per_A, rel=0.05)
    assert cell.hysteresis.at(0.5) == pytest.approx(TRUE.hysteresis.at(0.5), rel=0.05)
    assert cell.hysteresis.width_soc == pytest.approx(TRUE.hysteresis.width_soc, rel=0.05)
    pairs = zip(logs, fit.samples, strict=True)
    thermal, _ = fit_heating(cell, [scored(cell, log, x, fit.model.soc(x)) for log, x in pairs])
    assert dict(thermal) == pytest.approx(dict(TRUE.thermal), rel=0.05)


@pytest.mark.parametrize("first_soc", [1.0, 0.98, 0.6])
def test_another_log_is_placed_by_its_opening_and_predicted(fit, first_soc):
    log = prepare([logged(TRUE, drive(7, 0.3), first_soc, 10.0)])
    score = checked(fit.model.cell(), log, 5e-4)
    assert score.soc[0] == pytest.approx(first_soc, abs=2e-3)
    assert score.rmse_mV() < 1.5


def test_a_check_takes_nothing_from_the_rest_of_its_log(fit):
    recording = logged(TRUE, drive(7, 0.3), 0.6)
    recording.values["voltage"][100:] += 0.02
    score = checked(fit.model.cell(), prepare([recording]), 5e-4)
    assert (score.soc[0], score.rmse_mV() / 20) == pytest.approx((0.6, 0.97), rel=0.03)


def test_the_fits_voltage_is_the_cells_and_its_slopes_are_true(fit):
    model, samples = fit.model, fit.evidence.samples[::40]
    response, cell = Response(model, samples), model.cell()
    first = fit.samples[1]
    by_cell_V = scored(cell, None, first, model.soc(first)).model_V
    assert Response(model, first).voltage_V == pytest.approx(by_cell_V, abs=1e-4)
    slopes, logs = response.jacobian(), len(model.first_soc)
    for index in range(len(slopes)):
        if not 0 <= index - len(model.open_circuit) < logs:  # these first SOCs are fixed
            moved = Response(model.moved(1e-7 * np.eye(len(slopes))[index]), samples)
            found = (moved.voltage_V - response.voltage_V) / 1e-7
            assert np.abs(found - slopes[index]).sum() <= 0.02 * np.abs(found).sum() + 1e-4


@pytest.mark.parametrize("capacity_Ah", [0.002, 2.0, 280.0])
def test_a_plain_cell_of_any_size_gets_no_more_than_it_has(capacity_Ah):
    assert_plain(fitted(logged(plain_cell(capacity_Ah), pulses())), capacity_Ah)


@pytest.mark.slow
def test_a_pair_that_is_truly_slow_is_not_taken_for_diffusion():
    plain = plain_cell()
    slow = plain.pairs[0].model_copy(update={"time_constant_s": 700.0})
    true = plain.model_copy(update={"pairs": [*plain.pairs, slow]})
    cell = fitted(logged(true, pulses()), logged(true, drive(1), seed=1)).model.cell()
    assert cell.time_constants_s == pytest.approx([20, 700], rel=0.05)
    assert [pair.at(0.5, 0) for pair in cell.pairs] == pytest.approx([0.02, 0.02], rel=0.05)


@pytest.mark.slow
def test_noise_does_not_hide_a_pair_that_is_a_little_slower_than_usual():
    cell = random_cell(202)
    slow = cell.pairs[1].model_copy(update={"time_constant_s": 350.0})
    true = cell.model_copy(update={"pairs": [cell.pairs[0], slow]})
    assert max(resistance_errors(fitted(*campaign(true, 202)).model.cell(), true)) < 0.05


def test_logs_that_overlap_in_part_give_their_joint_capacity():
    cell = plain_cell()
    fit = fitted(logged(cell, pulses(6), 1.0), logged(cell, pulses(5), 0.55, seed=1))
    assert fit.model.frame.capacity_Ah == pytest.approx(2 * (0.45 + 5 * 0.1), rel=0.01)


@pytest.mark.slow
def test_a_log_that_starts_just_short_of_full_is_not_taken_for_full():
    cell = plain_cell()
    fit = fitted(logged(cell, pulses()), logged(cell, drive(1, 0.5), 0.99, seed=1))
    assert fit.model.first_soc == pytest.approx([1, 0.99], abs=0.003)


def test_a_charge_that_is_counted_short_is_not_taken_for_hysteresis():
    recording = logged(
        plain_cell(), [*[(0, 300, 5), (-1, 360, 5)] * 10, (0, 600, 30), (0.5, 6900, 30)]
    )
    recording.values["current"][-230:] *= 0.9
    fit = fitted(replace(recording, charge_Ah=None))
    assert fit.model.charge_error == pytest.approx([0.11], abs=0.02)
    # The tenth of the current that is not logged drops 5 mV, which does look like a gap.
    assert all(np.exp(each.table).max() < 0.003 for each in fit.model.of_kind("hysteresis"))


@pytest.mark.slow
def test_hysteresis_can_be_ruled_out(logs):
    assert not fit_model(logs[:3], hysteresis=False).model.of_kind("hysteresis")
