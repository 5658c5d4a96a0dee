import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client, LocalCluster

from cellwright.hil.campaign import Campaign, Run
from tests.support import COMMAND, ROOT, cellwright

# Without its filter the policy passes some runs and fails others.
CAMPAIGN = ("campaign", "charge-policy", "--set", "policy.filter=false")
NO_INDEX = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "", "PIP_CONFIG_FILE": os.devnull}


def campaign_in(folder):
    return json.loads((folder / "campaign.json").read_text())


def journalled(folder):
    return sum(len(path.read_text().splitlines()) for path in folder.glob("campaigns/*.jsonl"))


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    done = cellwright(*CAMPAIGN, "--runs", 40, "--jobs", 2, "--out", folder)
    assert "of 40 runs passed" in done.stdout, done.stderr
    assert done.returncode == (campaign_in(folder)["passes"] < 40)
    return campaign_in(folder)


@contextmanager
def cluster_in(tmp_path, names):
    """Each worker has an empty folder and an empty cache of its own, and no package index."""
    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
        cluster = stack.enter_context(LocalCluster(n_workers=0, **options))
        address, workers = cluster.scheduler_address, []
        for name in names:
            (tmp_path / name).mkdir()
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address]
            command += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads=2"]
            own = os.environ | NO_INDEX | {"CELLWRIGHT_CACHE": str(tmp_path / name / "cache")}
            workers.append(subprocess.Popen(command, cwd=tmp_path / name, env=own))
            stack.callback(workers[-1].wait)
            stack.callback(workers[-1].kill)
        stack.enter_context(Client(address)).wait_for_workers(len(names), timeout=60)
        yield address, workers


@pytest.mark.slow
def test_a_worker_is_sent_the_files_and_the_tools_that_it_needs(tmp_path):
    with cluster_in(tmp_path, "a") as (address, _):
        for design in ("examples/gauged.toml", "thermal-track"):
            given = "--runs", 2, "--scheduler", address, "--out", tmp_path / "out"
            done = cellwright("campaign", design, *given, cwd=ROOT)
            assert "2 of 2 runs passed" in done.stdout, done.stderr
    assert [each.name for each in tmp_path.glob("a/cache/files/*/*")] == ["gauged-cell.toml"]


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result(local, tmp_path):
    with cluster_in(tmp_path, "ab") as (address, workers):
        arguments = [*CAMPAIGN, "--runs", "40", "--scheduler", address, "--out", tmp_path]
        with subprocess.Popen([*COMMAND, *arguments]) as running:
            while journalled(tmp_path) < 3:
                assert running.poll() is None
                time.sleep(0.01)
            workers[0].kill()
            assert journalled(tmp_path) < 40
    assert campaign_in(tmp_path) == local


def test_one_worker_resuming_from_a_torn_record_gives_the_same_runs(local, tmp_path):
    cellwright(*CAMPAIGN, "--runs", 5, "--jobs", 1, "--out", tmp_path)
    (record,) = tmp_path.glob("campaigns/*.jsonl")
    record.write_bytes(record.read_bytes()[:-20])
    cellwright(*CAMPAIGN, "--runs", 9, "--jobs", 1, "--out", tmp_path)
    assert campaign_in(tmp_path)["runs"] == local["runs"][:9]
    assert "The worst runs" in (tmp_path / "campaign.html").read_text()


def test_the_interval_and_the_worst_runs():
    runs = [Run(seed=i, failures=[], margins={"a": i, "b": -i}, metrics={}) for i in range(100)]
    facts = {"design": "d", "solver": None, "quick": False, "settings": {}}
    assert Campaign.of(runs, **facts).pass_rate_95 == pytest.approx((0.025 ** (1 / 100), 1))
    runs[50].failures = ["broken"]
    campaign = Campaign.of(runs, **facts)
    assert (campaign.verdict, [run.seed for run in campaign.worst(3)]) == ("fail", [50, 0, 99])
