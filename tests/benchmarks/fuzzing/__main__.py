"""Feeds railrel's own parsers generated input: `python -m tests.benchmarks.fuzzing [NAME ...] --seconds N`.

A parser must give a result or its own clear error. Anything else is a crash, and a case that takes seconds is a hang.
Each case has its own seed, so `NAME --case N` repeats one, with its traceback.
"""

import argparse
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from itertools import count
from pathlib import Path

from tests.benchmarks.fuzzing import cells, headers, structures, workbooks

HANG_SECONDS = 3
MEMORY_BYTES = 3 * 2**30
# A generator of cases, and a function that parses one and says whether it was accepted. A list is a column of inputs.
TARGETS = {
    "times": (cells.time_column, cells.read_times),
    "numbers": (cells.number_column, cells.read_numbers),
    "durations": (cells.duration_column, cells.read_durations),
    "structures": (structures.structure, structures.read),
    "headers": (headers.model_file, headers.read),
    "workbooks": (workbooks.zipped_workbook, workbooks.read),
    "xls": (workbooks.binary_workbook, workbooks.read),
}


class Hang(BaseException):
    """Not an `Exception`, so that no handler in the parser catches it."""


def interrupt(*_):
    raise Hang


def generated(name, seed, number):
    return TARGETS[name][0](random.Random(f"{name} {seed} {number}"))


def fuzz(name, seed, seconds, scratch):
    """Prints the first case of each fault and a summary, and returns the number of faulty cases."""
    faults, inputs, accepted, slowest = Counter(), 0, 0, 0.0
    started = time.monotonic()
    for number in count():
        if time.monotonic() - started > seconds:
            break
        case = generated(name, seed, number)
        inputs += len(case) if isinstance(case, list) else 1
        case_started = time.monotonic()
        try:
            signal.alarm(HANG_SECONDS)
            accepted += TARGETS[name][1](case, scratch)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a Rust panic is no Exception
            signal.alarm(0)
            frames = traceback.extract_tb(error.__traceback__)
            place = ([frame for frame in frames if "pipeline" in Path(frame.filename).parts] or frames)[-1]
            fault = f"{type(error).__name__} in {Path(place.filename).name}, {place.name}"
            if not faults[fault]:
                print(f"  case {number}: {fault}, line {place.lineno}: {str(error)[:200]!a}", flush=True)
            faults[fault] += 1
        signal.alarm(0)
        slowest = max(slowest, time.monotonic() - case_started)
    print(
        f"{name}: {time.monotonic() - started:.0f} s, {inputs:,} inputs in {number:,} cases, {accepted:,} cases "
        f"accepted, the slowest in {slowest:.1f} s, {faults.total()} crashes or hangs",
        flush=True,
    )
    return faults.total()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(TARGETS)}; all by default")
    parser.add_argument("--seconds", type=float, default=150, help="for each parser")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--case", type=int, help="repeat this case alone")
    options = parser.parse_args()
    if unknown := set(options.names) - set(TARGETS):
        parser.error(f"No parser is called {min(unknown)}. Choose from: {', '.join(TARGETS)}.")
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGALRM, interrupt)
    n_faults = 0
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "input"
        for name in options.names or TARGETS:
            if options.case is None:
                n_faults += fuzz(name, options.seed, options.seconds, scratch)
            else:
                case = generated(name, options.seed, options.case)
                print(ascii(case)[:1000], flush=True)
                print("accepted" if TARGETS[name][1](case, scratch) else "refused")
    sys.exit(n_faults > 0)


if __name__ == "__main__":
    main()
