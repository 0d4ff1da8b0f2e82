"""Silencing lifelines' warnings, whose causes we check for ourselves."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# The filters belong to the whole process, so two threads must not save and restore them at once.
_FILTERS = threading.Lock()


@contextmanager
def without_warnings() -> Iterator[None]:
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
