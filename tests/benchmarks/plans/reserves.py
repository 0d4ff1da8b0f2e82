"""The reserve that a simulated depot is told to hold, against an hour-by-hour simulation of a fleet with that reserve.

Then the verdicts on the availability of depots with an approved plan.

python -m tests.benchmarks.plans.reserves
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.depots.fleet_logs import Depot, project, verdicts
from tests.projects import build

DEPOTS = {
    "independent, fleet too small": Depot(22, 21, 14, 40),
    "independent, fleet too large": Depot(40, 22, 20, 40),
    "independent, 100 required": Depot(104, 100, 20, 40),
    "together, fleet too small": Depot(22, 20, 4, 40, storms=25, hit=0.3),
    "together, fleet too large": Depot(40, 20, 4, 40, storms=25, hit=0.3),
}
REPLICATES, YEARS = 20, 3


def main():
    sites = {f"D{kind}-{copy}": depot for kind, depot in enumerate(DEPOTS.values()) for copy in range(REPLICATES)}
    with tempfile.TemporaryDirectory() as folder:
        built = build(Path(folder), *project(np.random.default_rng(1), sites, YEARS), analyses=["depots.readiness"])
        rows = built.frame("from mart.fleet_readiness")
        built.close()
    print("| Outages | Simulated reserve | Same | Within one | Time covered | If taken as independent |")
    for kind, (name, depot) in enumerate(DEPOTS.items()):
        shortages, own = (
            depot.shortages(np.random.default_rng(2)),
            rows.filter(rows["site"].str.starts_with(f"D{kind}-")),
        )
        simulated, found = int(np.argmax(shortages <= 0.05)), own["reserve_needed"].to_numpy()
        covered = [1 - shortages[own[column]].mean() for column in ("reserve_needed", "reserve_if_independent")]
        print(
            f"| {name} | {simulated} | {np.mean(found == simulated):.0%} | {np.mean(abs(found - simulated) <= 1):.0%} "
            f"| {covered[0]:.1%} | {covered[1]:.1%} |"
        )
    for name, depot in {
        "independent": Depot(10, 9, 6, 40),
        "together": Depot(10, 9, 2, 40, storms=13, hit=0.3),
    }.items():
        with tempfile.TemporaryDirectory() as folder:
            steady, slower = verdicts(Path(folder), np.random.default_rng(1), depot, copies=100)
        print(f"Outages {name}: real_excess at {steady:.0%} of steady depots, {slower:.0%} with repairs twice as long")


if __name__ == "__main__":
    main()
