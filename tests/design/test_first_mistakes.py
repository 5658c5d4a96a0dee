"""What goes wrong when someone first changes the controller of examples/warm.py."""

import pytest

from cellwright import InputError
from cellwright.design.files import load_design
from cellwright.design.starter import write_starter
from cellwright.hil import verdict
from cellwright.hil.loop import simulate
from tests.support import EXAMPLES, tuned

FILES = {name: (EXAMPLES / name).read_text() for name in ("warm.py", "warm.toml")}
LIMIT = '(cw.Limit("surface_degC", upper=HOTTEST_DEGC),)'


def edited(folder, *edits, **keys):
    text = FILES["warm.py"]
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (folder / "warm.py").write_text(text)
    (folder / "warm.toml").write_text(FILES["warm.toml"])
    return load_design(folder / "warm.toml", {"duration_s": 50} | keys)


def failures(design):
    experiment = design.experiment(design.controller())
    checks, _ = verdict.conduct(experiment, simulate(experiment, "static"))
    return " ".join(checks["limits"] + checks["guard"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (LIMIT, LIMIT.replace(",)", ")"), r"limits must be a tuple.*\(Limit\(...\),\)"),
        ("safe=0),)", "safe=0))", "outputs must be a tuple"),
        ("linear_cost=1e3),", "linear_cost=1e3)", "constraints must be a tuple"),
        ("((0, LARGEST_W),)", "(0, LARGEST_W)", r"one input has \(\(low, high\),\)"),
        ('{"core_degC": self', '{"core": self', "measurement 'core_degC'.*only: core, surface"),
        ('Limit("surface_degC"', 'Limit("surface"', "Did you mean 'surface_degC'"),
    ],
)
def test_a_slip_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        failures(edited(tmp_path, (old, new)))


def test_a_limit_holds_the_plants_signal_and_not_the_command_of_that_name(tmp_path):
    edits = ('{"core_degC": self', '{"film_W": 99.0, "core_degC": self')
    design = edited(tmp_path, edits, (LIMIT, '(cw.Limit("film_W", upper=20),)'))
    assert "film_W broke its limit of 20 in 11 samples" in failures(design)


def test_a_function_of_math_on_a_symbol_is_suggested_as_the_cause(tmp_path):
    edits = ("0.1 * film_W)", "math.exp(film_W) * film_W)"), ("import numpy", "import math, numpy")
    assert "a function of math" in failures(edited(tmp_path, *edits))


def test_a_python_file_is_not_taken_for_a_design_file(tmp_path):
    edited(tmp_path)
    with pytest.raises(InputError, match=r'design = "warm\.py"'):
        load_design(tmp_path / "warm.py")
    with pytest.raises(InputError, match=r'design = "warm\.py"'):
        write_starter(str(tmp_path / "new"), "warm.py")


def test_no_key_is_offered_that_is_nothing_like_the_one_given(tmp_path):
    with pytest.raises(InputError, match=r"No key is like it.*margin_K"):
        edited(tmp_path, **{"tuning.trials": 4})


def test_the_result_names_the_tuned_value(tmp_path):
    methods = """    def methods(self):
        score = lambda experiment, trace: (50 - trace["core_degC"][-1], [])
        return [cw.BayesianTuning({"margin_K": (0, 5)}, score, cw.Tuning(trials=2))]

    def metrics("""
    design = edited(tmp_path, ("    def metrics(", methods))
    chosen = tuned(design, tmp_path).record["setting"]
    experiment = design.experiment(design.controller())
    assert design.metrics(experiment, simulate(experiment, "static"))["tuning"]["chosen"] == chosen
