"""How a plan accrues over its year: by each share's exposure at risk and its season. Times are days since 1970."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from pipeline.analyses.framework import Context
from pipeline.analyses.planning.history import History, cell_figures, yearly_exposure
from pipeline.analyses.planning.scopes import SHARE
from pipeline.maintenance.timeline import day_number
from pipeline.planning.traffic import HOURS_IN_YEAR, Values

DAYS_IN_YEAR = HOURS_IN_YEAR / 24
_FIRST_DAYS = timedelta(30)


@dataclass(frozen=True)
class Year:
    """A calendar year from `first` to `end`, and the log from `opens` to `closes`.

    The default stands for any year, where there is no log.
    """

    number: int = 1970
    first: int = 0
    end: int = 365
    opens: int = 0
    closes: int = 0

    @classmethod
    def within(cls, number: int, opens: date, as_of: date) -> "Year":
        first, end = day_number(date(number, 1, 1)), day_number(date(number, 12, 31)) + 1
        return cls(number, first, end, day_number(opens), day_number(as_of) + 1)

    @property
    def days(self) -> int:
        return self.end - self.first

    @property
    def months(self) -> list[date]:
        return [date(self.number, month, 1) for month in range(1, 13)]

    @property
    def days_observed(self) -> Values:
        """By month."""
        return self._days_between(self.opens, self.closes)

    @property
    def days_to_come(self) -> Values:
        """By month."""
        return self._days_between(self.closes, max(self.end, self.closes))

    def _days_between(self, start: int, end: int) -> Values:
        return np.diff(np.clip([*map(day_number, self.months), self.end], start, end)).astype(float)


def days_served(year: Year) -> pl.Expr:
    """The days of the year so far that fall between a row's `since` and `till`."""
    return (pl.col("till").clip(upper_bound=year.end) - pl.col("since").clip(year.first)).clip(0)


@dataclass(frozen=True)
class Accrual:
    """By share and month, the failures expected `so_far` and those `to_come`.

    By share: the `current_rate` a year at today's size; whether it accrues at the baseline's rate, not the plan's; the
    share of its exposure that the log covers; and the mean error of the seasonal factors so far.
    """

    so_far: Values
    to_come: Values
    current_rate: Values
    is_at_baseline: Values
    logged_share: Values
    season_error: Values


# The columns of an exposure matrix, which has a row for each cell or share.
_SO_FAR, _TO_COME = slice(0, 12), slice(12, 24)
_PLANNED_SIZE, _SIZE, _WITH_SILENCE, _TIMES_ERROR = range(24, 28)


def accrue(context: Context, history: History, shares: pl.DataFrame, year: Year, planned_on: date | None) -> Accrual:
    """A share's `target` is for the exposure that it had on `planned_on`, and accrues in proportion to its actual one.

    Assets of a type and site that had none in service on that day are outside the target, and accrue at the baseline's
    rate. A share with no exposure of its own follows its type's fleet, else its site, else the calendar.
    """
    homes, target = history.homes, shares["target"].fill_null(0).to_numpy()
    by_home = _exposure(context, history, year, planned_on)
    cell = cell_figures(shares, homes.select(*SHARE, "rate", "home_share", row=pl.int_range(pl.len())))
    own = _gathered(by_home, cell["row"])
    is_at_baseline = (target == 0) & (own[:, _PLANNED_SIZE] == 0) & own.any(axis=1)
    is_visited = cell_figures(shares, history.places)["is_visited"].fill_null(False).to_numpy()
    # A target may be for a site that was still to open.
    own[:, _PLANNED_SIZE] = np.where(own[:, _PLANNED_SIZE] > 0, own[:, _PLANNED_SIZE], own[:, _SIZE])

    exposure = np.where((is_visited & ~is_at_baseline)[:, None], 0.0, own)
    # Units differ between types, so exposures are summed as expected failures.
    rates = homes.select(pl.when(pl.col("rate") > 0).then("rate").otherwise(0.5 / (pl.col("seasonal_exposure") + 1)))
    wider = [_summed(by_home * rates.to_numpy(), homes[key], shares[key]) for key in ("asset_type", "site")]
    for fallback in (wider[0] * is_visited[:, None], wider[1], _calendar(year)):
        exposure = np.where(((exposure[:, _PLANNED_SIZE] > 0) | is_at_baseline)[:, None], exposure, fallback)

    at_home = cell.select(pl.col("rate") * pl.col("home_share")).to_series().to_numpy()
    rate = np.where(is_at_baseline, at_home, target / exposure[:, _PLANNED_SIZE])
    logged = exposure[:, _SO_FAR].sum(axis=1)
    return Accrual(
        so_far=rate[:, None] * exposure[:, _SO_FAR],
        to_come=rate[:, None] * exposure[:, _TO_COME],
        current_rate=rate * exposure[:, _SIZE],
        is_at_baseline=is_at_baseline & (exposure[:, : _TO_COME.stop].sum(axis=1) > 0),
        logged_share=np.nan_to_num(logged / exposure[:, _WITH_SILENCE], nan=1).round(9),
        season_error=np.nan_to_num(exposure[:, _TIMES_ERROR] / logged),
    )


def _exposure(context: Context, history: History, year: Year, planned_on: date | None) -> Values:
    """The exposure matrix of `history.homes`. The months to come are at today's size."""
    homes = history.homes.with_row_index("row")
    matrix = np.zeros((len(homes), _TIMES_ERROR + 1))
    if homes.is_empty() or not (context.as_of and context.observed_from):
        return matrix
    months = history.months.filter(pl.col("month").dt.year() == year.number)
    months = months.join(homes.select(*SHARE, "row"), on=SHARE, nulls_equal=True, maintain_order="left")
    row, seasonal = months["row"].to_numpy(), months["seasonal_exposure"].to_numpy()
    matrix[row, months["month"].dt.month().to_numpy() - 1] = seasonal
    np.add.at(matrix[:, _WITH_SILENCE], row, (months["exposure"] * months["factor"]).to_numpy())
    np.add.at(matrix[:, _TIMES_ERROR], row, seasonal * months["factor_error"].to_numpy())

    matrix[:, _SIZE] = matrix[:, _PLANNED_SIZE] = homes["yearly_exposure"].to_numpy()
    # A plan made before the log began is for the fleet that the log begins with.
    if planned_on is None or planned_on < context.observed_from:
        planned_on = context.observed_from + _FIRST_DAYS
    if planned_on < context.as_of:
        then = cell_figures(homes, yearly_exposure(context, planned_on))
        matrix[:, _PLANNED_SIZE] = then["yearly_exposure"].fill_null(0).to_numpy()

    seasons = context.table("mart.seasonality").filter(level="asset").sort("month_of_year")
    factors = dict(seasons.group_by("asset_type").agg("factor").rows())
    by_month = np.array([factors.get(name, [1.0] * 12) for name in homes["asset_type"]])
    matrix[:, _TO_COME] = matrix[:, [_SIZE]] * by_month * year.days_to_come / DAYS_IN_YEAR
    return matrix


def _calendar(year: Year) -> Values:
    return np.r_[year.days_observed, year.days_to_come, DAYS_IN_YEAR, DAYS_IN_YEAR, year.days_observed.sum(), 0]


def _gathered(matrix: Values, rows: pl.Series) -> Values:
    """Zeros for a NULL row."""
    return np.vstack([matrix, np.zeros(matrix.shape[1])])[rows.fill_null(len(matrix)).to_numpy()]


def _summed(matrix: Values, names: pl.Series, wanted: pl.Series) -> Values:
    """For each wanted name, the sum of the rows that have it."""
    known = names.drop_nulls().unique().sort()

    def position(values: pl.Series) -> pl.Series:
        return values.replace_strict(known, pl.Series(np.arange(len(known))), default=None, return_dtype=pl.Int64)

    sums = np.zeros((len(known) + 1, matrix.shape[1]))
    np.add.at(sums, position(names).fill_null(len(known)).to_numpy(), matrix)
    return _gathered(sums, position(wanted))
