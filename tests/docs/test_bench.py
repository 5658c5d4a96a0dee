"""`make bench` stores what it measures, resumes, and fails on a regression and on nothing else."""

import math
import re
import subprocess
from fnmatch import fnmatch
from pathlib import Path

import pytest

from benchmarks import __main__ as bench
from benchmarks import records, scaling, study
from benchmarks.catalogue import AREAS, FOLDER, STUDIES, Miss, Study, moved_by
from benchmarks.records import STORED, Record
from benchmarks.sheet import listed
from tests.support import ROOT


def commit(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    author = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for arguments in (("add", name), (*author, "commit", "-qm", name)):
        subprocess.run(["git", *arguments], check=True)


@pytest.fixture
def found(tmp_path, monkeypatch):
    """What the study `scaling` finds in a repository of its own. It knows an error of up to 3."""
    figures = {"error": 1.0, "other": 1.0, "runs": 0}

    def run(sheet):
        figures["runs"] += 1
        sheet.table(["a | b"], [[figures["error"]]])
        sheet.keep("error", figures["error"])
        sheet.at_most("the error", figures["error"], 2, "so much")
        sheet.at_least("the other", figures["other"], 1, "so much")

    known = Miss(summary="It is off.", cause="It is cold.", goals={"the error": 1.0})
    monkeypatch.setitem(STUDIES, "scaling", Study(blind=True, areas=["solvers"], misses=[known]))
    monkeypatch.setattr(scaling, "run", run)
    monkeypatch.setattr(bench, "_run", study.measure)
    monkeypatch.setattr(records, "STORED", tmp_path / "benchmarks/results")
    for name in (*records.FOLDERS, *records.CHOICES):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    subprocess.run(["git", "init", "-q"], check=True)
    commit(".gitignore", "/build/")
    commit("law.py", "gain = 1")
    return figures


def is_stored():
    return (records.STORED / "scaling.yaml").exists()


@pytest.mark.parametrize(
    ("figures", "status", "words"),
    [
        ({"error": 2.0}, 0, "now meets a known miss"),
        ({"error": 3.0}, 0, "has a known miss"),
        ({"error": 3.1}, 1, "regressed: the error"),
        ({"error": math.nan}, 1, "regressed: the error"),
        ({"error": 2.5, "other": 0.9}, 1, "regressed: the other"),
    ],
)
def test_only_a_regression_fails(found, capsys, figures, status, words):
    found |= figures
    assert bench.main(["scaling"]) == status
    assert words in capsys.readouterr().out


def test_a_study_that_breaks_off_fails_and_stores_nothing(found, monkeypatch):
    monkeypatch.setattr(bench, "_run", lambda name: None)
    assert (bench.main(["scaling"]), is_stored()) == (1, False)


def test_lists_and_mappings_are_printed_as_text():
    assert listed([]) == "none"
    assert listed(["a", 2, 1 / 3]) == "a, 2, 0.33333"
    assert listed({"gain_W_K": 2123.19556}) == "`gain_W_K` = 2123.2"


@pytest.mark.parametrize(("needs", "given"), [(["LOGS"], "LOGS=FOLDER "), ([], "")])
def test_the_figures_are_stored_with_their_commit_and_command(found, monkeypatch, needs, given):
    STUDIES["scaling"].needs = needs
    monkeypatch.setenv("LOGS", "/home/someone/logs")
    bench.main(["scaling"])
    record = Record.read("scaling", records.STORED)
    head = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], text=True).strip()
    assert (record.commit, record.blind, record.figures) == (head, True, {"error": 1.0})
    assert record.command == f"{given}make bench ONLY=scaling"
    assert str(record.findings[0]) == "| a \\| b |\n| --- |\n| 1.0 |"


def test_a_study_outlasts_a_change_to_the_docs_but_not_to_the_code(found):
    bench.main(["scaling"])
    commit("docs/plot.svg", "<svg/>")
    commit("README.md", "Words")
    bench.main(["scaling"])
    assert found["runs"] == 1
    commit("law.py", "gain = 2")
    Path("build/bench/scaling").mkdir()
    bench.main(["scaling"])
    assert (found["runs"], Path("build/bench/scaling").exists()) == (2, False)


def test_code_that_is_not_committed_is_always_measured_and_never_stored(found):
    Path("law.py").write_text("gain = 2")
    assert (bench.main(["scaling"]), bench.main(["scaling"])) == (0, 0)
    assert (found["runs"], is_stored()) == (2, False)


def test_other_seeds_are_not_stored_and_have_no_known_shortfall(found, monkeypatch):
    monkeypatch.setenv("FIRST_SEED", "77")
    found["error"] = 9.0
    assert (bench.main(["scaling"]), is_stored()) == (0, False)
    monkeypatch.delenv("FIRST_SEED")
    assert (bench.main(["scaling"]), found["runs"]) == (1, 2)


def test_a_study_without_its_logs_does_not_replace_the_whole_one(found, capsys):
    STUDIES["scaling"].needs = ["LOGS"]
    assert (bench.main(["scaling"]), is_stored()) == (0, False)
    assert "it needs LOGS" in capsys.readouterr().out


def test_since_a_commit_only_what_can_have_moved_is_run(found):
    commit("design/builtin/monitor/design.py", "")
    bench.main(["scaling", "--since", "HEAD~1"])
    assert found["runs"] == 0
    commit("firmware/solvers/static/qp.h", "")
    bench.main(["scaling", "--since", "HEAD~2"])
    assert found["runs"] == 1
    with pytest.raises(SystemExit, match="2"):
        bench.main(["--since", "nonsense"])


def test_a_docstring_or_a_comment_moves_nothing(found):
    commit("law.py", '"""A law."""\ngain = 1  # found by trial\n')
    assert records.changed_since("HEAD~1") == []
    for text in ('"""A law."""\ngain = 2\n', "gain = ("):
        Path("law.py").write_text(text)
        assert records.changed_since("HEAD~1") == ["law.py"]
    Path("law.py").unlink()
    assert records.changed_since("HEAD~1") == ["law.py"]


def test_what_a_file_can_move():
    assert moved_by(["README.md", "tests/hil/test_goals.py", "benchmarks/results/fmu.yaml"]) == []
    assert moved_by(["firmware/links/fmi/fmi2.c"]) == ["fmu"]
    assert moved_by(["benchmarks/imitation.py"]) == ["imitation", "training"]
    assert moved_by(["benchmarks/replay.c"]) == moved_by(["benchmarks/replay.py"])
    assert moved_by(["hil/loop.py"]) == moved_by(["a/new/file.py"]) == [*STUDIES]


def test_the_catalogue_names_what_exists():
    modules = [x.stem for x in FOLDER.glob("*.py") if "\ndef run(sheet" in x.read_text()]
    assert {*modules} == {*STUDIES} == {each.stem for each in STORED.iterdir()}
    assert {area for each in STUDIES.values() for area in each.areas} == {*AREAS}
    patterns = [each for area in AREAS.values() for each in area]
    tops = {each.partition("/")[0] for each in patterns}
    files = [str(x.relative_to(ROOT)) for top in tops for x in (ROOT / top).rglob("*")]
    assert [each for each in patterns if not any(fnmatch(x, each) for x in files)] == []


@pytest.mark.parametrize("name", STUDIES)
def test_what_is_stored_misses_just_what_is_marked(name):
    record, listed = Record.read(name, STORED), STUDIES[name]
    assert listed.regressions(record.goals) == []
    assert {each.claim for each in record.goals if not each.met} == {*listed.known_shortfalls}
    assert record.commit and record.findings and record.blind == listed.blind
    assert not re.search(r"[\s'(]/\w+/", (STORED / f"{name}.yaml").read_text()), "a local path"
