"""Handling of Ctrl-C and SIGTERM: deferring them in a critical section, and making sure that none is swallowed."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Defers the signals until the block ends."""
    caught: list[int] = []
    try:
        with _handled(lambda _: lambda number, frame: caught.append(number)):
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def reraise_interrupts() -> Iterator[None]:
    """DuckDB turns a signal handler's exception into an ordinary error, which a caller may catch. Raise it again."""
    raised: list[BaseException] = []

    def recording(handler: Any) -> Any:
        def handle(number: int, frame: FrameType | None) -> None:
            try:
                handler(number, frame)
            except BaseException as interruption:
                raised.append(interruption)
                raise

        return handle if callable(handler) else handler

    try:
        with _handled(recording):
            yield
    finally:
        if raised:
            raise raised[0]


@contextmanager
def _handled(replacement: Callable[[Any], Any]) -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: handler for number in numbers if (handler := signal.getsignal(number)) is not None}
    for number, handler in before.items():
        signal.signal(number, replacement(handler))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
