"""A batch of groups as the models see it: their lives, their fits and a summary of each."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from pipeline.analyses.life.fits import lives_in
from pipeline.life.comparison import FIXED_SHAPES, MOST_BELOW_ZERO
from pipeline.life.lives import Lives

IS_FITTED, IS_FIRST = pl.col("kind") == "fitted", pl.col("kind") == "first"
FAILURES = pl.col("count") * pl.col("failed")
# Parts are often replaced if this share of the assets had a planned renewal. More will have had one before the log.
OFTEN_REPLACED = 0.2


@dataclass(frozen=True)
class GroupData:
    """Every frame has `group`, an index into `groups`.

    `groups` has `unit`, `n_assets`, `exposure` and the `named` distribution. `rows` has the columns of the query
    conclusions/lives. `fits` and `parameters` are as in mart.fits and mart.fit_parameters. `models` may be concluded.
    """

    groups: pl.DataFrame
    rows: pl.DataFrame
    fits: pl.DataFrame
    parameters: pl.DataFrame
    models: Collection[str]

    @cached_property
    def ranked_fits(self) -> pl.DataFrame:
        """`fits`, where an unnamed normal that predicts negative lives yields `is_best` to the next distribution."""
        is_other = ~pl.col("law").is_in([*FIXED_SHAPES, "normal"]) & pl.col("aicc").is_not_null()
        runner_up = pl.col("law").filter(is_other).sort_by(pl.col("aicc").filter(is_other)).first().over("group")
        is_named = pl.col("group").is_in(self.groups.filter(named="normal")["group"].implode())
        yields = (pl.col("is_best") & (pl.col("mass_below_zero") > MOST_BELOW_ZERO) & ~is_named).any().over("group")
        is_best = pl.when(yields & runner_up.is_not_null()).then(pl.col("law") == runner_up).otherwise("is_best")
        return self.fits.with_columns(is_best=is_best)

    @cached_property
    def summary(self) -> pl.DataFrame:
        """A row for each group, in order."""
        weibull = self.fits.filter(law="weibull").select("group", weibull_aicc="aicc", has_trend="is_contradicted")
        flexible = self.fits.filter(~pl.col("law").is_in(FIXED_SHAPES)).sort("aicc", "law", nulls_last=True)
        least = flexible.group_by("group").agg(least_aicc=pl.first("aicc"), least_aicc_law=pl.first("law"))
        summary = self.groups
        for part in (self._sums(), weibull, least):
            summary = summary.join(part, on="group", how="left", maintain_order="left")
        return summary.with_columns(
            pl.col("^n_.*$", "first_exposure").fill_null(0),
            pl.col("has_trend").fill_null(False),
            weibull_deficit=(pl.col("weibull_aicc") - pl.col("least_aicc")).fill_null(0),
        ).with_columns(
            mean_gap=pl.when(pl.col("n_counted") > 0, pl.col("exposure") > 0).then(
                pl.col("exposure") / pl.col("n_counted")
            ),
            first_share=pl.max_horizontal(
                pl.col("n_first") / pl.col("n_counted").clip(1),
                (pl.col("first_exposure") / pl.col("exposure")).fill_nan(0),
            ),
            is_often_replaced=pl.col("n_renewed") > OFTEN_REPLACED * pl.col("n_assets"),
        )

    def _sums(self) -> pl.DataFrame:
        count, is_zero = pl.col("count"), pl.col("kind") == "age_zero"
        length = (pl.col("age") + pl.coalesce("age_upper", "age")) / 2
        ended = FAILURES * (IS_FITTED | is_zero)
        terms = {
            "n_fitted": FAILURES * IS_FITTED,
            "n_first": FAILURES * IS_FIRST,
            "n_counted": FAILURES * ~is_zero,
            "n_age_zero": FAILURES * is_zero,
            "n_from_zero": count * (IS_FITTED & (pl.col("entry_age") == 0)),
            "n_new": count * (IS_FITTED & pl.col("start").is_in(["new", "replacement"])),
            "n_renewed": count * pl.col("start").is_in(["replacement", "overhaul"]),
            "n_repaired": count * (IS_FITTED & (pl.col("start") == "repair")),
            "n_stated": count * pl.col("asset_id").is_null(),
            "n_stated_intervals": count * (pl.col("asset_id").is_null() & pl.col("age_upper").is_not_null()),
            "first_exposure": pl.col("age") * IS_FIRST,
            "total": ended * length,
            "squares": ended * length**2,
        }
        rows = self.rows.lazy().with_columns(**terms, oldest_age=pl.coalesce("age_upper", "age"))
        sums = rows.group_by("group").agg(pl.col(terms).sum(), pl.max("oldest_age"))
        failed_assets = rows.filter(IS_FITTED, "failed").group_by("group").agg(n_failed_assets=pl.n_unique("asset_id"))
        n = pl.col("n_fitted") + pl.col("n_age_zero")
        variance = (pl.col("squares") - pl.col("total") ** 2 / n).clip(0) / (n - 1)
        # The last digits of a sum depend on the order of the rows.
        return (
            sums.join(failed_assets, on="group", how="left")
            .with_columns(
                observed_mean=pl.when(n > 0).then(pl.col("total") / n).round_sig_figs(10),
                observed_sd=pl.when(n > 1).then(variance.sqrt()).round_sig_figs(8),
            )
            .drop("total", "squares")
            .collect()
        )

    def rows_of(self, groups: pl.Series, condition: pl.Expr) -> pl.DataFrame:
        """The rows of these sorted groups, which are numbered from 0. A log's intervals become exact ages.

        Such an age is spread evenly over its interval. Midpoints would hide short lives, and so suggest wear-out.
        """
        rows = self.rows.filter(pl.col("group").is_in(groups.implode()) & condition)
        rows = rows.with_columns(group=np.searchsorted(groups.to_numpy(), rows["group"].to_numpy()))
        is_coarse = pl.col("age_upper").is_not_null() & pl.col("asset_id").is_not_null()
        if not rows.select(is_coarse.any()).item():
            return rows
        share = uniform_hash(rows["asset_id"].fill_null(0) * 1_000_003 + rows["life_number"])
        inside = pl.col("age") + share * (pl.col("age_upper") - pl.col("age"))
        return rows.with_columns(
            age=pl.when(is_coarse).then(inside).otherwise("age"), age_upper=pl.when(~is_coarse).then("age_upper")
        )

    def lives_of(self, groups: pl.Series) -> Lives:
        """The fitted lives of these sorted groups, tallied."""
        return lives_in(self.rows_of(groups, IS_FITTED), len(groups)).tallied()


def stated_group_data(
    rows: pl.DataFrame, fits: pl.DataFrame, parameters: pl.DataFrame, named: str | None, models: Collection[str]
) -> GroupData:
    """For lives that belong to no assets: `group`, `age` and any other columns of a file of lifetimes."""
    defaults = pl.lit(True), pl.lit(0.0), pl.lit(None, pl.Float64), pl.lit(1.0)
    named_defaults = zip(("failed", "entry_age", "age_upper", "count"), defaults, strict=True)
    rows = rows.with_columns(value.alias(name) for name, value in named_defaults if name not in rows)
    upper, age, entry_age = pl.col("age_upper"), pl.col("age"), pl.col("entry_age")
    end = pl.when(upper.is_finite() & (upper > age)).then(upper)
    is_empty = pl.coalesce(end, age) <= entry_age
    rows = rows.with_columns(
        failed=pl.col("failed") & upper.is_finite().fill_null(True),
        age_upper=end,
        kind=pl.when(~is_empty)
        .then(pl.lit("fitted"))
        .when(age == 0)
        .then(pl.lit("age_zero"))
        .otherwise(pl.lit("rate_only")),
        start=pl.lit("new"),
        asset_id=pl.lit(None, pl.Int64),
    )
    exposure = pl.col("count") * ((age + pl.coalesce(upper, age)) / 2 - entry_age).clip(0)
    groups = rows.group_by("group").agg(exposure=exposure.sum()).sort("group")
    groups = groups.with_columns(
        unit=pl.lit("age_units"), n_assets=0, seasonal_variance=0.0, named=pl.lit(named, pl.String)
    )
    return GroupData(groups, rows, fits.with_columns(is_contradicted=False), parameters, models)


def uniform_hash(numbers: pl.Series) -> pl.Series:
    """A number between 0 and 1 for each integer, the same in every run and release (SplitMix64)."""
    mixed = (numbers.to_numpy().astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return pl.Series(((mixed >> np.uint64(12)) + 0.5) / 2**52)
