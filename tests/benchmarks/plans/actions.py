"""Actions at the worst fifth of simulated sites: how often an idle one reads `worked`, and how often intervals cover.

python -m tests.benchmarks.plans.actions
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.depots.action_logs import Railway, effects, shares

UNLIKE = {"unlike": 0.3, "winter": 2.5, "trend": 0.85}
# Each with the number of idle replicates. As many again halve the rate.
RAILWAYS = {
    "20 identical sites, 12 failures a year": (Railway(), 50),
    "The same at 100 a year, chosen on all three years": (Railway(per_year=100, judged_months=36), 25),
    "Unlike sites, winter 2.5 times summer, 15% fewer failures each year": (Railway(**UNLIKE), 50),
    "The same at 3 a year": (Railway(per_year=3, **UNLIKE), 50),
    "The same at 30 a year, with bad months and bad years": (
        Railway(per_year=30, monthly=0.2, yearly=0.05, **UNLIKE),
        50,
    ),
    "5 unlike sites": (Railway(sites=5, **UNLIKE), 150),
    "One action on 8 of 40 identical assets": (Railway(40, 4, is_one_action=True, is_by_asset=True), 100),
}


def main():
    print("| Sites | Actions | Idle: `worked` | Idle: covered | Halving: `worked` | Halving: covered |")
    for seed, (name, (railway, copies)) in enumerate(RAILWAYS.items()):
        with tempfile.TemporaryDirectory() as folder:
            rows = effects(Path(folder), np.random.default_rng(seed), railway, [1, 0.5] * copies)
        found = shares(rows)
        figures = (f"{found[key]:.1%}" for key in ("idle_worked", "idle_covered", "real_worked", "real_covered"))
        print(f"| {name} | {len(rows)} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
