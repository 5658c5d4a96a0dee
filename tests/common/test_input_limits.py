"""Files that are built to be costly are refused, and files at the limits are read."""

import json
import re

import pytest

from cellwright.common.errors import InputError
from cellwright.common.toml_files import read_toml
from cellwright.design.files import load_design, parse_overrides
from cellwright.lab.cell_file import read_cell_file
from cellwright.lab.readers.bpx import read_pybamm_cell
from tests.plant.test_pybamm_cells import NEGATIVE, OCP, cell_of, invented, setting

DEEP, LONG = "more than 32 levels deep", "more than 300 digits"
VALUES = {
    "open": ("[" * 100_000, DEEP),
    "lists": ("[" * 40 + "]" * 40, DEEP),
    "tables": ("{a=" * 20_000, DEEP),
    "dotted": ("{" + "a." * 30_000 + "a=1}", DEEP),
    "decimal": ("9" * 5000, LONG),
    "float": ("9" * 400, LONG),
    "hexadecimal": ("0x" + "f" * 5000, LONG),
}
FILES = {name: (f"seed = {text}", words) for name, (text, words) in VALUES.items()} | {
    "key": ("a." * 400_000 + "a = 1", DEEP),
    "quoted": ("""'a.' . "\\"b" .""" * 30_000 + "a = 1", DEEP),
    "header": ("[" + "a." * 30_000 + "a]", DEEP),
    "both": ("[" + "a." * 20 + "a]\n" + "a." * 20 + "a = 1", DEEP),
    "wide": ("".join(f"[a{k}{'.a' * 30}]\n" for k in range(6000)), "150,000 dots"),
    "unknown": ("".join(f"a{k}.b = 1\n" for k in range(30_000)), "more mistakes"),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("read", [load_design, read_cell_file])
def test_a_costly_toml_file_is_refused(tmp_path, read, name):
    text, words = FILES[name]
    (tmp_path / "a.toml").write_text(f'design = "tanks"\n{text}')
    with pytest.raises(InputError, match=words):
        read(tmp_path / "a.toml")


@pytest.mark.parametrize("name", [*VALUES, "key"])
def test_a_costly_set_is_refused(name):
    text, words = VALUES.get(name, ("1", DEEP))
    key = "seed" if name in VALUES else "a." * 30_000 + "a"
    with pytest.raises(InputError, match=words):
        load_design("tanks", parse_overrides([f"{key}={text}"]))


def test_toml_at_the_limit_and_long_lines_of_numbers_and_dots_are_read(tmp_path):
    text = f"{'a.' * 31}a = 1\nsoc = [{'0.5,' * 9999}]  # {'.' * 99} {'[' * 99}"
    (tmp_path / "a.toml").write_text(text)
    assert read_toml(tmp_path / "a.toml", 1)["soc"] == [0.5] * 9999


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("0*9**9**9", "beyond 1e308"),
        ("x + (9**300 * 9**300)**(9**300 * 9**300)", "beyond 1e308"),
        ("exp(x, 9**9**9)", "Invalid Function"),
        ("1 << 10**10", "Invalid Function"),
        ("x + 1/0", "divides by zero"),
        ("(" * 1000 + "x" + ")" * 1000, "brackets more than 20 deep"),
        ("x+" * 4000 + "x", "more than 150 operations"),
        ("x**" * 2000 + "x", "more than 150 operations"),
        ("-" * 4900 + "x", "more than 150 operations"),
        ("x" + " " * 10_000, "longer than 10,000 characters"),
    ],
    ids=lambda each: each[:20],
)
@pytest.mark.parametrize(
    "place", [(NEGATIVE, OCP), ("Electrolyte", "Conductivity [S.m-1]"), ("User-defined", "Own")]
)
def test_a_costly_expression_is_refused_by_name(place, expression, words):
    with pytest.raises(InputError, match=f"{re.escape(' > '.join(place))} .*{words}"):
        cell_of(invented(setting(*place, expression))).completed()


def test_a_tower_on_a_whole_stoichiometry_overflows():
    tower = setting(NEGATIVE, OCP, "**".join(["(x+x)"] * 7))
    with pytest.raises(InputError, match="no finite value at a limit of stoichiometry"):
        cell_of(invented(tower, setting(NEGATIVE, "Maximum stoichiometry", 1))).values()


def test_expressions_at_the_limits_keep_their_values():
    horner = "1 + x * (" * 20 + "1" + ")" * 20
    series = " + ".join(f"x**{k} / 7" for k in range(140))
    for expression, wanted in ((horner, 2), (series, 2 / 7), ("-2**2 - -x", -3.5)):
        values = cell_of(invented(setting(NEGATIVE, OCP, expression))).values()
        assert values[f"{NEGATIVE} {OCP}"](0.5) == pytest.approx(wanted)


def with_own(entries):
    return json.dumps(invented(lambda given: given.update({"User-defined": entries})))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: "[" * 50_000, DEEP),
        (lambda: with_own({"a": 0}).replace('{"a": 0}', '{"a":' * 40 + "0" + "}" * 40), DEEP),
        (lambda: "[" + "[]," * 100_000 + "0]", "more than 100,000 brackets"),
        (lambda: with_own({"a": 10**400}), LONG),
        (lambda: "9" * 100_000, LONG),
        (lambda: with_own({f"a{k}": 0 for k in range(2000)}), "more than 2,000 entries"),
        (lambda: with_own({"a": {"x": [0] * 500_001}}), "more than 500,000 numbers"),
        (lambda: with_own({f"a{k}": "x+" * 99 + "x" for k in range(200)}), "5,000 signs"),
        (lambda: with_own({"a": "x" * 100_000}), "100,000 characters"),
        (lambda: "[" + "0," * 2_000_001 + "0]", "2,000,000 commas"),
    ],
)
def test_a_costly_bpx_file_is_refused(tmp_path, text, words):
    (tmp_path / "cell.json").write_text(text())
    with pytest.raises(InputError, match=words):
        read_pybamm_cell(str(tmp_path / "cell.json"))
