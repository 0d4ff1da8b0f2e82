"""The real command in a process of its own, forked from one that has already done the imports.

A fault can be injected at a moment: the end of a stage, or `MODULE:FUNCTION`, when that function first returns.
"""

import multiprocessing
import multiprocessing.forkserver
import os
import resource
import signal
import subprocess
import sys
import tempfile
from dataclasses import replace
from importlib import import_module
from unittest import mock

import prefect.settings
import psutil

from flows import schedule
from flows.cli import main
from pipeline import stages
from tests.flows.depot import environment, shorten
from tests.flows.servers import server_of

CONTEXT = multiprocessing.get_context("forkserver")


def start_fork_server(prefect_home):
    """Prefect reads its settings when it is imported, so every forked command has this home."""
    modules = ["flows.pipeline_flow", "pipeline.catalogue", "pipeline.report.documents", "distributed", __name__]
    modules += ["prefect.runner", "prefect.blocks.notifications", "prefect.server.schemas.schedules"]
    CONTEXT.set_forkserver_preload(modules)
    settings = environment(PREFECT_HOME=prefect_home, PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL")
    with mock.patch.dict(os.environ, settings, clear=True):
        multiprocessing.forkserver.ensure_running()


class Command:
    """`fault` is a signal's name, "io_error", "kill_server" for the embedded one, or the id of a process to kill.

    `short` is the arguments of `shorten`, or None for a whole run.
    """

    def __init__(self, *arguments, fault=None, at=None, short=(), env=None, max_file_size=None):
        self.outputs = [tempfile.NamedTemporaryFile("r", encoding="utf-8") for _ in range(2)]  # noqa: SIM115
        paths = [output.name for output in self.outputs]
        options = [list(map(str, arguments)), paths, fault, at, short, env or {}, max_file_size]
        self.process = CONTEXT.Process(target=_run, args=options, daemon=True)
        self.process.start()
        self.pid = self.process.pid

    def finish(self, timeout=300):
        self.process.join(timeout)
        self.process.kill()
        with self.outputs[0] as stdout, self.outputs[1] as stderr:
            out, err = stdout.read(), stderr.read()
        assert "Traceback" not in out + err, out + err
        return subprocess.CompletedProcess([], self.process.exitcode, out, err)


def _run(arguments, paths, fault, at, short, env, max_file_size):
    for descriptor, path in enumerate(paths, start=1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    os.environ.update(env)
    schedule.OUTAGE_SECONDS = 15
    if short is not None:
        shorten(setattr, *short)
    if fault:
        _inject(fault, at)
    if max_file_size:
        resource.setrlimit(resource.RLIMIT_FSIZE, (max_file_size, max_file_size))
    settings = {getattr(prefect.settings, name): value for name, value in env.items() if name.startswith("PREFECT_")}
    with prefect.settings.temporary_settings(settings):
        sys.exit(main(arguments))


def _inject(fault, moment):
    pending = [fault]

    def with_fault(function):
        def faulty(*arguments, **options):
            result = function(*arguments, **options)
            if pending:
                if pending.pop() == "io_error":
                    raise OSError("The share went away")
                if isinstance(fault, int):
                    os.kill(fault, signal.SIGKILL)
                elif fault == "kill_server":
                    server_of(psutil.Process()).kill()
                else:
                    os.kill(os.getpid(), signal.Signals[fault])
            return result

        return faulty

    if ":" in moment:
        module, name = moment.split(":")
        setattr(import_module(module), name, with_fault(getattr(import_module(module), name)))
    stages.STAGES = [
        replace(each, work=with_fault(each.work)) if each.name == moment else each for each in stages.STAGES
    ]
