"""The failures that a plan allows each asset type at each site while it is in service. Times are days since 1970."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from pipeline.analyses.planning.scopes import steady_sum
from pipeline.planning.traffic import HOURS_IN_YEAR, Values

EARLIER_MONTHS = 36
DAYS_IN_YEAR = HOURS_IN_YEAR / 24

_PLACE = ("division", "site")


def day_number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


@dataclass(frozen=True)
class Year:
    """A calendar year from `first` to `end`, the log from `opens` to `closes`, and the whole months logged before.

    The default stands for any year, where there is no log.
    """

    number: int = 0
    first: int = 0
    end: int = 365
    opens: int = 0
    closes: int = 0
    earlier_months: range = range(0)

    @classmethod
    def within(cls, number: int, opens: date, as_of: date) -> "Year":
        after = date.fromordinal(as_of.toordinal() + 1)
        last_month = min(number * 12, after.year * 12 + after.month - 1)
        first_month = max(opens.year * 12 + opens.month - (opens.day == 1), last_month - EARLIER_MONTHS)
        first, end = day_number(date(number, 1, 1)), day_number(date(number, 12, 31)) + 1
        return cls(number, first, end, day_number(opens), day_number(after), range(first_month, last_month))

    @property
    def days(self) -> int:
        return self.end - self.first

    @property
    def days_observed(self) -> int:
        return max(min(self.end, self.closes) - max(self.first, self.opens), 0)

    @property
    def days_to_come(self) -> int:
        return max(self.end - max(self.first, self.closes), 0)

    @property
    def month_edges(self) -> Values:
        """The start of each earlier month, and the end of the last."""
        months = self.earlier_months.start - 1970 * 12 + np.arange(len(self.earlier_months) + 1)
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(float)


def days_served(year: Year) -> pl.Expr:
    """The days of the year so far that fall between a row's `since` and `till`."""
    return _overlap(year.first, year.end)


def _overlap(start: float, end: float) -> pl.Expr:
    return (pl.col("till").clip(upper_bound=end) - pl.col("since").clip(start)).clip(0)


def with_allowances(shares: pl.DataFrame, year: Year, planned_on: date | None) -> pl.DataFrame:
    """Adds the failures `expected` so far, the `current_rate` allowed from now on, and the `earlier_rate` observed.

    `planned_on` is the plan's as-of date. The plan allows nothing to assets retired by then, so their allowance is
    their own observed rate.
    """
    since, till, planned = pl.col("since"), pl.col("till"), pl.col("planned")
    served, edges = days_served(year), year.month_edges
    earlier_days = _overlap(edges[0], edges[-1])
    earlier_years = earlier_days / (edges[-1] - edges[0]) * len(year.earlier_months) / 12
    shares = shares.with_columns(
        pl.col("failures", "earlier_failures").fill_null(0),
        since=pl.coalesce(since, since.min().over(_PLACE), year.opens),
        till=pl.coalesce(till, till.max().over(_PLACE), year.closes),
    ).with_columns(
        is_retired=(planned == 0) & (served > 0) & (till < min(day_number(planned_on or date.min) + 1, year.closes)),
        # A target that is not from history applies to the site as a whole, whichever types serve there.
        is_site_target=(pl.col("basis") != "history").any().over(_PLACE),
        has_successor=(planned.is_null() & (served > 0)).any().over(_PLACE),
        own_rate=(pl.col("failures") + pl.col("earlier_failures")) / (served + earlier_days) * DAYS_IN_YEAR,
        earlier_rate=pl.when(earlier_days > 0).then(pl.col("earlier_failures") / earlier_years),
    )
    follows_site = (pl.col("is_site_target") | pl.col("has_successor")) & ~pl.col("is_retired") & planned.is_not_null()
    shares = shares.with_columns(
        earlier_rate=pl.when(till >= year.closes).then(pl.coalesce("earlier_rate", planned)),
        till=pl.when(follows_site).then(till.max().over(_PLACE)).otherwise(till),
    ).with_columns(expected=pl.when("is_retired").then("own_rate").otherwise(planned) * served / DAYS_IN_YEAR)
    site_years = (till.max().clip(upper_bound=year.end) - since.min().clip(year.first)).clip(0) / DAYS_IN_YEAR
    to_site_target = (steady_sum(planned) * site_years / steady_sum(pl.col("expected"))).over(_PLACE)
    return shares.with_columns(
        expected=pl.col("expected")
        * pl.when("is_site_target", to_site_target.is_finite()).then(to_site_target).otherwise(1),
        current_rate=pl.when(till >= year.closes).then(planned),
        is_part_time=(served > 0) & ((served < year.days_observed) | ((till < year.closes) & (year.days_to_come > 0))),
    )
