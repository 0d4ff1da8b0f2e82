"""Aggregating a plan's shares (one asset type at one site) to sites, types, divisions, regions and the whole."""

import polars as pl

from pipeline.warehouse.tables import fields, text

SHARE = ("division", "site", "asset_type")
_NAMES = ("region", *SHARE)
_SCOPES = {
    "whole": (),
    "region": ("region",),
    "division": ("region", "division"),
    "site": ("region", "division", "site"),
    "asset_type": ("asset_type",),
    "share": _NAMES,
}

PLACE_GRAIN = ("scope", *_NAMES)
PLACE_COLUMNS = (
    text(
        "scope",
        "whole, region, division, site, asset_type, or share for one type at one site. Add rows of one scope only.",
    ),
    *fields("region", "division", "site"),
    text("asset_type", "The type of asset, in the scopes asset_type and share; `unspecified` where none is known."),
    text("label", "The row's names, joined for a chart's legend."),
)
PLAN_BASIS = text("basis", "As in mart.targets; current with no feasible target; mixed in a sum of several.")


def memberships(shares: pl.DataFrame) -> pl.DataFrame:
    """Each share once for every row of the plan that it counts in. Its own names move to the columns `share_NAME`.

    Shares with no division or region are summed too, if others have one.
    """
    shares = shares.sort(_NAMES, nulls_last=True).with_columns(pl.col(_NAMES).name.prefix("share_"))
    frames = []
    for scope, keys in _SCOPES.items():
        rows = shares.drop_nulls("site") if scope == "site" else shares
        if scope in ("region", "division") and shares[scope].is_null().all():
            rows = rows.clear()
        others = (pl.lit(None, pl.String).alias(name) for name in _NAMES if name not in keys)
        frames.append(rows.with_columns(*others, scope=pl.lit(scope)))
    return pl.concat(frames)


def sum_up(shares: pl.DataFrame, *sums: pl.Expr, **named: pl.Expr) -> pl.DataFrame:
    """A row for each place of each scope, in the order of publication. Sums may use the columns of `memberships`."""
    rows = memberships(shares).group_by(PLACE_GRAIN).agg(*sums, **named)
    order = pl.col("scope").cast(pl.Enum(list(_SCOPES)))
    return rows.sort(order, *_NAMES, nulls_last=True).with_columns(label=_label())


def _label() -> pl.Expr:
    scope, division = pl.col("scope"), pl.col("division")
    place = pl.concat_str(pl.coalesce("site", "division"), "asset_type", separator=" / ", ignore_nulls=True)
    name = (
        pl.when(scope="whole")
        .then(pl.lit("the whole"))
        .when(scope="region")
        .then(pl.col("region").fill_null("no region"))
        .otherwise(place.replace("", "no division"))
    )
    # Several regions may each have a division of the same name.
    is_ambiguous = (scope == "division") & (pl.len().over(scope, division) > 1)
    return pl.when(is_ambiguous).then(pl.concat_str("region", name, separator=" / ", ignore_nulls=True)).otherwise(name)


def common_basis() -> pl.Expr:
    bases = pl.col("basis").drop_nulls()
    return pl.when(bases.min() != bases.max()).then(pl.lit("mixed")).otherwise(bases.min())


def steady_sum(values: pl.Expr) -> pl.Expr:
    """A deterministic sum: in fixed point, and rounded so that shares add up to their total again."""
    values = values.cast(pl.Float64).fill_null(0)
    exact = (values * 2.0**60).cast(pl.Int128, strict=False).sum().cast(pl.Float64) / 2.0**60
    return pl.when(values.abs().sum() < 1e19).then(exact).otherwise(values.sum()).round_sig_figs(14)
