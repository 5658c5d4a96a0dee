"""What a command leaves in its folder when it fails, and what it says of itself."""

import re
import shutil

import pytest
import typer.main
from typer.testing import CliRunner

from cellwright.commands.app import app
from cellwright.hil.report.charts import Chart, Series, to_svg
from tests.support import LOGS, cellwright, job, nominal_track, result_in

OF_A_RUN = "result.json", "junit.xml", "report.html"
VERDICTS = (*OF_A_RUN, "campaign.json", "compare.json", "fmea.json")


def invoked(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)])


@pytest.fixture
def passed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "build/tanks"
    folder.mkdir(parents=True)
    for name in VERDICTS:
        (folder / name).write_text("pass")
    return folder


@pytest.mark.parametrize(
    ("arguments", "gone"),
    [
        (["run", "tanks", "--set=no_such_key=1"], OF_A_RUN),
        (["run", "missing.toml", "--out", "build/tanks"], OF_A_RUN),
        (["run", "tanks", "--tagret", "native"], OF_A_RUN),
        (["run", "all", "--target=nowhere"], OF_A_RUN),
        (["hil", "tanks", "--target=nucleo-h743"], OF_A_RUN),
        (["build", "tanks", "--solver=none"], OF_A_RUN),
        (["replay", "tanks", "log.csv", "--current-gain=nan"], OF_A_RUN),
        (["campaign", "tanks", "--runs=0"], ["campaign.json"]),
        (["compare", "tanks"], ["compare.json"]),
        (["fmea", "tanks", "--size=nonsense"], ["fmea.json"]),
    ],
    ids=lambda each: " ".join(each),
)
def test_a_command_that_fails_sets_its_earlier_verdict_aside(passed, arguments, gone):
    assert invoked(*arguments).exit_code != 0
    assert {x for x in VERDICTS if not (passed / x).exists()} == {*gone}
    assert all((passed / f"{name}.earlier").read_text() == "pass" for name in gone)


@pytest.mark.parametrize("arguments", [["run", "tanks", "--help"], ["design", "tanks"]], ids=str)
def test_a_command_that_judges_nothing_and_succeeds_leaves_it(passed, arguments):
    assert invoked(*arguments).exit_code == 0
    assert all((passed / name).exists() for name in VERDICTS)


def test_a_new_verdict_replaces_the_one_that_was_set_aside(passed):
    assert invoked("run", "charge-policy", "--set=duration_s=80", "--out", passed).exit_code == 0
    assert result_in(passed)["steps"] == 2 and not list(passed.glob("*.earlier"))


@pytest.mark.parametrize(
    "arguments",
    [
        ["replay", "cell-monitor", "p/trace.csv", "--out", "p"],
        ["replay", "cell-monitor", "link.csv", "--out", "p/../p"],
        ["run", "thermal-track", "--set=drive_cycle=p/trace.csv", "--out", "p"],
    ],
    ids=lambda each: " ".join(each),
)
def test_no_command_writes_over_its_input(tmp_path, arguments):
    (tmp_path / "p").mkdir()
    source = LOGS / ("pulse_ms.csv" if "replay" in arguments else "speed_tab_brackets.txt")
    log = shutil.copy(source, tmp_path / "p/trace.csv")
    (tmp_path / "link.csv").symlink_to(log)
    done = cellwright(*arguments, cwd=tmp_path)
    assert (done.returncode, "would write over it" in done.stderr) == (2, True), done.stderr
    assert log.read_bytes() == source.read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        ["replay", "cell-monitor", "build/tanks/result.json"],
        ["run", "thermal-track", '--set=drive_cycle="build/tanks/result.json"'],
        ["run", "build/mine.toml"],
        ["run", "build/mine.toml", "--tagret=native"],
        ["build", "build/mine.toml", "--solver=none"],
    ],
    ids=lambda each: " ".join(each),
)
def test_an_input_with_the_name_of_a_verdict_stays_where_it_is(passed, arguments):
    source = LOGS / ("pulse_ms.csv" if "replay" in arguments else "speed_tab_brackets.txt")
    given = shutil.copy(source, passed / "result.json")
    design = 'design = "thermal-track"\ndrive_cycle = "tanks/result.json"\n'
    (passed.parent / "mine.toml").write_text(design + '# CI reads "tanks/junit.xml"\n')
    assert invoked(*arguments, "--out", passed).exit_code != 0
    assert given.read_bytes() == source.read_bytes()
    assert not (passed / "junit.xml").exists()


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_the_help_is_in_words_and_lists_only_options_that_work(name):
    text = invoked(name, "--help").output
    assert f" {name} [OPTIONS]" in text
    assert not re.search(r"<\w|[<>]=|[{}]|\[(default|required)", text)
    assert ("--fmu" in text) == (name == "codegen")


def test_a_result_has_the_parameters_that_tuning_chose(tmp_path):
    design = nominal_track(law="pi", duration_s=10)
    result, _ = job(tmp_path, design).hil()
    tuned = design.artifacts["bayes"].record["setting"]
    assert result.parameters == {"reference_degC": 20.5} | tuned
    page = (tmp_path / "report.html").read_text()
    assert f"<th>gain_W_K</th><td>{tuned['gain_W_K']:,.0f}" in page


def test_a_run_without_a_step_has_no_worst_time(tmp_path):
    done = cellwright("hil", "charge-policy", "--port", tmp_path / "no-port", "--out", tmp_path)
    assert "no step was answered" in done.stdout and "none" not in done.stdout


def test_a_long_legend_makes_room_for_itself():
    def size_pt(*labels):
        picture = to_svg(Chart("title", [Series(each, [0, 1], [0, 1]) for each in labels]))
        return [*map(float, re.search(rb'width="(\S+)pt" height="(\S+)pt"', picture).groups())]

    usual = size_pt("short")
    assert usual[0] == pytest.approx(9 * 72, abs=3)
    assert size_pt("a label " * 8)[0] > usual[0] + 100
    assert size_pt(*"abcdefghijklmnopqrst")[1] > usual[1] + 50
