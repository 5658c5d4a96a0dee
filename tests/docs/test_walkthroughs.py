"""The pages that a newcomer follows step by step still work."""

import os
import re
import sys
from pathlib import Path

import pytest

from manual.walkthrough import Outdated, follow
from tests.support import ROOT, needs, result_in


@pytest.fixture(autouse=True)
def command_on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def followed(page, folder):
    return {command.line: output for command, output in follow(page, folder)}


def page_of(folder, text):
    (folder / "page.md").write_text(text)
    return folder / "page.md"


@pytest.mark.slow
@pytest.mark.timeout(900)
@needs("qemu-m4")
def test_the_tutorial(tmp_path):
    *_, last = followed(ROOT / "docs/tutorial.md", tmp_path).values()
    assert result_in(tmp_path / "build/replay")["metrics"]["against_counter"]["rmse"] < 0.015
    assert result_in(tmp_path / "build/on-the-chip")["target"] == "qemu-m4"
    assert re.search(r"full +SOC +(9[7-9]|100) %", last)


@pytest.mark.slow
@needs("qemu-m4")
def test_your_own_controller(tmp_path):
    followed(ROOT / "docs/own-controller.md", tmp_path)
    metrics = result_in(tmp_path / "build/warm")["metrics"]
    assert metrics["final_core_degC"] == pytest.approx(15, abs=0.5)


def test_files_are_saved_and_numbers_may_differ(tmp_path):
    text = '```text title="a"\none\nworst 1,250.5 µs\n```\n\n```console\n$ cat \\\n  a\n...\n'
    page = page_of(tmp_path, text + "worst  3 ms\n$ true\n```\n\n```sh\nfalse\n```\n")
    assert [*followed(page, tmp_path).values()] == ["one\nworst 1,250.5 µs\n", ""]


def test_an_example_is_copied_only_where_its_link_stands_alone(tmp_path):
    text = "[examples/warm.toml](../examples/warm.toml)\n\nSee [examples/warm.py](../warm.py)\n"
    followed(page_of(tmp_path, text), tmp_path)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["page.md", "warm.toml"]


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("$ exit 3", "status 3"),
        ("$ echo FAIL\nPASS", "no longer prints 'PASS'"),
        ("$ echo b; echo a\na\nb", "no longer prints 'b'"),
    ],
)
def test_a_page_that_has_rotted_is_found(tmp_path, block, words):
    with pytest.raises(Outdated, match=words):
        followed(page_of(tmp_path, f"```console\n{block}\n```\n"), tmp_path)
