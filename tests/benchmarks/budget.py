"""A budget over 1,000 simulated sections of 12 measures, against their separate targets.

The budget's time includes its own search for each section's sets, and the next step.
"""

from time import process_time

import numpy as np

from pipeline.planning.budget import LIMITS, allocate
from pipeline.planning.optimiser import solve
from tests.planning.every_set import random_section
from tests.planning.worked_example import as_sections

SECTIONS, MEASURES, REPEATS = 1000, 12, 3
# Each budget is this share of what would be spent without one.
SHARES = (0, 0.1, 0.4, 0.8)


def timed(function, *arguments):
    times = []
    for _ in range(REPEATS):
        start = process_time()
        result = function(*arguments)
        times.append(process_time() - start)
    return result, np.median(times)


def simulated(ranges=False, unset=("min_availability", "max_damage_per_failure"), alike=False):
    """The sections, the same with only the limits that bind the budget, and their measures."""
    rng = np.random.default_rng(5)
    cases = [random_section(rng, MEASURES, ranges) for _ in range(SECTIONS)]
    rows, menus = zip(*([cases[1]] * SECTIONS if alike else cases), strict=True)
    return as_sections(*rows), as_sections(*(row | dict.fromkeys(unset, np.nan) for row in rows)), menus


def main():
    fleets = {
        "Unlike sections": {},
        "With ranges of recovery costs": {"ranges": True},
        "With every floor and damage limit binding": {"unset": ["max_dangerous_per_year"]},
        "Identical sections": {"alike": True, "unset": LIMITS},
    }
    for fleet, options in fleets.items():
        sections, binding, menus = simulated(**options)
        _, separate = timed(solve, sections, menus)
        wanted, ratios = allocate(binding, menus, 1e15).chosen.added_cost.sum(), []
        for share in SHARES:
            found, spread = timed(allocate, binding, menus, share * wanted)
            assert found.is_exact
            assert found.chosen.added_cost.sum() <= share * wanted + 0.01
            ratios.append(f"{spread / separate:.1f}")
        print(f"{fleet}: separate targets take {separate:.2f} CPU s; budgets take {', '.join(ratios)} times that")


if __name__ == "__main__":
    main()
