"""ACADOS_SOURCE_DIR. With it set, the whole suite runs on that acados; here the wheel stands in."""

import os

import pytest

from cellwright.codegen.acados import installation, wheel
from cellwright.common.errors import InputError, ToolError
from tests.support import cellwright


@pytest.mark.slow
def test_an_acados_in_the_layout_of_its_repository_is_used(tmp_path, monkeypatch):
    mine, unpacked = tmp_path / "my é acados", wheel.provision()
    (mine / "interfaces/acados_template").mkdir(parents=True)
    (mine / "interfaces/acados_template/acados_template").symlink_to(unpacked / "acados_template")
    for part in (unpacked / "install").iterdir():
        (mine / part.name).symlink_to(part)
    monkeypatch.setenv("ACADOS_SOURCE_DIR", str(mine))
    done = cellwright(
        "run", "tanks", "--set", "learning=off", "--set", "duration_s=5", "--out", tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert os.fsencode(mine) in (tmp_path / "firmware.elf").read_bytes()
    assert f"{mine}, your own" in cellwright("doctor").stdout
    with pytest.raises(InputError, match="not for riscv64"):
        installation.find("riscv64")


def test_a_folder_without_acados_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("ACADOS_SOURCE_DIR", str(tmp_path))
    with pytest.raises(ToolError, match=r"which lacks .*lib/libacados\.so"):
        installation.find()
