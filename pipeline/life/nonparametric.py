"""Nonparametric survival estimates with left truncation: Kaplan-Meier, Turnbull and the actuarial life table."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.life.confidence import Z
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags, Indices, Ragged

_MOST_EM_ITERATIONS = 3000
_COARSE_EM_TOLERANCE = 3e-3
_EM_TOLERANCE = 1e-8

_BANDS = 12
_MOST_GIVEN_BANDS = 60
_ROUND_WIDTHS = np.array([1, 2, 2.5, 5, 10])


@dataclass(frozen=True)
class KaplanMeier:
    """One value for each failure age in `steps`, whose weights are the failure counts. `variance` is that of ln P."""

    steps: Ragged
    at_risk: Array
    survival: Array
    variance: Array

    @np.errstate(all="ignore")
    def bounds(self, rows: Indices) -> tuple[Array, Array]:
        """Greenwood's 95% confidence interval on the log-log scale, which keeps it between 0 and 1."""
        survival = self.survival[rows]
        stretch = np.exp(Z * np.sqrt(self.variance[rows]) / -np.log(survival))
        return survival**stretch, survival ** (1 / stretch)

    def before(self, rows: Indices) -> Array:
        """Survival just before these steps."""
        return np.where(np.isin(rows, self.steps.starts), 1.0, self.survival[rows - 1])

    def last_rows(self, ages: Ragged) -> Indices:
        """The last step at or before each age, or -1."""
        rank = self.steps.rank(ages, "right")
        return np.where(rank > 0, ages.spread(self.steps.starts) + rank - 1, -1)

    def quantile(self, share: float) -> Array:
        """By group, the first age by which the share has failed; NaN where it never has."""
        ages = np.where(1 - self.survival >= share - 1e-12, self.steps.values, np.nan)
        return self.steps.reduce(np.fmin, ages, np.nan)

    def quantile_limits(self, share: float) -> tuple[Array, Array]:
        """The ages at which the confidence limits of P fall to 1 - share; NaN where one never does."""
        limits = (np.nan_to_num(limit) for limit in self.bounds(np.arange(len(self.survival))))
        lower, upper = (replace(self, survival=limit).quantile(share) for limit in limits)
        return lower, upper

    @np.errstate(all="ignore")
    def restricted_mean(self, oldest: Array) -> tuple[Array, Array]:
        """The area under P up to each group's oldest age, and its standard error. Every group needs a failure."""
        steps = self.steps
        ends = np.roll(steps.values, -1)
        ends[steps.starts + steps.sizes - 1] = oldest
        areas = self.survival * (ends - steps.values)
        beyond = steps.spread(steps.total(areas)) - steps.running(areas) + areas
        terms = beyond**2 * steps.weights / (self.at_risk * (self.at_risk - steps.weights))
        return steps.least() + steps.total(areas), np.sqrt(steps.total(np.where(self.survival > 0, terms, 0)))

    def thinned_rows(self, most: int) -> Indices:
        """At most `most` steps of each group, evenly spaced on a probability plot, so the tails keep every point."""
        n = self.steps.sizes[:, None]
        odds = np.exp(np.log(np.maximum(n, 1)) * np.linspace(-1, 1, most))
        places = np.arange(most)
        chosen = np.floor((n - most + 1) * odds / (1 + odds)).astype(np.intp) + places
        chosen = np.where(n > most, chosen, places)
        return (self.steps.starts[:, None] + chosen)[places < n]


@np.errstate(all="ignore")
def kaplan_meier(lives: Lives) -> KaplanMeier:
    """Takes tallied exact ages. A unit censored at a failure's age is at risk; one that enters then is not."""
    steps = lives.failures
    risk = steps.spread(lives.n_lives - lives.entries.count) - (steps.running_weights - steps.weights)
    risk += lives.entries.weight_below(steps) - lives.survivors.weight_below(steps)
    left = np.where(risk - steps.weights > 1e-7, risk - steps.weights, 0)
    log_survival, variance = steps.running(np.array([np.log(left / risk), steps.weights / (risk * left)]))
    return KaplanMeier(steps, risk, np.exp(log_survival), variance)


@dataclass(frozen=True)
class TurnbullEstimate:
    """`lives` has each interval's failures distributed over exact ages, so Kaplan-Meier on it gives the estimate.

    By group: its log-likelihood, NaN without intervals; and whether any interval covers more than one such age.
    """

    lives: Lives
    log_likelihood: Array
    has_overlaps: Flags


def turnbull(lives: Lives) -> TurnbullEstimate:
    """Takes tallied lives."""
    log_likelihood, has_overlaps = np.full(lives.n_groups, np.nan), np.zeros(lives.n_groups, dtype=bool)
    if not len(groups := np.flatnonzero(lives.lowers.sizes)):
        return TurnbullEstimate(lives, log_likelihood, has_overlaps)
    ages, counts, log_likelihood[groups], has_overlaps[groups] = zip(
        *(_turnbull_em(lives.take(np.array([group]))) for group in groups), strict=True
    )
    sizes = np.zeros(lives.n_groups, dtype=np.intp)
    sizes[groups] = [len(part) for part in ages]
    exact = lives.failures.where(lives.failures.spread(sizes == 0))
    none = lives.lowers.where(np.zeros(len(lives.lowers.values), dtype=bool))
    failures = exact.joined(Ragged(np.concatenate(ages), np.concatenate(counts), sizes))
    return TurnbullEstimate(replace(lives, failures=failures, lowers=none, uppers=none), log_likelihood, has_overlaps)


@np.errstate(all="ignore")
def _turnbull_em(lives: Lives) -> tuple[Array, Array, float, bool]:
    """The EM algorithm for one group. It works in discrete hazards, which allows for left truncation."""
    lower = np.append(lives.lowers.values, np.nextafter(lives.failures.values, 0))
    upper = np.append(lives.uppers.values, lives.failures.values)
    count = np.append(lives.lowers.weights, lives.failures.weights)
    # The estimate has mass only on Turnbull's innermost intervals. Each is represented by its upper end.
    rights, lefts = np.unique(upper), np.union1d(lower, lives.survivors.values)
    ages = rights[np.diff(np.searchsorted(lefts, rights), prepend=0) > 0]
    first, last = np.searchsorted(ages, lower, "right"), np.searchsorted(ages, upper, "right")
    tails = lives.survivors.joined(lives.entries, -1)
    leaving = np.bincount(np.searchsorted(ages, tails.values, "right"), tails.weights, len(ages) + 1)

    hazard, value = np.full(len(ages), 1 / (len(ages) + 1)), -np.inf
    # Among many intervals that nearly coincide, as months do, EM crawls for a gain far below the sampling error.
    tolerance = _EM_TOLERANCE if count.sum() < 50 or (last - first == 1).mean() > 0.5 else _COARSE_EM_TOLERANCE
    for _ in range(_MOST_EM_ITERATIONS):
        log_survival = np.append(0, np.cumsum(np.log1p(-hazard)))
        survival = np.exp(log_survival)
        probability = -survival[first] * np.expm1(log_survival[last] - log_survival[first])
        weights = np.bincount(first, count / probability, len(ages) + 1) - np.bincount(
            last, count / probability, len(ages) + 1
        )
        failures = np.maximum(np.cumsum(weights)[:-1], 0) * survival[:-1] * hazard
        failures = np.where((last - first == 1).all(), np.bincount(first, count, len(ages)), failures)
        at_risk = np.cumsum((failures + leaving[1:])[::-1])[::-1]
        hazard = np.clip(np.nan_to_num(failures / at_risk), 0, 1 - 1e-9)
        before, value = value, count @ np.log(probability) + leaving @ log_survival
        if not value - before > tolerance:
            break
    is_used = failures > 1e-6
    return ages[is_used], failures[is_used], value, bool((last - first > 1).any())


def band_ends(lives: Lives, is_grouped: Flags) -> Ragged:
    """The data's own bands for grouped counts, else about a dozen bands of a round width. Takes tallied lives."""
    oldest, ends = lives.oldest, []
    for group, rows in enumerate(lives.failures.slices):
        ages, counts = lives.failures.values[rows], lives.failures.weights[rows]
        if not len(ages):
            ends.append(ages)
        elif len(ages) <= _MOST_GIVEN_BANDS and is_grouped[group]:
            ends.append(np.union1d(ages, oldest[group]))
        else:
            width = _given_width(ages, counts, oldest[group]) or _round_width(oldest[group])
            steps = width * np.arange(1, np.ceil(oldest[group] / width - 1e-9))
            # Rounded so that an age of 0.3 is not beyond the end of the third band of 0.1.
            ends.append(np.append([float(f"{end:.12g}") for end in steps], oldest[group]))
    values = np.concatenate(ends)
    return Ragged(values, np.ones_like(values), np.array([len(part) for part in ends]))


def _given_width(ages: Array, counts: Array, oldest: float) -> float | None:
    width = ages[0]
    if oldest > _MOST_GIVEN_BANDS * width or counts.sum() < 3 * len(ages):
        return None
    return width if np.allclose(ages / width, np.round(ages / width), rtol=1e-9) else None


def _round_width(oldest: float) -> float:
    widths = _ROUND_WIDTHS * 10 ** np.floor(np.log10(oldest / _BANDS))
    return widths[np.searchsorted(widths, oldest / _BANDS * (1 - 1e-9))]


@np.errstate(all="ignore")
def life_table(lives: Lives, ends: Ragged) -> dict[str, Array]:
    """Columns by band of age, from tallied exact ages. A unit that leaves or enters inside a band counts for half.

    Without censoring this is P = survivors / N, f = n / (N Δt) and λ = n / (Δt · mean survivors of both ends).
    """
    is_first = np.isin(np.arange(len(ends.values)), ends.starts)
    starts = ends.holding(np.where(is_first, 0, np.roll(ends.values, 1)))
    failed_before, left_before, entered_before = (
        ages.weight_below(starts, "right") for ages in (lives.failures, lives.survivors, lives.entries)
    )
    entering = ends.spread(lives.n_lives - lives.entries.count) + entered_before - failed_before - left_before
    failures = lives.failures.weight_below(ends, "right") - failed_before
    late_entries = lives.entries.weight_below(ends) - entered_before
    withdrawn = lives.survivors.weight_below(ends) - left_before
    at_risk = np.maximum(entering + (late_entries - withdrawn) / 2, failures)

    share, width = np.where(at_risk > 0, failures / at_risk, 0), ends.values - starts.values
    survival = np.exp(ends.running(np.log1p(-share)))
    before = np.where(is_first, 1, np.roll(survival, 1))
    observed = np.where(entering + late_entries > 1e-7, 1, np.nan)
    return {
        "age_from": starts.values,
        "age_to": ends.values,
        "entering": entering,
        "late_entries": late_entries,
        "failed": failures,
        "censored": lives.survivors.weight_below(ends, "right") - left_before,
        "at_risk": at_risk,
        "survival": observed * survival,
        "unreliability": 1 - observed * survival,
        "density": observed * before * share / width,
        "hazard": observed * share / (width * (1 - share / 2)),
        "restricted_mean_life": ends.running(observed * width * (before + survival) / 2),
    }
