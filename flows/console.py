"""Console output. Results go to standard output; progress and errors go to standard error."""

import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str], None]

# Control characters are replaced, so that text from a file cannot inject terminal escape sequences.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_LONG_STEP_SECONDS = 1.0


def echo(text: object = "") -> None:
    print(_CONTROL.sub("?", str(text)), flush=True)


def echo_error(message: str) -> None:
    print(f"railrel: {_CONTROL.sub('?', message)}", file=sys.stderr, flush=True)


@contextmanager
def progress_display() -> Iterator[Progress]:
    """On a terminal, a status line. Otherwise, a log line for each step that takes over a second."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda step: status.update(Text(_CONTROL.sub("?", step)))
        return
    started = time.monotonic()
    timer, lock = threading.Timer(0, lambda: None), threading.Lock()

    def begin(step: str) -> None:
        nonlocal timer
        with lock:  # steps begin in several threads
            timer.cancel()
            timer = threading.Timer(_LONG_STEP_SECONDS, echo_error, [f"{time.monotonic() - started:4.0f} s  {step}"])
            timer.daemon = True
            timer.start()

    try:
        yield begin
    finally:
        timer.cancel()
