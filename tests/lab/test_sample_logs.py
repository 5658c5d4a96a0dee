import numpy as np
import pytest

from cellwright import InputError
from cellwright.lab.sample_logs import write_sample_logs
from cellwright.lab.simulated import drive_test
from cellwright.plant.cells.pybamm_cell import PybammCell


def test_a_users_own_log_is_never_overwritten(tmp_path):
    (tmp_path / "drive.csv").write_text("measured")
    with pytest.raises(InputError, match=r"drive\.csv exists already"):
        write_sample_logs(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        write_sample_logs(tmp_path / "drive.csv/logs")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["measured"]


@pytest.mark.slow
def test_a_drive_keeps_the_voltage_limits_and_ends_near_empty():
    cell = PybammCell("OKane2022")
    log = drive_test(cell, np.array([0.5, *[-1.5] * 59]))  # a full cell cannot take that charge
    assert log.values["voltage"].max() < 4.2 + 1e-4
    assert log.charge_Ah[-1] == pytest.approx(-0.85 * cell.capacity_C() / 3600, rel=0.01)
