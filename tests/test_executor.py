import signal
import subprocess
import sys
import threading

import psutil
import pytest

from pipeline.runtime.executor import in_background, parallel_map, read_ahead, run_graph
from tests.projects import write_project

LIVES = {"lives.csv": "age,failed\n" + "".join(f"{100 + 7 * n},1\n" for n in range(25))}
# No `if __name__ == "__main__"`, as in a user's script. It stops for good in the middle of the analyses.
RUN = """
import sys, threading, pipeline
from pipeline.analyses.life import audit
audit.audit_fit = lambda *_: (print("working", flush=True), threading.Event().wait())
pipeline.run(sys.argv[1])
"""
CHECK = """
import sys
from flows.cli import main
main(["check", sys.argv[1]])
sys.exit(" ".join({"lifelines", "scipy.optimize"} & set(sys.modules)) or 0)
"""


def test_a_map_keeps_its_order_and_draws_only_so_far_ahead():
    drawn = []
    items = (drawn.append(n) or -n for n in range(5))
    assert [(item, len(drawn)) for item in parallel_map(abs, items, 2)] == [(0, 3), (1, 4), (2, 5), (3, 5), (4, 5)]


def test_a_map_runs_as_many_calls_at_once_as_it_has_workers():
    together = threading.Barrier(3, timeout=30)
    assert sorted(parallel_map(lambda _: together.wait(), range(3), 3)) == [0, 1, 2]


def test_a_map_raises_only_after_its_other_calls_have_ended():
    failed, ended = threading.Event(), []

    def work(n):
        if n == 0:
            failed.set()
            raise OSError("by design")
        failed.wait(30)
        threading.Event().wait(0.05)
        ended.append(n)

    with pytest.raises(OSError, match="by design"):
        list(parallel_map(work, range(2), 2))
    assert ended == [1]


def test_an_error_in_reading_ahead_comes_in_its_turn():
    items = read_ahead(1 / n for n in (2, 1, 0))
    assert [next(items), next(items)] == [0.5, 1]
    with pytest.raises(ZeroDivisionError):
        next(items)


def test_the_head_of_the_longest_chain_goes_first():
    done = []
    run_graph(done.append, {"a": [], "b": ["z"], "c": ["b"], "z": []}, 1, pytest.fail)
    assert done == ["z", "b", "a", "c"]


def test_an_error_cancels_the_other_job_and_starts_no_more():
    cancelled, seen = threading.Event(), []

    def perform(name):
        if name == "a":
            raise OSError("by design")
        seen.append((name, cancelled.wait(30)))

    with pytest.raises(OSError, match="by design"):
        run_graph(perform, {"a": [], "b": [], "c": []}, 2, cancelled.set)
    assert seen == [("b", True)]


def test_an_error_in_the_background_comes_before_the_one_that_it_caused():
    with pytest.raises(ZeroDivisionError), in_background(lambda: 1 / 0):
        raise OSError("the consequence")
    with pytest.raises(ZeroDivisionError), in_background(lambda: 1 / 0):
        pass
    with pytest.raises(OSError, match="its own"), in_background(lambda: None):
        raise OSError("its own")


def test_no_worker_outlives_a_killed_run(tmp_path):
    with subprocess.Popen([sys.executable, "-c", RUN, write_project(tmp_path, LIVES)], stdout=subprocess.PIPE) as run:
        assert run.stdout.readline().strip() == b"working"
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    assert (run.returncode, psutil.wait_procs(children, timeout=30)[1]) == (-signal.SIGKILL, [])


def test_a_check_imports_nothing_for_the_analyses(tmp_path):
    done = subprocess.run([sys.executable, "-c", CHECK, write_project(tmp_path, LIVES)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
