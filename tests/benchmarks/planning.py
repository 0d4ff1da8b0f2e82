"""Planning 1,000 simulated sections of 12 measures, against a plain loop over the sets. Both solve all three bases."""

from time import process_time

import numpy as np

from pipeline.planning.optimiser import solve
from tests.planning.every_set import best_costs, random_section, solved_costs
from tests.planning.worked_example import as_sections

SECTIONS, MEASURES, REPEATS = 1000, 12, 5


def main():
    rng = np.random.default_rng(5)
    rows, menus = zip(*(random_section(rng, MEASURES) for _ in range(SECTIONS)), strict=True)
    sections, times = as_sections(*rows), []
    for _ in range(REPEATS):
        start = process_time()
        solutions, _ = solve(sections, menus)
        times.append(process_time() - start)
    start = process_time()
    expected = [best_costs(row, menu) for row, menu in zip(rows, menus, strict=True)]
    looped, solved = process_time() - start, np.median(times)

    for found, costs in zip(solved_costs(sections, solutions), expected, strict=True):
        for basis, cost in costs.items():
            assert (found[basis] is None) if cost is None else np.allclose(found[basis], cost, rtol=1e-9), basis
    feasible = sum(cost is not None for costs in expected for cost in costs.values())
    print(f"{SECTIONS} sections, {MEASURES} measures each: all {3 * SECTIONS} answers agree ({feasible} feasible)")
    print(f"plain loop {looped:.2f} CPU s; railrel {solved:.3f} CPU s, the median of {REPEATS}")
    print(f"{looped / solved:.0f} times faster")


if __name__ == "__main__":
    main()
