"""Which failures a plan counts. The rule is applied once, to the session that the planning queries run in."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from pipeline.analyses.framework import Context
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr
from pipeline.project.plan_counts import PlanCounts
from pipeline.schema.names import name_keys, nearest
from pipeline.warehouse.connection import session_of
from pipeline.warehouse.frames import insert_frame
from pipeline.warehouse.models import models_in


class _SilentContext(Context):
    def notify(self, message: Message, subject: str | None = None) -> None:
        """A second pass over the logs would repeat the notices of the first."""


@contextmanager
def counting(context: Context, rule: PlanCounts, is_silent: bool = False) -> Iterator[Context]:
    """A context whose `core.failures` and `core.monthly_totals` hold only the failures that the rule counts.

    The views are shared, so use one rule at a time. A query that needs every failure reads `warehouse.core.failures`.
    """
    if is_silent:
        context = _SilentContext(context.connection, context.project, context.map)
    if rule.encode() is None:
        yield context
        return
    kinds = _classified(context.query("counting/kinds"), rule).filter("is_chosen", "is_own")
    with session_of(context.connection) as session:
        counted = replace(context, connection=session)
        # A filter that failed to apply would give wrong figures and no error.
        if counted.query("counting/views", counted_kinds=kinds).item() != kinds["failures"].sum():
            raise RuntimeError("The plan's session does not see the failures that its rule counts.")
        yield counted


def _keys(names: Iterable[str | None]) -> pl.Series:
    """Beyond case and spacing, a unit's name varies in its hyphens, dots and quotes."""
    return name_keys(pl.Series(names, dtype=pl.String).fill_null("")).str.replace_all(r"""[-‐‑–—_"'«»№]|\.$""", "")


def _classified(kinds: pl.DataFrame, rule: PlanCounts) -> pl.DataFrame:
    """Adds `is_chosen` for the category; and `is_own` and `is_listed`, which says that `own_units` decided."""
    division, site, category, unit = (_keys(kinds[name]) for name in ("division", "site", "category", "responsible"))
    is_chosen = category.is_in(_keys(rule.categories).implode()) if rule.categories else pl.lit(True)
    is_own, is_listed = pl.lit((unit == division) | (unit == site)), pl.lit(False)
    if isinstance(rule.own_units, dict):
        # A site's entry comes after its division's, and so overrides it.
        for places in (division, site):
            for place, units in zip(_keys(list(rule.own_units)), rule.own_units.values(), strict=True):
                is_own = pl.when(places == place).then(unit.is_in(_keys(units).implode())).otherwise(is_own)
                is_listed |= pl.lit(places == place)
    elif rule.own_units is not None:
        is_own, is_listed = pl.lit(unit.is_in(_keys(rule.own_units).implode())), pl.lit(True)
    is_own = pl.when(pl.col("responsible").is_null()).then(rule.unassigned_is_own).otherwise(is_own)
    return kinds.with_columns(is_chosen=is_chosen, is_own=is_own | (not rule.own_only), is_listed=is_listed)


def record_rule(context: Context) -> None:
    """Says what the project's rule counts, warns where it seems not to fit the log, and records who is own."""
    rule = context.project.plan_counts
    if rule.encode() is None or (kinds := context.query("counting/kinds").filter(pl.col("failures") > 0)).is_empty():
        return
    kinds = _classified(kinds, rule)
    counted = kinds.filter("is_chosen", "is_own")["failures"].sum()
    context.notify(Message("plan_counts_some", n=counted, total=kinds["failures"].sum()))
    _notify_unknown(context, "categories", rule.categories or (), kinds["category"])
    if rule.categories and (
        blank := kinds.filter(~pl.col("is_chosen"), pl.col("category").is_null())["failures"].sum()
    ):
        context.notify(Message("plan_counts_uncategorised", n=blank))
    if rule.own_only:
        units = rule.own_units or ()
        if isinstance(units, dict):
            _notify_unknown(context, "own_units", units, pl.concat([kinds["division"], kinds["site"]]))
            units = tuple(unit for listed in units.values() for unit in listed)
        _notify_unknown(context, "own_units", units, kinds["responsible"])
        _notify_none_own(context, kinds)
        _record_units(context, kinds, rule)


def _notify_unknown(context: Context, setting: str, stated: Iterable[str], logged: pl.Series) -> None:
    known, names = logged.drop_nulls().unique(), [name for name in stated if name]
    for name, is_known in zip(names, _keys(names).is_in(_keys(known).implode()), strict=True):
        if not is_known:
            context.notify(Message("plan_counts_unknown", setting=setting, name=name, advice=nearest(name, known)))


def _notify_none_own(context: Context, kinds: pl.DataFrame) -> None:
    """A division that is never at fault is probably named otherwise in that column."""
    assigned = kinds.drop_nulls("responsible")
    if assigned.is_empty():
        context.notify(Message("plan_counts_no_units"))
    for (division,), rows in assigned.group_by("division", maintain_order=True):
        if not rows["is_own"].any():
            units = rows.group_by("responsible").agg(pl.sum("failures")).sort(-pl.col("failures"), "responsible")
            context.notify(Message("plan_counts_none_own", units=units["responsible"].to_list()), division)


def _record_units(context: Context, kinds: pl.DataFrame, rule: PlanCounts) -> None:
    """Adds a row to `meta.decisions` for each division and responsible unit."""
    keys = ("division", "responsible", "is_own", "is_listed")
    units = kinds.group_by(keys).agg(n=pl.sum("failures")).sort(keys, nulls_last=True)
    is_blank, n = pl.col("responsible").is_null(), pl.col("n")
    blank_origin = "stated" if "unassigned_is_own" in rule.model_fields_set else "default"
    rows = units.select(
        decision_number=pl.int_range(1, len(units) + 1) + len(context.connection.table("meta.decisions")),
        subject=pl.concat_str("division", "responsible", separator=" / ", ignore_nulls=True).replace("", "failures"),
        setting=pl.when(is_blank).then(pl.lit("unassigned_is_own")).otherwise(pl.lit("own_units")),
        value=pl.when("is_own").then(pl.lit("own")).otherwise(pl.lit("not own")),
        origin=pl.when(is_blank)
        .then(pl.lit(blank_origin))
        .when("is_listed")
        .then(pl.lit("stated"))
        .otherwise(pl.lit("detected")),
        evidence=pl.when(is_blank)
        .then(message_expr("responsible_not_named", n=n))
        .when("is_listed")
        .then(message_expr("responsible_by_list", n=n))
        .otherwise(message_expr("responsible_by_name", n=n)),
    )
    table = next(model.table for model in models_in("meta") if model.table.name == "meta.decisions")
    insert_frame(context.connection, table, rows)
