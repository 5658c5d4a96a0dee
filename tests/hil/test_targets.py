"""The emulated targets. `make bench ONLY=targets` runs the whole scenario on each."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from cellwright.common.errors import InputError
from tests.support import (
    NOMINAL,
    cellwright,
    job,
    needs,
    nominal_track,
    planted,
    processes_using,
    result_in,
    simulated,
    trace_in,
)

STEP_CALL = "    const uint8_t status = (uint8_t)cw_step(measurements, preview, outputs);"


def with_step(out, statement, **overrides):
    """A job on qemu-m7 whose timed step runs `statement` first."""
    changed = job(out, nominal_track(duration_s=10, **overrides), "qemu-m7")
    changed.tree = planted(
        changed.tree, "links/serial/requests.c", STEP_CALL, statement + STEP_CALL
    )
    return changed


@needs("qemu-m7")
@pytest.mark.slow
def test_cortex_m7_matches_acados_within_its_memory_and_instruction_limits(tmp_path):
    arguments = (*NOMINAL, "--set", "duration_s=1250", "--target", "qemu-m7", "--out", tmp_path)
    done = cellwright("run", "thermal-track", *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    result, trace = result_in(tmp_path), trace_in(tmp_path)
    expected = simulated(nominal_track(duration_s=1250), "acados")[1]["cost"]
    assert result["metrics"]["cost"] == pytest.approx(expected, rel=1e-3)
    memory = result["memory"]
    assert 0 < memory["stack_used_bytes"] < memory["stack_reserved_bytes"] < memory["ram_bytes"]
    assert memory["ram_bytes"] <= 256 * 1024
    assert result["timing"]["instructions"]["max"] == trace["instructions"].max() <= 10e6
    assert trace["compute_s"] == pytest.approx(trace["instructions"] * 2 / 64e6)
    assert result["timing"]["source"] == "estimated"
    assert "(estimated)" in done.stdout
    assert "measured" not in done.stdout + (tmp_path / "report.html").read_text()
    symbols = subprocess.check_output(["arm-none-eabi-nm", tmp_path / "firmware.elf"], text=True)
    assert "cw_step" in symbols
    assert not re.search(r"alloc|sbrk|\b_?free(_r)?\b", symbols)


@needs("qemu-m7")
def test_the_instruction_count_is_exact(tmp_path):
    counts = []
    for nops in (1, 8):
        with_step(
            tmp_path / str(nops), '__asm volatile("' + "nop\\n" * nops + '");', horizon=5
        ).hil()
        counts.append(trace_in(tmp_path / str(nops))["instructions"])
    assert list(counts[1] - counts[0]) == [7, 7]


@needs("qemu-m7")
@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ('__asm volatile("b .");', "its watchdog expired"),
        ('__asm volatile("udf #0");', "processor exception 3"),
        (
            '__asm volatile("1: push {r0}\\n b 1b");',
            "processor exception 3",
        ),
        ('__asm volatile("str %0, [%0, #512]" : : "r"(0));', "processor exception 3"),
    ],
    ids=["hang", "bad instruction", "stack overflow", "null pointer"],
)
def test_a_fault_on_cortex_m7_is_reported(tmp_path, statement, words):
    result, _ = with_step(tmp_path, statement, horizon=5).hil()
    assert words in result.failures[0]
    assert not processes_using(tmp_path)


@needs("qemu-m7")
def test_a_design_that_is_too_large_fails_to_build_with_both_sizes(tmp_path):
    with pytest.raises(InputError, match=r"needs 9\d\d,\d\d\d bytes of RAM, and 524,288 are"):
        job(tmp_path, nominal_track(horizon=1000), "qemu-m7").build()


@needs("aarch64")
@pytest.mark.parametrize("solver", ["acados", "static"])
def test_the_aarch64_package_runs_after_it_is_moved(tmp_path, solver):
    design = nominal_track(duration_s=50, **{"plant.ambient_degC": 19})
    job(tmp_path / "built", design, "aarch64", solver).build()
    shutil.move(tmp_path / "built/package", tmp_path / "board")
    result, _ = job(tmp_path / "board", design, "aarch64", solver).hil()
    assert (result.verdict, result.timing.source) == ("pass", "estimated")
    expected = simulated(design, "acados")[0]["heater_W"]
    assert np.abs(trace_in(tmp_path / "board")["heater_W"] - expected).max() < 0.1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --target qemu-m7 --solver acados", "cannot use the solver"),
        ("run --target qemu-m7 --port x", "takes no --port"),
        ("run --target nucleo-h743", "pass its serial port"),
        ("flash", "native is not flashed"),
    ],
)
def test_options_that_do_not_fit_the_target_are_refused(tmp_path, arguments, words):
    done = cellwright(*arguments.split(), "thermal-track", "--out", tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True)
