"""The age, conditional reliability and due date of each part in service, and their sums by month."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from dataclasses import fields as fields_of
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.fitted_laws import FIT_TABLES, FittedLaws
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.conclusions.group_data import OFTEN_REPLACED
from pipeline.life.comparison import AGE_REACH, MEAN_REACH
from pipeline.life.laws import make_law
from pipeline.life.laws.base import Array
from pipeline.life.models.histories import Repair
from pipeline.life.ragged import Flags
from pipeline.maintenance.remaining_life import PartLives, PartModel, Parts
from pipeline.notices import Message
from pipeline.notices.expressions import reason_from
from pipeline.schema.names import name_key, name_keys
from pipeline.warehouse.tables import GROUP, Table, day, fields, integer, number, text

_HORIZON_DAYS, _MONTHS = 90, 12
_LATEST_DUE_DAYS = 36_500
# A figure rests on ages far beyond the data once a part is this likely to reach them.
_NOTABLE_CHANCE = 0.05

REMAINING_LIFE = Table(
    "mart.remaining_life",
    "A part in service at the end of the as-of date, under its group's conclusion and at its asset's recent use.",
    grain=("group_id", "asset"),
    columns=(
        *GROUP,
        *fields("asset", "site", "division"),
        integer("quantity", "How many devices the asset stands for. The figures are one device's."),
        number("age", "The age since the last repair or renewal, in `unit`; NULL where it is unknown."),
        number("age_at_least", "The age, or else the part of it that the log shows."),
        number("virtual_age", "The age that the figures use, if any: above `age` after an imperfect repair."),
        number("use_per_day", "The asset's recent daily use, in `unit`."),
        number("reliability_90_days", "The probability of no failure in the next 90 days, without a planned exchange."),
        number("median_remaining", "The further age, in `unit`, that the part reaches with probability one half."),
        text("policy", "The first policy of the project file for this group."),
        day("due_on", "The day on which the part reaches that policy's interval; in the past if it is overdue."),
        text("evidence", "That of the group's conclusion: strong, weak or none."),
        *fields("reason"),
    ),
    checks=(
        "reliability_90_days between 0 and 1",
        "median_remaining >= 0",
        "reason is not null or (age + reliability_90_days + median_remaining) is not null",
    ),
    sums=(),
)
RENEWALS_BY_MONTH = Table(
    "mart.renewals_by_month",
    "The next renewal of a group's parts in service, in one of 12 months. Their successors are not counted.",
    grain=("group_id", "month"),
    columns=(
        *GROUP,
        day("month", "The first day of the month. The first month counts from the day after the as-of date."),
        integer("n_parts", "The group's parts in service, whether or not mart.remaining_life lists them."),
        integer("n_without_figures", "Of those, the parts that the expected numbers leave out."),
        integer("n_due", "The parts that are due in the month, the overdue ones in the first; NULL without a policy."),
        number("expected_failures", "The parts expected to fail in the month, before they are due."),
        number("expected_planned", "The parts expected to last until they are due in the month."),
        number("expected_renewals", "expected_failures plus expected_planned."),
        *fields("reason"),
    ),
    checks=("expected_renewals between 0 and n_parts + 1e-6",),
    sums=("n_due, expected_failures, expected_planned, expected_renewals within level",),
)


@dataclass(frozen=True)
class _Group:
    """`model` is None where the log supports no figures. `interval` is NaN without a policy."""

    evidence: str
    is_renewed_by_repair: bool
    model: PartModel | None
    policy: str | None
    interval: float


@dataclass(frozen=True)
class _Batch:
    groups: dict[int, _Group]
    lives: pl.DataFrame
    assets: pl.DataFrame


def run(context: Context) -> Results:
    if context.as_of is None:
        return
    assets = context.table("core.assets").filter("is_active", pl.col("quantity") > 0)
    policies = context.table("mart.repair_policies").drop_nulls("group_id")
    policies = policies.select("policy", "group_id", "interval", "law", "restored_age", "n_overhauls")
    order = pl.DataFrame({"policy": [each.name for each in context.project.policy]}, {"policy": pl.String})
    policies = order.join(policies, on="policy", maintain_order="left").unique("group_id", keep="first")
    sizes = assets.group_by("asset_type").len("n_parts")
    groups = _part_groups(context, policies).join(sizes, on="asset_type").join(policies, on="group_id", how="left")
    most = context.project.most_listed_parts
    each = _rows_for_each(groups["n_parts"].to_numpy(), most)
    if (groups["n_parts"] > each).any():
        context.notify(Message("remaining_life_cut", n=groups["n_parts"].sum(), most=most))
    work = partial(_tables, as_of=context.as_of, most_listed=each)
    for parts, months in context.map(work, _batches(context, groups, assets)):
        yield REMAINING_LIFE, parts
        yield RENEWALS_BY_MONTH, months


def _part_groups(context: Context, policies: pl.DataFrame) -> pl.DataFrame:
    """The groups at the level that is exchanged at a failure, or the finest above it, and those with a policy."""
    stated = {name_key(each.name): each.failure_renews for each in context.project.asset_type}
    types, ids = context.groups["asset_type"].unique(), pl.col("group_id")
    exchanged = pl.col("asset_type").replace_strict(
        types, [stated.get(key, "component") for key in name_keys(types)], return_dtype=pl.String
    )
    is_leaf = ~ids.is_in(context.groups["parent_group_id"].drop_nulls().implode())
    is_inside = (exchanged == "asset") | ((exchanged == "subsystem") & pl.col("subsystem").is_not_null())
    is_part = (pl.col("level") == exchanged) | (is_leaf & ~is_inside) | ids.is_in(policies["group_id"].implode())
    return context.groups.filter(is_part, pl.col("clock") != "stated").select("group_id", "asset_type")


def _rows_for_each(sizes: np.ndarray, most: int) -> int:
    """The greatest limit on a group's rows that keeps all the groups' within `most`."""
    sizes = np.sort(sizes.astype(np.int64))
    shares = (most - (sizes.cumsum() - sizes)) // np.arange(len(sizes), 0, -1)
    return int(shares[shares < sizes][0]) if (shares < sizes).any() else most


def _batches(context: Context, groups: pl.DataFrame, assets: pl.DataFrame) -> Iterator[_Batch]:
    fits = FittedLaws(context)
    conclusions = {row["group_id"]: row for row in context.table("mart.group_reliability").iter_rows(named=True)}
    assets = assets.select("asset_id", "asset", "site", "division", "quantity", "use_per_day")

    parameters = context.table("mart.policy_parameters")

    def group(row: dict[str, Any]) -> _Group:
        found = conclusions.get(row["group_id"], {"evidence": "none", "repair_factor": None})
        model = None if found["evidence"] == "none" else _model(row, found, fits, parameters)
        return _Group(
            found["evidence"], found["repair_factor"] is None, model, row["policy"], row["interval"] or np.nan
        )

    for first, last in context.group_batches():
        if len(some := groups.filter(pl.col("group_id").is_between(first, last))):
            lives = context.query("policies/part_histories", groups=some, first=first, last=last)
            yield _Batch({row["group_id"]: group(row) for row in some.iter_rows(named=True)}, lives, assets)


def _model(
    group: dict[str, Any], conclusion: dict[str, Any], fits: FittedLaws, parameters: pl.DataFrame
) -> PartModel | None:
    """The conclusion takes an overhaul for a renewal, so a policy's estimate of the restored age replaces it."""
    oldest, factor, heterogeneity = (conclusion[name] for name in ("oldest_age", "repair_factor", "heterogeneity"))
    if group["n_overhauls"] and factor is None and heterogeneity is None:
        law = make_law(group["law"], **dict(parameters.filter(policy=group["policy"])["parameter", "value"].rows()))
        return PartModel(law, oldest, restored_age=group["restored_age"])
    if conclusion["is_contradicted"] or not (fit := fits.get(group["group_id"])):
        return None
    repair: Repair = "renewal" if factor is None else conclusion["model"]
    return PartModel(fit.law, oldest, repair, factor or 0.0, heterogeneity or 0.0)


def _tables(batch: _Batch, as_of: date, most_listed: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    tomorrow = np.datetime64(as_of) + 1
    months = (tomorrow.astype("datetime64[M]") + np.arange(_MONTHS + 1)).astype("datetime64[D]")
    edges = np.maximum((months - tomorrow).astype(float), 0)
    lives = batch.lives.sort("group_id", "asset_id", "life_number")
    rows = lives.filter("is_open").select("group_id", "asset_id", "age", age_at_least=pl.coalesce("age", "exposure"))
    rows = rows.join(batch.assets, on="asset_id", maintain_order="left").drop("asset_id")

    figures, sums = [], []
    for own, found in zip(lives.partition_by("group_id"), rows.partition_by("group_id"), strict=True):
        group = batch.groups[found["group_id"][0]]
        use, quantity, least = (found[name].to_numpy() for name in ("use_per_day", "quantity", "age_at_least"))
        part_lives = _part_lives(own)
        parts = Parts.of(part_lives, group.model) if group.model else None
        since_exchange = found["age"].to_numpy() if group.is_renewed_by_repair else part_lives.since_new()
        due_days = _days_until_due(group.interval, since_exchange, least, use)
        # Under a policy, a part without a date may be exchanged in any month.
        is_dated = np.isnan(group.interval) | ~np.isnan(since_exchange) | ~np.isnan(due_days)
        figures.append(_figures(parts, use) | {"due_days": due_days})
        sums.append(_monthly_sums(parts, use, quantity, is_dated, due_days, edges))

    about = pl.DataFrame(
        [(key, g.policy, g.evidence, g.model is not None) for key, g in batch.groups.items()],
        {"group_id": pl.Int64, "policy": pl.String, "evidence": pl.String, "has_law": pl.Boolean},
        orient="row",
    )
    ids = np.repeat(rows["group_id"].unique(maintain_order=True).to_numpy(), _MONTHS)
    by_month = _stacked(sums).with_columns(group_id=ids, month=np.tile(months[:-1], len(sums)))
    rows, by_month = (
        frame.join(about, on="group_id", maintain_order="left") for frame in (rows.hstack(_stacked(figures)), by_month)
    )
    return _part_rows(rows, as_of, most_listed), _month_rows(by_month)


def _stacked(groups: list[dict[str, Any]]) -> pl.DataFrame:
    return pl.DataFrame({name: np.concatenate([each[name] for each in groups]) for name in groups[0]}).fill_nan(None)


def _part_lives(rows: pl.DataFrame) -> PartLives:
    lives = PartLives(**{field.name: rows[field.name].to_numpy() for field in fields_of(PartLives)})
    # As in the fit, a part is not taken to be as old as its asset where parts are often replaced.
    if rows["is_exchanged"].sum() > OFTEN_REPLACED * lives.is_open.sum():
        return replace(lives, age_in_service=np.full(len(rows), np.nan))
    return lives


@np.errstate(all="ignore")
def _days_until_due(interval: float, age: Array, age_at_least: Array, use: Array) -> Array:
    """Below zero if overdue. A part of unknown age has a date only if it is surely overdue: the latest possible."""
    left = interval - np.fmax(age, age_at_least)
    days = np.where(use > 0, left / use, np.where(left <= 0, -1, np.nan))
    return np.where(
        (np.isnan(age) & (left > 0)) | (days > _LATEST_DUE_DAYS), np.nan, np.maximum(days, -_LATEST_DUE_DAYS)
    )


def _chance_beyond_data(parts: Parts, further: Array) -> Array:
    """The probability of running on, within a further age, into ages that the data says nothing of."""
    left = AGE_REACH * parts.oldest_age - parts.virtual_age
    if parts.law.name == "exponential" or not (further > left).any():
        return np.zeros(len(left))
    return np.where(further > left, parts.reliability(np.maximum(left, 0)), 0)


def _figures(parts: Parts | None, use: Array) -> dict[str, Array]:
    if parts is None:
        return dict.fromkeys(("virtual_age", "reliability_90_days", "median_remaining"), np.full(len(use), np.nan))
    further, median, is_constant = _HORIZON_DAYS * use, parts.median_remaining(), parts.law.name == "exponential"
    is_supported = _chance_beyond_data(parts, further) <= _NOTABLE_CHANCE
    reached = median if is_constant else parts.virtual_age + median
    return {
        "virtual_age": np.full(len(use), np.nan) if is_constant else parts.virtual_age,
        "reliability_90_days": np.where(is_supported, parts.reliability(further), np.nan),
        "median_remaining": np.where(reached <= MEAN_REACH * parts.oldest_age, median, np.nan),
    }


def _monthly_sums(
    parts: Parts | None, use: Array, quantity: Array, is_dated: Flags, due_days: Array, edges: Array
) -> dict[str, Any]:
    """`edges` are the months' limits, in days from the end of the as-of date."""
    due = np.where(np.isnan(due_days), np.inf, np.maximum(due_days, 0))
    due_month = np.searchsorted(edges, due, side="right") - 1

    def by_due_month(weights: Array) -> np.ndarray:
        return np.bincount(due_month, weights, _MONTHS + 1)[:_MONTHS]

    failures = planned = np.full(_MONTHS, np.nan)
    counted, is_extrapolated = np.zeros(len(use)), False
    if parts is not None:
        further = np.minimum(due, edges[:, None]) * use
        lasting = parts.reliability(further)
        last, at_last = further[-1], lasting[-1]
        counted = quantity * (np.isfinite(at_last) & is_dated)
        if counted.any():
            failures = np.maximum(-np.diff(np.nansum(counted * lasting, axis=1)), 0)
            planned = by_due_month(counted * np.nan_to_num(at_last))
            beyond = np.nansum(counted * _chance_beyond_data(parts, last))
            is_extrapolated = beyond > _NOTABLE_CHANCE * counted.sum()
    return {
        "n_parts": np.full(_MONTHS, quantity.sum()),
        "n_without_figures": np.full(_MONTHS, int(quantity.sum() - counted.sum())),
        "n_due": by_due_month(quantity).astype(np.int64),
        "expected_failures": failures,
        "expected_planned": planned,
        "is_extrapolated": np.full(_MONTHS, is_extrapolated),
    }


def _no_law_reasons() -> list[tuple[pl.Expr, Message]]:
    is_sparse = pl.col("evidence") == "none"
    return [
        (is_sparse, Message("remaining_few_failures")),
        (~is_sparse & ~pl.col("has_law"), Message("remaining_no_model")),
    ]


def _part_rows(rows: pl.DataFrame, as_of: date, most_listed: int) -> pl.DataFrame:
    """A group with too many parts keeps those that are due soonest, then those least likely to last."""
    if len(rows) > most_listed:
        rows = rows.sort("group_id", "due_days", "reliability_90_days", nulls_last=True, maintain_order=True)
        rows = rows.filter(pl.int_range(pl.len()).over("group_id") < most_listed)
    has_age, has_law = pl.col("age").is_not_null(), pl.col("has_law")
    is_modelled = pl.any_horizontal(pl.col("virtual_age", "reliability_90_days", "median_remaining").is_not_null())
    has_use = pl.col("use_per_day") > 0
    lacks_figure = pl.col("median_remaining").is_null() | (pl.col("reliability_90_days").is_null() & has_use)
    reason = reason_from(
        *_no_law_reasons(),
        (~has_age & (pl.col("quantity") > 1), Message("remaining_pooled")),
        (~has_age & (pl.col("quantity") == 1), Message("remaining_age_unknown")),
        (has_age & has_law & ~is_modelled, Message("remaining_history_unknown")),
        (is_modelled & lacks_figure, Message("remaining_beyond_data")),
        (~has_use.fill_null(False), Message("remaining_no_use")),
    )
    due_on = pl.lit(as_of) + pl.duration(days=pl.col("due_days").floor().cast(pl.Int64) + 1)
    return rows.with_columns(due_on=due_on, reason=reason).drop("due_days", "has_law")


def _month_rows(rows: pl.DataFrame) -> pl.DataFrame:
    reason = reason_from(
        *_no_law_reasons(),
        (pl.col("has_law") & (pl.col("n_without_figures") > 0), Message("renewals_parts_left_out")),
        (pl.col("is_extrapolated"), Message("renewals_extrapolated")),
    )
    return rows.with_columns(
        pl.when(pl.col("policy").is_not_null()).then("n_due"),
        expected_renewals=pl.col("expected_failures") + pl.col("expected_planned"),
        reason=reason,
    ).drop("policy", "evidence", "has_law", "is_extrapolated")


ANALYSIS = Analysis(run, tables=(REMAINING_LIFE, RENEWALS_BY_MONTH), needs=(*FIT_TABLES, "mart.repair_policies"))
