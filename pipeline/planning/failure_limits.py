"""A target's limit: the 90% point of the predictive distribution of the count, at the planned rate.

For a target of m failures the count is negative binomial, with mean μ = m · pooling_ratio and variance
dispersion · μ + (rate_error · μ)².
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pipeline.maintenance.counts import probability_above, quantile
from pipeline.planning.traffic import Values

LIMIT_PROBABILITY = 0.9
SPREAD_COLUMNS = ("dispersion", "rate_error", "pooling_ratio")

# A history without failures shows a low rate, not a rate of zero: half a failure in three years.
RATE_FOR_NONE = 1 / 6
_ASSUMED_HISTORY_YEARS = 3


@dataclass(frozen=True)
class Spread:
    """How far chance takes a count from its target.

    `dispersion` is the variance over the mean at a known rate, and `rate_error` the rate's relative standard error.
    `pooling_ratio` undoes pooling where it lowered the target, so that a place that has always been worse than its
    peers passes its limit no more often than they do.
    """

    dispersion: Values
    rate_error: Values
    pooling_ratio: Values

    @classmethod
    def of(cls, rows: pl.DataFrame) -> "Spread":
        return cls(*(rows[name].cast(pl.Float64).to_numpy() for name in SPREAD_COLUMNS))

    def limit(self, target: Values) -> Values:
        """At least one failure, and never below the target. NaN where the target is."""
        point = quantile(LIMIT_PROBABILITY, *self._moments(target))
        return np.maximum(point, np.maximum(np.ceil(np.round(target, 6)), 1))

    def probability_at_least(self, count: Values, target: Values) -> Values:
        return probability_above(count - 1, *self._moments(target))

    def _moments(self, target: Values) -> tuple[Values, Values]:
        mean = np.where(target == 0, RATE_FOR_NONE, target * self.pooling_ratio)
        return mean, self.dispersion * mean + (self.rate_error * mean) ** 2


def assumed_rate_error() -> pl.Expr:
    """The relative error of a row's `failures_per_year`, had it been estimated from three years of Poisson counts."""
    return (_ASSUMED_HISTORY_YEARS * pl.col("failures_per_year") + 1) ** -0.5


def with_limits(plan: pl.DataFrame) -> pl.DataFrame:
    """Sets each row's `failure_limit` for its `failures_per_year`, whoever chose that figure.

    A row that lacks the columns of `Spread` is taken as Poisson, at a rate estimated from three years of such counts.
    """
    absent = [pl.lit(None, pl.Float64).alias(name) for name in SPREAD_COLUMNS if name not in plan.columns]
    plan = plan.with_columns(absent).with_columns(
        pl.col("dispersion", "pooling_ratio").fill_null(1.0),
        pl.col("rate_error").fill_null(assumed_rate_error()),
    )
    limits = Spread.of(plan).limit(plan["failures_per_year"].cast(pl.Float64).to_numpy())
    return plan.with_columns(failure_limit=pl.Series(limits, dtype=pl.Float64).fill_nan(None))
