"""Likelihoods written from scipy.stats alone, and maximised or profiled by brute force."""

import numpy as np
from scipy import optimize, stats


def frozen(name, *parameters):
    return {
        "exponential": lambda rate: stats.expon(scale=1 / rate),
        "rayleigh": lambda sigma: stats.rayleigh(scale=sigma),
        "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
        "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
        "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        "normal": stats.norm,
        "truncated_normal": lambda mu, sigma: _CutNormal(mu, sigma),
        "cosine": _Cosine,
    }[name](*parameters)


class _CutNormal:
    def __init__(self, mu, sigma):
        self.whole = stats.norm(mu, sigma)

    def logsf(self, t):
        return self.whole.logsf(t) - self.whole.logsf(0)

    def logpdf(self, t):
        return self.whole.logpdf(t) - self.whole.logsf(0)


class _Cosine:
    def __init__(self, mean):
        self.mean = mean

    def logsf(self, t):
        return np.where(t / self.mean < np.pi / 2, np.log(np.cos(t / self.mean)), -np.inf)

    def logpdf(self, t):
        return np.where(t / self.mean <= np.pi / 2, np.log(np.sin(t / self.mean) / self.mean), -np.inf)


@np.errstate(all="ignore")
def log_likelihood(name, parameters, age, failed=True, entry_age=0.0, age_upper=np.nan, count=1):
    """Parameters of shape (..., 1) give many values at once."""
    law = frozen(name, *parameters)
    age, failed, entry, upper, count = np.broadcast_arrays(age, failed, entry_age, age_upper, count)
    lower = np.maximum(age, entry)
    terms = np.where(lower > 0, law.logsf(lower), 0)
    if np.isfinite(upper).any():
        terms = np.where(np.isnan(upper), terms, terms + np.log(-np.expm1(law.logsf(upper) - terms)))
    terms = np.where(failed & np.isnan(upper), law.logpdf(age), terms)
    return np.nan_to_num((count * (terms - np.where(entry > 0, law.logsf(entry), 0))).sum(axis=-1), nan=-np.inf)


def weibull_by_profile(age, failed, entry_age=0.0, count=1):
    """Shape and scale from the textbook equation in the shape alone."""
    age, failed, entry, count = np.broadcast_arrays(age, failed, entry_age, count)
    t, e, n = age / age.max(), entry / age.max(), count[failed].sum()
    log_entry = np.log(np.where(e > 0, e, 1))

    def score(k):
        weighted = count @ (t**k * np.log(t) - e**k * log_entry) / (count @ (t**k - e**k))
        return 1 / k + count[failed] @ np.log(t[failed]) / n - weighted

    shape = optimize.brentq(score, 0.02, 1e5, xtol=1e-12)
    return shape, age.max() * (count @ (t**shape - e**shape) / n) ** (1 / shape)


def mixed_lives(rng, n=40, shape=2.0, intervals=True):
    """Simulated lives with every kind of censoring, left truncation and counts."""
    entry = rng.uniform(0, 500, n) * (rng.random(n) < 0.4)
    life = 1000 * ((entry / 1000) ** shape + rng.exponential(size=n)) ** (1 / shape)
    censoring = entry + rng.uniform(100, 2000, n)
    failed = life < censoring
    is_inspected = failed & (rng.random(n) < 0.4 * intervals)
    age = np.where(is_inspected, np.floor(life / 400) * 400, np.minimum(life, censoring))
    upper = np.where(is_inspected, age + 400, np.nan)
    return {"age": age, "failed": failed, "entry_age": entry, "age_upper": upper, "count": rng.integers(1, 4, n)}
