"""Applying a manager's own figures to the proposal, so that its shares, sums and limits agree with them."""

import math
from collections import defaultdict
from collections.abc import Callable

import polars as pl

from pipeline.analyses.planning.scopes import PLACE_GRAIN, steady_sum, sum_up
from pipeline.approval.matching import Figure, OwnFigures, Place
from pipeline.planning.failure_limits import assumed_rate_error, with_limits

# A spreadsheet keeps 15 digits, and the plan's shares 14.
_DIGITS = 12
_TOLERANCE = 1e-10
_ABOVE_SITES = ~pl.col("scope").is_in(["site", "asset_type", "share"])


def adjusted_plan(
    proposal: pl.DataFrame, own: OwnFigures, closed_sites: pl.Series, complain: Callable[[str], None]
) -> pl.DataFrame:
    """The proposal's rows with the manager's figures. `complain` is told of figures that contradict each other."""
    shares = proposal.filter(scope="share")
    shares = shares.with_columns(failures_per_year=pl.Series(_share_rates(shares, own.failures_per_year, complain)))
    rates = sum_up(shares, steady_sum(pl.col("failures_per_year")))

    stated = {place.site: figure.value for place, figure in own.availability.items()}
    availability = pl.col("site").replace_strict(stated, default=pl.col("availability"), return_dtype=pl.Float64)
    sites = proposal.filter(scope="site").with_columns(availability=availability if stated else "availability")
    mean = pl.when(pl.col("availability").null_count() == 0).then(pl.mean("availability"))
    means = sum_up(sites.filter(~pl.col("site").is_in(closed_sites.implode())), mean).filter(_ABOVE_SITES)

    plan = _updated(proposal, rates, "failures_per_year")
    plan = _with_own_spread(plan, plan["failures_per_year"] != proposal["failures_per_year"])
    return with_limits(_updated(_updated(plan, sites, "availability"), means, "availability"))


def _with_own_spread(plan: pl.DataFrame, is_changed: pl.Series) -> pl.DataFrame:
    """A manager's figure is not pooled, and is taken to be known no worse than from three years of such counts."""
    error = pl.min_horizontal("rate_error", pl.col("dispersion").sqrt() * assumed_rate_error())
    is_own = pl.col("scope").is_in(["site", "share"]) & is_changed
    return plan.with_columns(
        rate_error=pl.when(is_own).then(error).otherwise("rate_error"),
        pooling_ratio=pl.when(is_own).then(1.0).otherwise("pooling_ratio"),
    )


def _updated(plan: pl.DataFrame, rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """A figure that differs only by rounding stays exactly as proposed."""
    old, new = pl.col(name), pl.col("new")
    joined = plan.join(
        rows.select(*PLACE_GRAIN, new=name), on=PLACE_GRAIN, how="left", nulls_equal=True, maintain_order="left"
    )
    is_same = new.is_null() | ((new - old).abs() <= _TOLERANCE * old)
    return joined.with_columns(pl.when(is_same).then(old).otherwise(new.round_sig_figs(_DIGITS))).drop("new")


def _share_rates(shares: pl.DataFrame, stated: dict[Place, Figure], complain: Callable[[str], None]) -> list[float]:
    """A type's own figure stands. What is left of its site's goes to the other types, in proportion to the proposal."""
    places = [Place(*row) for row in shares.select(Place._fields).rows()]
    proposed = dict(zip(places, shares["failures_per_year"], strict=True))
    rates = {place: stated[place].value if place in stated else proposed[place] for place in places}
    types_at: dict[Place, list[Place]] = defaultdict(list)
    for place in places:
        types_at[place._replace(asset_type=None)].append(place)
    for site, types in types_at.items():
        if site not in stated:
            continue
        total, others = stated[site], [place for place in types if place not in stated]
        taken = math.fsum(stated[place].value for place in types if place in stated)
        left = 0.0 if math.isclose(taken, total.value, rel_tol=_TOLERANCE) else total.value - taken
        if left < 0 or (left and not others):
            complain(
                f'{total.cell}: "{site}" has {total.value:.10g}, but the figures of its asset types add up to '
                f"{taken:.10g}. Correct them, or empty this cell."
            )
            continue
        weight = math.fsum(proposed[place] for place in others)
        rates |= {place: left * (proposed[place] / weight if weight else 1 / len(others)) for place in others}
    return list(rates.values())
