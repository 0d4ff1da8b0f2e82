"""Aggregating a plan's shares (one asset type at one site) to sites, types, divisions and the whole."""

import polars as pl

from pipeline.warehouse.tables import fields, text

_SCOPES = {
    "whole": (),
    "division": ("division",),
    "site": ("division", "site"),
    "asset_type": ("asset_type",),
    "share": ("division", "site", "asset_type"),
}
SHARE = _SCOPES["share"]

PLACE_GRAIN = ("scope", *SHARE)
PLACE_COLUMNS = (
    text("scope", "whole, division, site, asset_type, or share for one type at one site. Add rows of one scope only."),
    *fields("division", "site"),
    text("asset_type", "The type of asset, in the scopes asset_type and share; `unspecified` where none is known."),
    text("label", "The row's names, joined for a chart's legend."),
)
PLAN_BASIS = text("basis", "As in mart.targets; current with no feasible target; mixed in a sum of several.")


def sum_up(shares: pl.DataFrame, *sums: pl.Expr, **named: pl.Expr) -> pl.DataFrame:
    """A row for each place of each scope, in the order of publication. Shares with no division are summed too."""
    shares = shares.sort(SHARE, nulls_last=True)
    frames = []
    for scope, keys in _SCOPES.items():
        rows = shares.drop_nulls("site") if scope == "site" else shares
        if scope == "division" and shares["division"].is_null().all():
            rows = rows.clear()
        frame = rows.with_columns(scope=pl.lit(scope)).group_by("scope", *keys).agg(*sums, **named)
        frames.append(frame.sort("scope", *keys, nulls_last=True))
    return pl.concat(frames, how="diagonal").with_columns(label=_label())


def _label() -> pl.Expr:
    place = pl.concat_str(pl.coalesce("site", "division"), "asset_type", separator=" / ", ignore_nulls=True)
    nameless = pl.when(scope="whole").then(pl.lit("the whole")).otherwise(pl.lit("no division"))
    return pl.coalesce(place.replace("", None), nameless)


def common_basis() -> pl.Expr:
    bases = pl.col("basis").drop_nulls()
    return pl.when(bases.min() != bases.max()).then(pl.lit("mixed")).otherwise(bases.min())


def steady_sum(values: pl.Expr) -> pl.Expr:
    """A deterministic sum: sorted, and rounded so that shares add up to their total again."""
    return values.fill_null(0).sort().cum_sum().last().round_sig_figs(14)
