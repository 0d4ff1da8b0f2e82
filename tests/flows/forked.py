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
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from unittest import mock

from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.cli import main
from pipeline import stages
from tests.flows.depot import environment, shorten

CONTEXT = multiprocessing.get_context("forkserver")


def start_fork_server(prefect_home):
    """Prefect reads its settings when it is imported, so every forked command has this home."""
    modules = ["flows.pipeline_flow", "pipeline.catalogue", "pipeline.report.documents", "distributed", __name__]
    CONTEXT.set_forkserver_preload(modules)
    settings = environment(PREFECT_HOME=prefect_home, PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL")
    with mock.patch.dict(os.environ, settings, clear=True):
        multiprocessing.forkserver.ensure_running()


class Command:
    """`fault` is a signal's name or "io_error". `short` is the arguments of `shorten`, or None for a whole run."""

    def __init__(self, *arguments, fault=None, at=None, short=(), env=None, max_file_size=None):
        self.outputs = [tempfile.NamedTemporaryFile("r", encoding="utf-8") for _ in range(2)]  # noqa: SIM115
        paths = [output.name for output in self.outputs]
        options = [list(map(str, arguments)), paths, fault, at, short, env or {}, max_file_size]
        self.process = CONTEXT.Process(target=_run, args=options, daemon=True)
        self.process.start()
        self.pid = self.process.pid

    def finish(self):
        self.process.join(timeout=300)
        self.process.kill()
        with self.outputs[0] as stdout, self.outputs[1] as stderr:
            out, err = stdout.read(), stderr.read()
        assert "Traceback" not in out + err, out + err
        return subprocess.CompletedProcess([], self.process.exitcode, out, err)


def _run(arguments, paths, fault, at, short, env, max_file_size):
    for descriptor, path in enumerate(paths, start=1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    os.environ.update(env)
    if short is not None:
        shorten(setattr, *short)
    if fault:
        _inject(fault, at)
    if max_file_size:
        resource.setrlimit(resource.RLIMIT_FSIZE, (max_file_size, max_file_size))
    with ExitStack() as stack:
        if url := env.get("PREFECT_API_URL"):
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        sys.exit(main(arguments))


def _inject(fault, moment):
    pending = [fault]

    def with_fault(function):
        def faulty(*arguments, **options):
            result = function(*arguments, **options)
            if pending:
                if pending.pop() == "io_error":
                    raise OSError("The share went away")
                os.kill(os.getpid(), signal.Signals[fault])
            return result

        return faulty

    if ":" in moment:
        module, name = moment.split(":")
        setattr(import_module(module), name, with_fault(getattr(import_module(module), name)))
    stages.STAGES = [
        replace(each, work=with_fault(each.work)) if each.name == moment else each for each in stages.STAGES
    ]
