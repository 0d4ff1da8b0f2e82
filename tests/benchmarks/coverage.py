"""How often the 95% bounds cover the truth, and how often the test of fit rejects a true law, on simulated lives.

`python -m tests.benchmarks.coverage [SAMPLES]`. The aims are 92 to 98% and 2 to 8%; figures outside them are starred.
"""

import sys

import numpy as np

from pipeline.life.comparison import compare
from pipeline.life.confidence import estimate, mean_estimate, parameter_estimates, quantile_estimate
from pipeline.life.laws import make_law
from pipeline.life.lives import lives_of

TRUE_LAWS = (
    make_law("exponential", rate=4e-4),
    make_law("weibull", shape=1.7, scale=1920),
    make_law("lognormal", mu=7, sigma=0.8),
    make_law("gamma", shape=4, rate=0.007),
    make_law("normal", mu=2000, sigma=400),
    make_law("truncated_normal", mu=1700, sigma=900),
    make_law("rayleigh", sigma=600),
    make_law("cosine", mean=1000),
)
# The share of lives that fail in view.
DESIGNS = {"complete": 1.0, "half censored": 0.5, "90% censored": 0.1, "late entry": 0.5}
FAILURES = (10, 15, 20, 30, 100)


def simulated(rng, law, design, n_failures, n_samples):
    """Each sample takes units until it has exactly so many failures."""
    share = DESIGNS[design]
    shape = n_samples, int((n_failures + 8 * n_failures**0.5) / share)
    # On the scale of accumulated hazard every law is the exponential one.
    entry = rng.uniform(0, 1, shape) * (rng.random(shape) < 0.7) * (design == "late entry")
    life, watched = rng.exponential(size=shape), rng.exponential(size=shape) * share / max(1 - share, 1e-12)
    failed = life < watched
    is_taken = np.cumsum(failed, axis=1) - failed < n_failures
    entry, end = entry[is_taken], (entry + np.minimum(life, watched))[is_taken]
    entry_age = np.where(entry > 0, law.age_at(np.maximum(entry, 1e-300)), 0).clip(0)
    return lives_of(law.age_at(end).clip(entry_age), failed[is_taken], entry_age, group=np.nonzero(is_taken)[0])


def rates(law, lives):
    """Coverage by quantity, and the share of samples rejected, among those whose likelihood has a maximum."""
    candidate = compare(lives, [law.name]).candidates[law.name]
    fits, regions, age = candidate.fits, candidate.regions, law.quantile(0.25)
    found = parameter_estimates(fits, regions) | {
        "mean life": mean_estimate(fits, regions),
        "B10": quantile_estimate(fits, 0.1, regions),
        "P": estimate(fits, lambda fitted, _: fitted.cumulative_hazard(age), regions),
    }
    truths = law.parameters | {"mean life": law.mean(), "B10": law.quantile(0.1), "P": law.cumulative_hazard(age)}
    covered = {
        name: np.mean(~((truths[name] < x.lower) | (truths[name] > x.upper))[fits.is_ok]) for name, x in found.items()
    }
    return covered, np.mean(candidate.gof_p[np.isfinite(candidate.gof_p)] < 0.05)


def main(n_samples=2000):
    rng = np.random.default_rng(3)
    print(
        f"{n_samples:,} samples a cell. Least-greatest coverage of parameters, mean, B10 and P; then rejections, in %"
    )
    print(f"{'failures':32}" + "".join(f"{n:<18}" for n in FAILURES))
    coverages, misses, rejections = [], [], []
    for law in TRUE_LAWS:
        for design in DESIGNS:
            cells = []
            for n_failures in FAILURES:
                covered, rejected = rates(law, simulated(rng, law, design, n_failures, n_samples))
                low, high = min(covered.values()), max(covered.values())
                coverages += covered.values()
                rejections.append(rejected)
                misses += [(law.name, design, n_failures, *item) for item in covered.items() if item[1] < 0.92]
                stars = " *"[not 0.92 <= low <= high <= 0.98], " *"[not 0.02 <= rejected <= 0.08]
                cells.append(f"{100 * low:.1f}-{100 * high:.1f}{stars[0]}{100 * rejected:4.1f}{stars[1]}   ")
            print(f"{law.name:17}{design:15}" + "".join(cells), flush=True)
    for name, design, n_failures, quantity, share in misses:
        print(f"below 92%: {name}, {design}, {n_failures} failures, {quantity}: {100 * share:.1f}")
    for name, found, (low, high) in (("coverage", coverages, (92, 98)), ("rejection", rejections, (2, 8))):
        percent = 100 * np.array(found)
        inside = np.count_nonzero((percent >= low) & (percent <= high))
        print(f"{name}: {percent.min():.1f} to {percent.max():.1f}%; {inside} of {len(found)} within {low} to {high}%")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
