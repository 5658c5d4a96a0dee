"""Ctrl-C, a full disk and two runs at once leave nothing corrupt."""

import os
import resource
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from cellwright.codegen import tools
from cellwright.common.errors import InputError
from cellwright.common.journal import Journal
from cellwright.common.storage import cache_root, cached_folder, write_together
from cellwright.design.files import load_design
from tests.support import COMMAND, cellwright, job, result_in, trace_in

TANKS = ("tanks", "--solver", "static", "--set", "learning=off")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def no_file_beyond(size):
    """To a writer this is a full disk, and it needs no privileges."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@contextmanager
def disk_full_at(size):
    no_file_beyond(size)()
    try:
        yield
    finally:
        no_file_beyond(resource.RLIM_INFINITY)()


@pytest.fixture
def cold(tmp_path):
    """An environment whose cache has the tools but no build."""
    (tmp_path / "cache").mkdir()
    (cache_root() / "tools").mkdir(parents=True, exist_ok=True)
    (tmp_path / "cache/tools").symlink_to(cache_root() / "tools")
    return os.environ | {"CELLWRIGHT_CACHE": str(tmp_path / "cache")}


def test_a_full_disk_leaves_the_last_result_whole_but_set_aside(tmp_path):
    job(tmp_path, load_design("tanks", {"learning": "off"}), solver="static").hil()
    before = contents(tmp_path)
    arguments = "hil", *TANKS, "--set", "duration_s=10", "--out", tmp_path
    done = cellwright(*arguments, preexec_fn=no_file_beyond(20_000))
    assert (done.returncode, "report.html" in done.stderr) == (3, True)
    for name in ("result.json", "junit.xml", "report.html"):
        before[f"{name}.earlier"] = before.pop(name)
    assert contents(tmp_path) | {".lock": b""} == before | {".lock": b""}


def test_a_full_disk_leaves_no_half_generated_solver_in_the_cache(tmp_path, cold):
    job(tmp_path / "warm").codegen()
    arguments = "codegen", "tanks", "--set", "learning=off", "--out", tmp_path / "out"
    assert cellwright(*arguments, env=cold, preexec_fn=no_file_beyond(10_000)).returncode == 3
    assert not [path for path in tmp_path.glob("cache/acados/*") if path.is_dir()]


def test_a_tool_that_ends_well_on_a_full_disk_is_not_believed(tmp_path, monkeypatch):
    usage = tools.shutil.disk_usage(tmp_path)._replace(free=0)
    monkeypatch.setattr(tools.shutil, "disk_usage", lambda _: usage)
    with pytest.raises(OSError, match="No space left"):
        tools.run("Nothing", ["true"], tmp_path)


def test_a_study_goes_on_after_a_full_disk_and_refuses_a_second_writer(tmp_path):
    first, second = Journal(tmp_path / "a.jsonl"), Journal(tmp_path / "a.jsonl")
    first.append(1)
    with pytest.raises(OSError, match=r"a\.jsonl"), disk_full_at(100):
        first.append("x" * 200)
    first.append(2)
    with pytest.raises(InputError, match="Another run"):
        second.append(3)
    assert Journal(tmp_path / "a.jsonl").entries == [1, 2]


@pytest.mark.parametrize(("struck", "left"), [("open", b"old"), ("replace", b"new")])
def test_ctrl_c_leaves_a_set_of_files_all_old_or_all_new(tmp_path, monkeypatch, struck, left):
    def interrupted_once(path, *arguments):
        calls.append(path)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return real(path, *arguments)

    paths, calls, real = [tmp_path / name for name in "abc"], [], getattr(Path, struck)
    write_together(dict.fromkeys(paths, "old"))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, struck, interrupted_once)
        write_together(dict.fromkeys(paths, "new"))
    assert contents(tmp_path) == dict.fromkeys("abc", left)


def test_an_interrupted_build_leaves_no_cache_entry(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWRIGHT_CACHE", str(tmp_path))

    def interrupted(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_folder("kind", "key", interrupted)
    folder = cached_folder("kind", "key", lambda folder: (folder / "whole").touch())
    assert [path.name for path in folder.iterdir()] == ["whole"]


@pytest.mark.slow
def test_runs_at_once_share_one_build_and_do_not_mix_their_results(tmp_path, cold):
    runs = [
        subprocess.Popen(
            [*COMMAND, "run", *TANKS, f"--set=duration_s={duration_s}", "--out", tmp_path / out],
            env=cold,
            stderr=subprocess.PIPE,
            text=True,
        )
        for out, duration_s in (("a", 5), ("a", 10), ("b", 5))
    ]
    said = "".join(run.communicate()[1] for run in runs)
    assert [run.returncode for run in runs] == [0, 0, 0], said
    assert said.count("Compiling") == 1
    steps = result_in(tmp_path / "a")["steps"]
    assert len(trace_in(tmp_path / "a")["time_s"]) == steps
    assert f"{steps} of {steps} steps" in (tmp_path / "a/report.html").read_text()
