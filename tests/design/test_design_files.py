import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwright.common.errors import DataError, InputError
from cellwright.common.sections import keys
from cellwright.design.catalogue import BUILT_IN
from cellwright.design.files import find_design, load_design, parse_overrides
from cellwright.design.starter import write_starter
from tests.support import cellwright

TEXT = 'design = "thermal-track"\nname = "Kälte"\nseed = 3\n[limits]\nheater_max_W = 2000\n'


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("horizn=3", "unknown key 'horizn'. Did you mean 'horizon'?"),
        ("heater_max_W=3", "Did you mean 'limits.heater_max_W'?"),
        ("horizon=2.5", "horizon is 2.5, but it should be a valid integer"),
        ("horizon=0", "horizon is 0, but it should be greater than or equal to 1"),
        ("seed=true", "seed is True"),
        ("budget_s=nan", "budget_s is nan"),
        ("scenario=heatng", "Did you mean 'heating'?"),
        ("limits=3", "limits is a table"),
        ("limits.battery_min_degC=60", "battery_min_degC must be below battery_max_degC"),
        ("control.reference_degC=70", "control.reference_degC must lie between"),
        ("seed", "--set takes KEY=VALUE"),
    ],
)
def test_a_mistake_is_named(assignment, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_design("thermal-track", parse_overrides([assignment]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_text(TEXT, encoding=encoding, newline=newline)
    design = load_design(tmp_path / "a.toml", {"seed": 4})
    assert (design.name, design.settings.seed) == ("Kälte", 4)
    assert design.settings.limits.heater_max_W == 2000


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT.encode("latin-1"), "line 2, is not UTF-8"),
        (b"seed = ", "not valid TOML"),
        (b"", "must say which design"),
        (b"format = 99", "Upgrade Cellwright"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, words):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_design(tmp_path / "a.toml")


@pytest.mark.parametrize("name", BUILT_IN)
@given(st.data(), st.one_of(st.floats(), st.integers(), st.text(), st.lists(st.floats())))
def test_any_value_is_taken_or_refused_by_name(name, data, value):
    key = data.draw(st.sampled_from(list(keys(find_design(name, "").settings_type))))
    try:
        taken = load_design(name, {key: value}).settings
    except DataError:
        assert key in find_design(name, "").settings_type.file_keys
    except InputError as error:
        if key in find_design(name, "").settings_type.file_keys:
            return
        assert key.split(".")[0] in str(error) or key.split(".")[-1] in str(error)
    else:
        for part in key.split("."):
            taken = getattr(taken, part)
        assert taken == pytest.approx(value)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_starter_file_shows_the_true_defaults(name, tmp_path):
    path = write_starter(str(tmp_path / "mine"), name)
    with pytest.raises(InputError, match="exists already"):
        write_starter(str(path), name)
    path.write_text(re.sub(r"^# (\w+ = [^.])", r"\1", path.read_text(), flags=re.M))
    assert "\nseed = 0" in path.read_text()
    assert load_design(path).settings.model_dump() == load_design(name).settings.model_dump()


def test_bad_input_exits_with_2_and_a_sentence():
    done = cellwright("run", "thermal-trak")
    assert done.returncode == 2
    assert "Did you mean 'thermal-track'?" in done.stderr
    assert "Traceback" not in done.stderr
    assert "Traceback" in cellwright("run", "thermal-trak", "--debug").stderr


def test_the_command_line_imports_nothing_heavy_until_it_is_needed():
    program = "import sys, cellwright.commands.app; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "casadi", "pydantic", "torch"} & set(modules)


def test_doctor_says_how_to_get_what_is_missing():
    done = cellwright("doctor", env={"PATH": ""})
    assert done.returncode == 3
    assert re.search(r"missing +cc +install a C compiler", done.stdout)
