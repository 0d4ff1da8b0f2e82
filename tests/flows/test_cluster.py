"""A real Dask scheduler with two workers, on loopback."""

import os
import re
import shutil
import signal
import subprocess
import sys
from functools import partial

import dask as dask_library
import pytest
from distributed import Client, LocalCluster

import pipeline
from flows import cluster
from flows.launch import Launcher
from pipeline.errors import RailrelError
from tests.flows.depot import REPOSITORY, depot, environment, log, results, shorten

FILES = {f"{month}.csv": log(month, range(1, 28, month)) for month in range(1, 7)}


@pytest.fixture(scope="module")
def dask(tmp_path_factory, fork):
    """The workers are forked from the process that `fork` has started, which saves their imports."""
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    with (
        dask_library.config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return run_on(None, tmp_path_factory.mktemp("direct"))


def run_on(dask, folder):
    with pytest.MonkeyPatch.context() as patch, Launcher(direct=True, progress=lambda _: None) as launcher:
        shorten(patch.setattr, analyses=None)
        return results(launcher.run(depot(folder, FILES), dask=dask and dask.scheduler.address).folder)


def test_the_tables_equal_those_of_one_machine(dask, expected, tmp_path):
    assert run_on(dask, tmp_path) == expected
    assert expected["fits"]
    assert sum(dask.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_the_tables_are_equal_when_a_worker_is_killed_in_a_batch(dask, expected, tmp_path, monkeypatch):
    work_on, marker = cluster._worker_side(), tmp_path / "killed"

    def dying_once(*arguments, worker=None):
        if worker:  # the check before the run
            return None
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return work_on(*arguments)
        os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(cluster, "_worker_side", lambda: dying_once)
    assert run_on(dask, tmp_path / "depot") == expected
    assert marker.exists()


def test_results_come_in_order_and_an_error_is_the_functions_own(dask):
    with cluster.on_cluster(dask.scheduler.address) as spread:
        assert list(spread(partial(pow, 2), range(20))) == [2**n for n in range(20)]
        with pytest.raises(ValueError, match="seven"):
            list(spread(int, ["seven"]))


def test_a_worker_with_other_code_of_the_same_version_fails_the_run_and_is_named(call, tmp_path, short_runs):
    for part in ("pipeline", "data"):
        shutil.copytree(REPOSITORY / part, tmp_path / part, ignore=shutil.ignore_patterns("examples", "__pycache__"))
    with (tmp_path / "pipeline" / "life" / "fitting.py").open("a") as file:
        file.write("TOLERANCE = 1\n")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, silence_logs=50, **local) as empty,
        cluster.on_cluster(address := empty.scheduler_address) as spread,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--name=old-one", "--no-nanny"]
        command += ["--no-dashboard", *(f"--{key.replace('_', '-')}={value}" for key, value in local.items())]
        with subprocess.Popen(command, cwd=tmp_path, env=environment(PYTHONPATH=tmp_path)) as worker:
            try:
                with pytest.raises(RailrelError, match=r"worker old-one at tcp://127\.0\.0\.1:\d+ has railrel"):
                    list(spread(abs, [1]))  # it has joined during a run
                done = call("run", folder := depot(tmp_path / "depot"), "--direct", "--dask", address)
            finally:
                worker.kill()
    assert (done.status, (folder / "out").exists()) == (1, False)
    assert done.err.count(f"railrel {pipeline.__version__} (code ") == 2
    assert re.search(r"Last run: .*failed.*The Dask worker old-one", call("status", folder).out)


def test_a_batch_that_a_worker_cannot_load_fails_the_run(dask):
    class NeedsAnotherLibrary:
        def __reduce__(self):
            return getattr, (0, "absent")

    with cluster.on_cluster(dask.scheduler.address) as spread, pytest.raises(RailrelError, match="cannot load a batch"):
        list(spread(abs, [NeedsAnotherLibrary()]))


def test_a_cluster_without_workers_and_then_without_a_scheduler_fails_the_run(monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50) as empty:
        address = empty.scheduler_address
        with cluster.on_cluster(address) as spread, pytest.raises(RailrelError, match="has no workers"):
            list(spread(abs, [1]))
    with pytest.raises(RailrelError, match="No Dask scheduler answers"), cluster.on_cluster(address):
        pass
