"""The exported library in someone else's firmware: its names, its build and its page."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cellwright.codegen import tools
from cellwright.codegen.builder import Toolchain, build_image
from cellwright.codegen.footprint import Footprint
from cellwright.codegen.loader import load
from cellwright.codegen.page import with_page
from cellwright.codegen.tree import assemble, export
from cellwright.common.errors import InputError
from cellwright.design.files import load_design
from cellwright.hil.link.requests import Link, open_port
from cellwright.hil.link.serial_device import SerialDevice
from cellwright.hil.loop import Loop, simulate
from cellwright.hil.targets.process import serving
from tests.firmware import cppcheck
from tests.support import EXAMPLES, job, needs, needs_programs, nominal_track, planted, record

EXAMPLE = EXAMPLES / "two_controllers"
BIG_ENDIAN = needs_programs("powerpc-linux-gnu-gcc", "qemu-ppc")
STEPS = 100


@pytest.fixture(scope="module")
def pair():
    """By prefix: the tree, a line of input for each sample, and its outputs in a process alone."""
    heat = load_design("thermal-track", {"duration_s": 5 * STEPS, "plant.ambient_degC": 19})
    designs = {"heat": (heat, "double"), "charge": (load_design("charge-policy"), "single")}
    found = {}
    for prefix, (design, precision) in designs.items():
        controller = design.controller()
        with load(controller, "static", precision) as loaded:
            samples = record(
                replace(design.experiment(controller), companion=None, parameters={}), loaded
            )[:STEPS]
            loaded.reset()
            outputs = np.array([np.r_[loaded.step(*sample)] for sample in samples])
        lines = [" ".join([prefix, *map(str, np.append(*sample))]) for sample in samples]
        found[prefix] = (
            assemble(controller, "static", precision=precision, prefix=prefix),
            lines,
            outputs,
        )
    return found


def make(folder, pair, *variables):
    shutil.copytree(EXAMPLE, folder)
    for prefix, (tree, *_) in pair.items():
        export(tree, folder / prefix / "firmware")
    tools.run("make", ["make", *variables], folder)
    return folder / "main"


def run(program, eeprom, pair, steps, prefixes=("heat", "charge")):
    lines = "\n".join(pair[prefix][1][k] for k in steps for prefix in prefixes)
    done = subprocess.run(
        [*program, eeprom], input=lines, text=True, capture_output=True, check=True
    )
    rows = [line.split() for line in done.stdout.splitlines()]
    return {p: np.array([row[1:] for row in rows if row[0] == p], float) for p in prefixes}


def assert_close(outputs, expected):
    """The same status, and outputs within 1e-4 of their ranges."""
    assert outputs.shape == expected.shape
    ranges = [0, 403, 8000] if expected.shape[1] == 3 else [0, 20]
    assert np.all(np.abs(outputs - expected) <= 1e-4 * np.array(ranges))


@pytest.fixture(scope="module")
def by_gcc(tmp_path_factory, pair):
    return make(tmp_path_factory.mktemp("gcc") / "example", pair, "CC=gcc")


def test_two_controllers_share_a_program_and_go_on_after_a_restart(by_gcc, pair, tmp_path):
    together = run([by_gcc], tmp_path / "together", pair, range(STEPS))
    for prefix, (_, _, expected) in pair.items():
        alone = run([by_gcc], tmp_path / prefix, pair, range(STEPS), [prefix])
        assert np.array_equal(together[prefix], alone[prefix])
        assert_close(together[prefix], expected)

    run([by_gcc], tmp_path / "saved", pair, range(30))
    restored, afresh = (
        run([by_gcc], tmp_path / name, pair, range(30, STEPS)) for name in ("saved", "empty")
    )
    for prefix in pair:
        assert_close(restored[prefix], together[prefix][30:])
        assert afresh[prefix] != pytest.approx(together[prefix][30:], rel=1e-2)

    for prefix, (tree, *_) in pair.items():
        objects = list((by_gcc.parent / prefix).rglob("*.o"))
        symbols = tools.run("nm", ["nm", "--defined-only", "--extern-only", "-j", *objects])
        names = re.findall(r"^\w+$", symbols, re.MULTILINE)
        assert f"{prefix}_step" in names
        headers = {Path(path).name: text for path, text in tree.files.items() if path[-2:] == ".h"}
        names += [*headers, *re.findall(r"^#define (\w+)", "".join(headers.values()), re.MULTILINE)]
        assert [name for name in names if not name.lower().startswith(f"{prefix}_")] == []


@pytest.mark.slow
@needs_programs("clang")
def test_clang_builds_it_too(pair, tmp_path):
    outputs = run(
        [make(tmp_path / "example", pair, "CC=clang")], tmp_path / "e", pair, range(STEPS)
    )
    for prefix, (_, _, expected) in pair.items():
        assert_close(outputs[prefix], expected)


@pytest.mark.slow
@BIG_ENDIAN
def test_a_big_endian_processor_goes_on_from_a_little_endian_ones_block(by_gcc, pair, tmp_path):
    program = make(tmp_path / "example", pair, "CC=powerpc-linux-gnu-gcc", "LDFLAGS=-static")
    run([by_gcc], tmp_path / "saved", pair, range(30))
    outputs = run(["qemu-ppc", program], tmp_path / "saved", pair, range(30, 40))
    for prefix, (_, _, expected) in pair.items():
        assert_close(outputs[prefix], expected[30:40])


@pytest.mark.slow
@BIG_ENDIAN
def test_the_link_and_the_weights_work_on_a_big_endian_processor():
    design = load_design("tanks", {"duration_s": 40})
    controller = design.controller()
    tree = assemble(controller, "static")
    image = build_image(tree, Toolchain("powerpc-linux-gnu-gcc", flags="-static"))
    with serving(["qemu-ppc", image]) as name, open_port(name, controller.baud) as port:
        device = SerialDevice(
            Link(port, controller.baud), controller, tree.design_hash, "native", 30
        )
        trace = Loop(design.experiment(controller)).run(device, timed=False)
    assert device.link.counts.weight_updates > 0
    expected = simulate(design.experiment(controller), "static")
    assert trace["pump_V"] == pytest.approx(expected["pump_V"], abs=1e-3)


@pytest.mark.parametrize(
    ("target", "name", "keys"),
    [
        # cw_move then meets a local voltage_move.
        pytest.param("qemu-m4", "charge-policy", {"prefix": "voltage"}, marks=needs("qemu-m4")),
        pytest.param(
            "native", "thermal-track", {"prefix": "_X1", "learning": "off"}, marks=pytest.mark.slow
        ),
    ],
)
def test_a_renamed_image_passes(tmp_path, target, name, keys):
    built = job(tmp_path, load_design(name, {"duration_s": 80, "name": "cw_1", **keys}), target)
    assert built.hil()[0].verdict == "pass"
    symbols = tools.run("nm", ["nm", "--defined-only", built.image])
    assert re.findall(r" (?:cw|ocp)_\w+", symbols) == []
    assert any('_DESIGN_NAME "cw_1"' in text for text in built.tree.files.values())


@pytest.mark.parametrize("prefix", ["", "2bms", "a-b", "é", "a\n"])
def test_a_prefix_must_be_an_identifier(prefix):
    with pytest.raises(InputError, match=r"prefix: .* is not a C identifier"):
        nominal_track(prefix=prefix)


def test_the_page_gives_each_signal_and_keeps_text_as_text():
    controller = nominal_track(name="<b>|x\n# y").controller()
    tree = with_page(assemble(controller, "static"), controller, "native", Footprint())
    page = tree.files["README.md"]
    assert page.startswith("# \\<b\\>\\|x \\# y\n")
    assert "| `CW_PREVIEW_CURRENT_A` | A | positive discharges the pack | -2000 to 2000 |" in page
    assert "| `CW_OUTPUT_PUMP_RAD_S` | rad/s | never negative | 15.70796 to 418.879 |" in page
    signals = r"CW_(?:MEASUREMENT|PREVIEW|OUTPUT|PARAMETER|DIAGNOSTIC)_(?!STAGES)\w+"
    assert re.findall(signals, page) == re.findall(signals, tree.files["generated/cw_config.h"])
    calls = set(re.findall(r"(cw_\w+)\(", tree.files["include/cellwright.h"]))
    unlisted = {x.replace("_instance", "") for x in calls if f"{x}(" not in page}
    twins = {x for x in unlisted if f"`{x}(" in page}
    assert unlisted - twins == {"cw_weights_write", "cw_weights_commit"}


def test_a_tree_is_exported_without_its_compiler(tmp_path, monkeypatch):
    built = job(tmp_path, target="qemu-m4")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "arm-none-eabi-gcc was not found" in (built.codegen() / "README.md").read_text()


@needs_programs("cppcheck")
def test_the_misra_check_finds_a_planted_deviation():
    tree = assemble(load_design("charge-policy").controller(), None)
    spoiled = planted(
        tree, "core/crc.c", "    return ~crc;", "    goto end;\nend:\n    return ~crc;"
    )
    [found] = cppcheck.unlisted(cppcheck.findings(spoiled, ["core/crc.c"]))
    assert "misra-c2012-15.1" in found
