"""`make bench` resumes, and never takes one commit's figures for another's."""

import subprocess
from pathlib import Path

import pytest

from benchmarks import records
from benchmarks.sheet import ROOT


def commit(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    author = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for arguments in (("add", name), (*author, "commit", "-qm", name)):
        subprocess.run(["git", *arguments], check=True)


def is_finished():
    return records.finished("study", records.Conditions.now()) is not None


@pytest.fixture(autouse=True)
def measured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run(["git", "init", "-q"], check=True)
    commit(".gitignore", "/build/")
    commit("law.py", "gain = 1")
    records.Record(conditions=records.Conditions.now(), minutes=1).write("study")


def test_a_study_outlasts_a_change_to_the_docs_but_not_to_the_code():
    commit("docs/plot.svg", "<svg/>")
    commit("README.md", "Words")
    assert is_finished()
    Path("law.py").write_text("gain = 2")
    assert not is_finished()
    commit("law.py", "gain = 2")
    assert not is_finished()


def test_other_seeds_are_another_study(monkeypatch):
    monkeypatch.setenv("FIRST_SEED", "77")
    assert not is_finished()


def test_only_the_same_code_resumes_from_a_studys_folder():
    (ROOT / "study").mkdir()
    records.begin("study", records.Conditions.now())
    assert ((ROOT / "study").exists(), is_finished()) == (True, False)
    assert "| study | unfinished |" in records.write_index(["study"]).read_text()
    commit("law.py", "gain = 2")
    records.begin("study", records.Conditions.now())
    assert not (ROOT / "study").exists()
