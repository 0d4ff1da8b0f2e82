"""The speed benchmarks, each in a process of its own: `python -m tests.benchmarks`, or `make benchmark`."""

import subprocess
import sys

for name in (
    "whole_run",
    "loading",
    "fitting",
    "repair_fitting",
    "systems",
    "planning",
    "budget",
    "operation",
    "store_growth",
):
    print(f"\n== {name} ==", flush=True)
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=True)
