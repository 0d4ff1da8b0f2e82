"""Summing shares, which are one asset type at one site, to sites, types, divisions and the whole."""

import polars as pl

_SCOPES = {
    "whole": (),
    "division": ("division",),
    "site": ("division", "site"),
    "asset_type": ("asset_type",),
    "share": ("division", "site", "asset_type"),
}
SHARE = _SCOPES["share"]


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
    """A sum that does not depend on the order in which threads add, and in which shares make up their whole again."""
    return values.fill_null(0).sort().cum_sum().last().round_sig_figs(14)
