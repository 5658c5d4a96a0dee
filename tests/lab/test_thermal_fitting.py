import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cellwright.common.errors import DataError, InputError
from cellwright.design.files import load_design
from cellwright.lab.fitting.thermal import fit_pump, fit_thermal, read_log
from cellwright.plant.thermal.model import PackModel
from tests.support import cellwright, nominal_track, simulated


def test_known_parameters_come_back():
    true, rng = PackModel(alpha=(0.8, 1.1, 0.85, 1.2), loss_W_K=60), np.random.default_rng(0)
    inputs = rng.uniform([20, -3000, 0], [400, 3000, 60], (200, 3))
    battery_degC = [15.0]
    for row in inputs[:-1]:
        step = solve_ivp(lambda _, x, r=row: true.warming_K_s(x, *r, 5), (0, 20), battery_degC[-1:])
        battery_degC.append(step.y[0, -1])
    log = dict(zip(("pump_rad_s", "heater_W", "current_A"), inputs.T, strict=True))
    found = fit_thermal(
        log | {"time_s": 20.0 * np.arange(200), "battery_temp_degC": np.array(battery_degC)}, 5
    )
    assert [*found.alpha, found.loss_W_K] == pytest.approx([*true.alpha, 60], rel=1e-3)


def test_the_pump_curve_comes_back_and_stays_physical():
    speeds = np.linspace(16, 418, 50)
    thesis = [-0.21574, 0, 10.0501, 6.84987]
    assert fit_pump(speeds, np.polyval(thesis[::-1], speeds / 100)) == pytest.approx(
        thesis, abs=1e-4
    )
    curve = fit_pump(speeds, speeds - 100)
    assert np.polyval(curve[::-1], speeds / 100).min() >= 0
    assert min(curve[1:]) >= 0


def test_a_design_fitted_to_a_mismatched_run_loses_its_offset(tmp_path):
    (tmp_path / "log.csv").write_text(
        "".join(simulated(nominal_track(scenario="heating-pe"), "static")[0].to_csv())
    )
    done = cellwright(
        "fit-thermal", tmp_path / "log.csv", "--ambient", 5, "--out", tmp_path / "a.toml"
    )
    assert done.returncode == 0, done.stderr
    design = load_design(tmp_path / "a.toml", {"scenario": "heating-pe", "learning": "off"})
    assert design.settings.model.loss_W_K == pytest.approx(110, rel=0.15)
    assert simulated(design, "static")[1]["rmse_after_3000s_K"] < 0.35


@pytest.mark.parametrize(
    ("row", "words"),
    [("1,2,3,4,nan", "line 2"), ("1,2,3,4,5,6", "line 2"), ("1,2,3,4,5", "must rise")],
)
def test_a_bad_log_is_refused(tmp_path, row, words):
    (tmp_path / "a.csv").write_text(
        "time_s,battery_temp_degC,pump_rad_s,heater_W,current_A" + f"\n{row}" * 30
    )
    with pytest.raises((InputError, DataError), match=words):
        read_log(tmp_path / "a.csv")


def test_a_log_from_a_spreadsheet_reads_right(tmp_path):
    header = "Run 7\nTime (s);Battery temp (°C);Pump (rad/s);Heater (W);Current (A)\n"
    rows = "".join(f"{k};20,5;100;-1.500,0;3\n" for k in range(20))
    (tmp_path / "a.csv").write_text(header + rows + ";;;;\n", encoding="utf-16")
    assert [column[-1] for column in read_log(tmp_path / "a.csv").values()] == [
        19,
        20.5,
        100,
        -1500,
        3,
    ]
