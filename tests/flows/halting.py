"""The real command, with a fault at a chosen moment: `python -m tests.flows.halting FAULT MOMENT ARGUMENTS...`.

A moment is the end of a stage's work, or `MODULE:FUNCTION`, when that function first returns.
"""

import multiprocessing
import os
import signal
import sys
from dataclasses import replace
from importlib import import_module

from flows.cli import main
from pipeline import stages


def fault_once(name):
    if name == "hiccup":
        raise OSError("The share went away")
    os.kill(os.getpid(), signal.Signals[name])


def followed_by(function, faults):
    def faulty(*arguments, **options):
        result = function(*arguments, **options)
        if faults:
            fault_once(faults.pop())
        return result

    return faulty


def halt(fault, moment, *arguments):
    if ":" in moment:
        module, name = moment.split(":")
        setattr(import_module(module), name, followed_by(getattr(import_module(module), name), [fault]))
    stages.STAGES = [
        replace(stage, work=followed_by(stage.work, [fault])) if stage.name == moment else stage
        for stage in stages.STAGES
    ]
    sys.exit(main(list(arguments)))


def killed(moment, folder):
    """The exit status of a direct run that is killed at the moment. Forking saves each run its imports."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [__name__, "lifelines", *(name for name in sys.modules if name.startswith("pipeline."))]
    )
    run = context.Process(target=halt, args=["SIGKILL", moment, "run", str(folder), "--direct"], daemon=True)
    run.start()
    run.join(timeout=300)
    return run.exitcode


if __name__ == "__main__":
    halt(*sys.argv[1:])
