import os
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from pipeline.analyses import cores
from pipeline.analyses.running import all_analyses
from pipeline.examples import write_examples
from pipeline.second_process import SecondProcess
from tests.projects import build, write_project

LIVES = {"lives.csv": "age,failed\n" + "".join(f"{100 + 7 * n},1\n" for n in range(25))}
# No `if __name__ == "__main__"`, as in a user's script.
RUN = """
import sys, pipeline
outcome = pipeline.run(sys.argv[1])
print(outcome.query("select count(*) from meta.fit_audit where verdict = 'agrees'").item(), "lifelines" in sys.modules)
"""
REHEARSE = """
import sys
from pipeline.rehearsal import rehearse
from pipeline.second_process import SecondProcess
SecondProcess.start = None
print(rehearse(sys.argv[1]).exit_status, sorted({"lifelines", "scipy.optimize"} & set(sys.modules)))
"""
# The second process inherits no pipe of the test's, so it opens one by name and holds it until it ends.
KILLED = """
import os, signal, sys
from pipeline.second_process import SecondProcess
second = SecondProcess()
second.start([])
second.call(os.open, sys.argv[1], os.O_WRONLY)
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture
def second():
    with closing(SecondProcess()) as process:
        process.start(["colorsys"])
        yield process


def python(script, *arguments):
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True).stdout


def test_calls_are_made_there_until_it_is_closed(second):
    assert second.call(os.getpid) != os.getpid()
    assert second.call(np.negative, np.arange(500_000)).tolist() == list(range(0, -500_000, -1))
    second.close()
    assert second.call(os.getpid) == os.getpid()


def test_printing_does_not_garble_the_answers(second):
    pid = second.call(os.getpid)
    assert second.call(os.write, 1, b"noise") == 5
    assert second.call(os.getpid) == pid


def test_a_call_that_fails_raises_its_own_error(second):
    with pytest.raises(ZeroDivisionError):
        second.call(divmod, 1, 0)
    assert second.call(divmod, 7, 2) == (3, 1)


def test_a_lost_process_loses_no_call(second):
    os.kill(second.call(os.getpid), signal.SIGTERM)
    assert [second.call(abs, -n) for n in range(3)] == [0, 1, 2]
    assert second.call(os.getpid) == os.getpid()


def test_calls_are_made_here_if_no_process_can_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    second = SecondProcess()
    second.start([])
    assert second.call(os.getpid) == os.getpid()


def test_a_file_in_the_working_folder_hides_no_module(monkeypatch, tmp_path):
    (tmp_path / "colorsys.py").write_text("raise SystemExit")
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    monkeypatch.chdir(tmp_path)
    with closing(SecondProcess()) as second:
        second.start(["colorsys"])
        assert second.call(os.getpid) != os.getpid()


@pytest.mark.skipif(os.name != "posix", reason="Needs a named pipe and SIGKILL.")
def test_it_ends_with_a_parent_that_is_killed(tmp_path):
    os.mkfifo(held := tmp_path / "held")
    with subprocess.Popen([sys.executable, "-c", KILLED, held]) as parent:
        reader = subprocess.run([sys.executable, "-c", f"open({str(held)!r}).read()"], timeout=60, check=False)
    assert (parent.returncode, reader.returncode) == (-signal.SIGKILL, 0)


def test_a_script_gets_its_audit_without_importing_lifelines(tmp_path):
    assert python(RUN, write_project(tmp_path, LIVES)) == "2 False\n"  # Weibull and lognormal


def test_a_check_gets_nothing_ready_for_the_analyses(tmp_path):
    assert python(REHEARSE, write_project(tmp_path, LIVES)) == "0 []\n"


def test_shared_batches_give_the_same_tables(tmp_path, monkeypatch, example):
    alone, answered = example("locomotive"), set()

    def call(self, function, *arguments, call=SecondProcess.call):
        result = call(self, function, *arguments)
        answered.add((getattr(function, "func", function).__name__, call(self, os.getpid) != os.getpid()))
        return result

    monkeypatch.setattr(cores, "ROWS_TO_SHARE", 0)
    monkeypatch.setattr(SecondProcess, "call", call)
    monkeypatch.setattr(cores, "_MOST_THREADS", 0)
    shared = build(next(folder for folder in write_examples(tmp_path) if folder.name == "locomotive"))
    assert {"_fit_batch", "_analyse", "age_outlooks", "frames_of", "second_opinion"} <= {name for name, _ in answered}
    assert all(is_there for _, is_there in answered)
    for table in (table for analysis in all_analyses().values() for table in analysis.tables):
        query = f"from {table.name} order by all"
        assert_frame_equal(shared.frame(query), alone.frame(query), rel_tol=1e-9)
