"""The year's failures by category and by the unit at fault, against the same period last year."""

import polars as pl

from pipeline.report.page.blocks import Blocks, Finding, Note, Row
from pipeline.report.page.charts import Bar, Bars, bars
from pipeline.report.page.listings import listing
from pipeline.report.results import Results, first
from pipeline.report.translations import Translator
from pipeline.report.year_on_year import BREAKDOWNS, year_on_year

_MOST_BARS = 10
_CHARTED = ("category", "responsible")


def section(results: Results) -> Blocks:
    tr, rows, whole = results.tr, results.table("mart.year_on_year"), first(year_on_year(results))
    tables = {by: year_on_year(results, by) for by in BREAKDOWNS}
    if whole is None or (whole["failures_last_year"] is None and all(tables[by].is_empty() for by in _CHARTED)):
        return
    days = {name: tr.day(rows[name][0]) for name in ("first_day", "last_day")}
    text = tr("categories.so_far", n=whole["failures"], **days)
    if whole["failures_last_year"] is not None:
        text += " " + tr("categories.last_year", n=whole["failures_last_year"])
    yield Finding(text)
    yield from (Finding(tr.message(reason), tone="watch") for reason in rows["reason"].drop_nulls().unique().sort())
    if any(charts := [_chart(tr, tables[by], by) for by in _CHARTED]):
        yield Row(charts)
    for by, table in tables.items():
        if by in _CHARTED or len(table) > 1:
            yield listing(tr, f"year_by_{by}", table, "mart.year_on_year", is_folded=by not in _CHARTED)
    if whole["failures_last_year"] is not None:
        yield Note(tr("categories.how"))


def _chart(tr: Translator, table: pl.DataFrame, by: str) -> Bars | None:
    drawn = [
        Bar(name, now, " / ".join(tr.number(count) for count in (now, before) if count is not None), mark=before)
        for name, now, before in table.head(_MOST_BARS).select("name", "failures", "failures_last_year").rows()
    ]
    return bars(tr(f"table.year_by_{by}"), drawn)
