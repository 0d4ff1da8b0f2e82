"""Which causes and which parts account for the failures, the downtime and the delay."""

from collections.abc import Iterator

import polars as pl

from pipeline.report.page.blocks import Blocks, Finding, Row
from pipeline.report.page.charts import Bar, Bars, bars
from pipeline.report.page.listings import listing
from pipeline.report.results import Record, Results, first
from pipeline.report.translations import Translator

_MOST_BARS, _MOST_PARTS = 8, 3
# A loss below this share of the largest is no priority.
_LEAST_OF_LARGEST = 0.05
# Each measure of loss, and the column of its share of the total.
_LOSSES = {"failures": "failures_share", "downtime_hours": "downtime_share", "delay_hours": "delay_share"}


def largest_losses(results: Results) -> list[Finding]:
    """The top parts, or else causes: by train delay if the log has it, else by downtime, else by failures."""
    causes = results.table("mart.causes").drop_nulls("cause").sort("cause")
    for rows in (results.query("page/losses"), causes):
        for loss in reversed(_LOSSES):
            if len(rows) > 1 and len(largest := _largest(rows, loss)):
                largest = largest.filter(pl.col(loss) >= _LEAST_OF_LARGEST * pl.max(loss))
                return [_loss(results.tr, row, loss) for row in largest.head(_MOST_PARTS).to_dicts()]
    return []


def section(results: Results) -> Blocks:
    tr, parts = results.tr, results.query("page/losses")
    causes = results.table("mart.causes").sort("failures", "cause", descending=[True, False])
    if not causes["cause"].count():
        causes = causes.clear()
    if len(parts) < 2:
        parts = parts.clear()
    named = causes.with_columns(pl.col("cause").fill_null(tr("causes.not_given")))
    columns = [name for pair in _LOSSES.items() for name in pair]
    yield from _findings(tr, causes)
    if len(parts):
        yield from largest_losses(results)[:1]
    for rows, label in ((named, "cause"), (parts, "group_label")):
        if any(charts := [_pareto(tr, rows, label, loss) for loss in _LOSSES]):
            yield Row(charts)
    by_cause = named.select("cause", *columns, "dangerous_failures", "repair_cost")
    yield listing(tr, "causes", by_cause, "mart.causes", is_folded=True)
    by_part = parts.select("group_label", *columns, commonest_cause="cause")
    yield listing(tr, "losses", by_part, "mart.group_causes", is_folded=True)


def _largest(rows: pl.DataFrame, loss: str) -> pl.DataFrame:
    return rows.filter(pl.col(loss) > 0).sort(loss, descending=True, maintain_order=True)


def _figures(tr: Translator, row: Record, loss: str) -> dict[str, object]:
    return {"n": row["failures"], "amount": tr.approximate(row[loss]), "share": tr.share(row[_LOSSES[loss]])}


def _loss(tr: Translator, part: Record, loss: str) -> Finding:
    text = tr(f"causes.part.{loss}", **_figures(tr, part, loss))
    if "group_label" not in part:
        return Finding(text, tr("causes.named", cause=part["cause"]))
    if part["cause"]:
        text += " " + tr("causes.commonest", cause=part["cause"])
    return Finding(text, part["group_label"])


def _findings(tr: Translator, causes: pl.DataFrame) -> Iterator[Finding]:
    """That many failures give no cause comes first, since it limits the rest."""
    if blank := first(causes.filter(pl.col("cause").is_null(), pl.col("failures_share") >= 0.1)):
        yield Finding(tr("causes.many_not_given", share=tr.share(blank["failures_share"])), tone="watch")
    for loss in _LOSSES:
        if cause := first(_largest(causes.drop_nulls("cause"), loss)):
            yield Finding(tr(f"causes.cause.{loss}", cause=cause["cause"], **_figures(tr, cause, loss)))


def _pareto(tr: Translator, rows: pl.DataFrame, label: str, loss: str) -> Bars | None:
    top = _largest(rows, loss).head(_MOST_BARS).select(label, loss, _LOSSES[loss]).rows()
    return bars(
        tr(f"chart.by_{label}", loss=tr(f"column.{loss}")),
        (Bar(name, amount, f"{tr.approximate(amount)} · {tr.share(share)}") for name, amount, share in top),
    )
