"""A second Python process, since one process runs only one thread of Python at a time.

multiprocessing would import the caller's script again, and its workers outlive a parent that is killed. This one reads
its calls from a pipe, so it ends when the parent does.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import IO, Any, TypeVar

Result = TypeVar("Result")

_PIPE_BYTES = 2**20


class SecondProcess:
    """It only saves time: before `start`, after `close`, or if the process is lost, calls are made in this one."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()

    def start(self, modules: Sequence[str]) -> None:
        """Returns at once, while the process imports these."""
        with suppress(OSError):
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *modules],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                start_new_session=True,  # Ctrl-C is for the parent to handle
                pipesize=_PIPE_BYTES,
            )

    def call(self, function: Callable[..., Result], /, *arguments: Any) -> Result:
        """One call of a pure function at a time. One that fails there is repeated here, to raise its own error."""
        with self._turn:
            if (child := self._child) and child.stdin and child.stdout:
                try:
                    _send((function, arguments), child.stdin)
                    result: Result = pickle.load(child.stdout)
                    return result
                except Exception:
                    self.close()
            return function(*arguments)

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            with suppress(OSError), child:
                child.kill()


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _serve(modules: Sequence[str]) -> None:
    """Any error ends it, as does the end of the pipe."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints is no answer
    gc.disable()  # the imports make a million objects and free almost none
    for module in modules:
        import_module(module)
    gc.freeze()
    gc.enable()
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        _send(function(*arguments), answers)


if __name__ == "__main__":
    _serve(sys.argv[1:])
