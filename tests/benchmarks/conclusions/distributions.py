"""Files of lifetimes: plain Weibull samples, and lives that no single distribution describes."""

import itertools

import numpy as np
import polars as pl
from scipy import optimize, stats

from tests.benchmarks.conclusions.harness import Figure, conclusions, covers, project, share

SCALE = 1000


def weibull(shape, scale=SCALE):
    return stats.weibull_min(shape, scale=scale)


def lives(cell, age, failed):
    """`age` and `failed` are by replicate and life."""
    names = np.repeat([f"{cell}/{number}" for number in range(len(age))], age.shape[1])
    return pl.DataFrame({"asset_type": names, "age": age.ravel(), "failed": failed.ravel()})


def weibull_samples(rng, replicates, shapes=(1, 1.5, 3), sizes=(10, 30, 100), least_in_cell=0.85):
    """Censored samples stop at the age by which 30% have failed."""
    frames, truths = [], {}
    for shape, n_failures, failing in itertools.product(shapes, sizes, (1, 0.3)):
        cell = f"shape {shape}, {n_failures} failures, {1 - failing:.0%} censored"
        age = weibull(shape).rvs((replicates, round(n_failures / failing)), rng)
        end = weibull(shape).ppf(failing)
        frames.append(lives(cell, np.minimum(age, end), age < end))
        truths[cell] = weibull(shape).ppf(0.1), weibull(shape).mean()
    with project({"lives.csv": pl.concat(frames)}) as built:
        own = built.frame(
            "select group_id, ln(b10_life_upper / b10_life_lower) as own from mart.fits where law = 'weibull'"
        )
        found = conclusions(built).join(own, on="group_id")
    b10, mean = (pl.col("cell").replace_strict({cell: pair[at] for cell, pair in truths.items()}) for at in (0, 1))
    width = (pl.col("b10_life_upper") / pl.col("b10_life_lower")).log().fill_null(np.inf) / pl.col("own")
    cells = found.group_by("cell").agg(covered=covers("b10_life", b10).mean(), width=width.median())
    yield Figure("B10 covered, overall", share(found, covers("b10_life", b10)), 0.92, 0.98)
    yield Figure("B10 covered, in the worst cell", cells["covered"].min(), least_in_cell)
    yield Figure(
        "Median log width over Weibull's own, in the widest cell", cells["width"].max(), at_most=2, style=".2f"
    )
    yield Figure("Mean life covered, overall", share(found, covers("mean_life", mean)))


# A life is from one of two distributions, with the first one's share; or, with no share, the shorter of both.
MIXED = {
    "bad batch": (weibull(1.5, 100), weibull(3, 1000), 0.15),
    "bathtub": (weibull(0.5, 8000), weibull(4, 1000), None),
    "two modes": (weibull(1, 2500), weibull(5, 1000), None),
    "two populations": (weibull(4, 300), weibull(4, 1000), 0.3),
}


def mixed_lives(rng, replicates, cells=tuple(MIXED)):
    frames, truths = [], {}
    for cell in cells:
        first, second, weight = MIXED[cell]
        one, other = (part.rvs((replicates, 200), rng) for part in (first, second))
        age = np.where(rng.random(one.shape) < weight, one, other) if weight else np.minimum(one, other)
        frames.append(lives(cell, age, age > 0))
        truths[cell] = optimize.brentq(lambda t, parts=MIXED[cell]: _survival(t, *parts) - 0.9, 0, SCALE)
    with project({"lives.csv": pl.concat(frames)}) as built:
        found = conclusions(built)
    for cell, truth in truths.items():
        own = found.filter(cell=cell)
        yield Figure(f"{cell}: B10 covered", share(own, covers("b10_life", truth)), 0.85)
        yield Figure(f"{cell}: median B10 over the truth", own["b10_life"].median() / truth, style=".2f")


def _survival(age, first, second, weight):
    one, other = first.sf(age), second.sf(age)
    return weight * one + (1 - weight) * other if weight else one * other


FLEETS = {"weibull_samples": weibull_samples, "mixed_lives": mixed_lives}
