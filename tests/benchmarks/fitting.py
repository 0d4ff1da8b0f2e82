"""Batched fits against the peers, on simulated groups of 100 lives, half censored.

`python -m tests.benchmarks.fitting [GROUPS]`. Our time covers checking the rows, the fit and the standard errors. Each
peer fits a sample of the groups one by one, and its answers are compared with ours.
"""

import sys
import time
import warnings

import numpy as np

from pipeline.life.confidence import parameter_estimates
from pipeline.life.fitting import fit_law
from pipeline.life.laws import make_law
from pipeline.life.lives import lives_of

LIVES, SAMPLE, ROUNDS = 100, 12, 3


def simulated(rng, law_name, n_groups):
    shape, scale = rng.uniform(0.8, 4, (n_groups, 1)), 10 ** rng.uniform(2, 4, (n_groups, 1))
    parameters = {
        "weibull": {"shape": shape, "scale": scale},
        "lognormal": {"mu": np.log(scale), "sigma": 1 / shape},
        "gamma": {"shape": shape, "rate": 1 / scale},
    }
    life, censoring = make_law(law_name, **parameters[law_name]).quantile(rng.random((2, n_groups, LIVES)))
    return np.minimum(life, censoring), life <= censoring


def peers(law_name):
    """Each takes one group's ages and flags, and gives the shape, or the sigma of the lognormal law."""
    import lifelines
    import surpyval
    from scipy import stats

    def by_scipy(age, failed):
        family = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}[law_name]
        return family.fit(stats.CensoredData(age[failed], right=age[~failed]), floc=0)[0]

    def by_surpyval(age, failed):
        family = {"weibull": surpyval.Weibull, "lognormal": surpyval.LogNormal, "gamma": surpyval.Gamma}[law_name]
        return family.fit(age, c=(~failed).astype(int)).params[int(law_name != "gamma")]

    def by_lifelines(age, failed):
        fitter = lifelines.WeibullFitter() if law_name == "weibull" else lifelines.LogNormalFitter()
        return fitter.fit(age, failed).params_.iloc[1]

    found = {"scipy": by_scipy, "surpyval": by_surpyval} | ({} if law_name == "gamma" else {"lifelines": by_lifelines})
    try:
        from reliability import Fitters
        from relife import lifetime_models
    except ImportError as error:
        print(f"Not timed, so the ratio may be too high: {error.name}. Install railrel[benchmark].")
        return found

    def by_reliability(age, failed):
        fitter = getattr(Fitters, f"Fit_{law_name.title()}_2P")
        fit = fitter(age[failed], age[~failed], show_probability_plot=False, print_results=False)
        return fit.sigma if law_name == "lognormal" else fit.beta

    def by_relife(age, failed):
        return getattr(lifetime_models, law_name.title())().fit(age, event=failed).get_params()[0]

    return found | {"reliability": by_reliability} | ({} if law_name == "lognormal" else {"relife": by_relife})


def ours(law_name, age, failed):
    group = np.repeat(np.arange(len(age)), LIVES)
    fits = fit_law(law_name, lives_of(age.ravel(), failed.ravel(), group=group))
    return fits, parameter_estimates(fits)["sigma" if law_name == "lognormal" else "shape"]


def timed(work, *arguments):
    """The least CPU time of a few rounds, and the result."""
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        result = work(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def one_by_one(peer, age, failed):
    return np.array([peer(*group) for group in zip(age[:SAMPLE], failed[:SAMPLE], strict=True)])


def main(n_groups=10_000):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(3)
    print(f"{n_groups:,} simulated groups of {LIVES} lives; CPU time a fit")
    for law_name in ("weibull", "lognormal", "gamma"):
        age, failed = simulated(rng, law_name, n_groups)
        seconds, (fits, shape) = timed(ours, law_name, age, failed)
        complete = np.count_nonzero(fits.is_ok & np.isfinite(shape.std_error))
        print(f"{law_name}: {seconds / n_groups * 1e6:.1f} µs; {complete:,} fitted, with standard errors")
        ratios = {}
        for name, peer in peers(law_name).items():
            their_seconds, theirs = timed(one_by_one, peer, age, failed)
            ratios[name] = their_seconds / SAMPLE / (seconds / n_groups)
            gap = np.median(np.abs(theirs / shape.value[:SAMPLE] - 1))
            print(f"  {name:12}{their_seconds / SAMPLE * 1e3:7.2f} ms{ratios[name]:9,.0f} times; median gap {gap:.0e}")
        fastest = min(ratios, key=ratios.get)
        print(f"  {ratios[fastest]:,.0f} times faster than the fastest peer, {fastest} (aim: 150)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
