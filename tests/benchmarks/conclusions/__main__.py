"""`python -m tests.benchmarks.conclusions [--seed N] [--replicates N] [FLEET ...]`. Exits 1 if an aim is missed.

Every module of this package may define `FLEETS`: functions by name, each of which takes a random generator and the
number of replicates, and yields `Figure`s.
"""

import argparse
import importlib
import pkgutil
import sys
import zlib
from pathlib import Path

import numpy as np


def all_fleets():
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]) if found.name != "__main__"]
    modules = (importlib.import_module(f"{__package__}.{name}") for name in names)
    return {name: fleet for module in modules for name, fleet in getattr(module, "FLEETS", {}).items()}


def main():
    fleets = all_fleets()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fleets", nargs="*", metavar="FLEET", help=", ".join(fleets))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replicates", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.fleets) - set(fleets):
        parser.error(f"no fleet {', '.join(unknown)}. Choose from: {', '.join(fleets)}")
    print(f"Simulated fleets: {arguments.replicates} replicates a cell, seed {arguments.seed}")
    missed = 0
    for name in arguments.fleets or fleets:
        print(f"\n== {name} ==")
        rng = np.random.default_rng([arguments.seed, zlib.crc32(name.encode())])
        for figure in fleets[name](rng, arguments.replicates):
            print(figure, flush=True)
            missed += not figure.is_met
    print(f"\nAims missed: {missed}")
    sys.exit(missed > 0)


if __name__ == "__main__":
    main()
