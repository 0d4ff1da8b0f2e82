"""The workbook's first sheet: whether the plan is met, where it is not, and what is proposed."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from xlsxwriter.worksheet import Worksheet

from pipeline.report.plan_rows import is_circular
from pipeline.report.translations import Translator
from pipeline.report.workbook.cells import LINE_HEIGHT, NAVY, Pen, lines_of
from pipeline.report.workbook.tables import Marts, filled, named

_WIDTHS = (48, 15, 15, 15, 15, 15, 32, 32)
_MOST_DIVISIONS, _MOST_PLACES = 40, 10
_COMPARISON = (
    *("name", "failures", "expected_so_far", "projected_failures", "allowed_failures", "breach_probability"),
    *("verdict", "availability_verdict"),
)


def write_summary(pen: Pen, marts: Marts, title: str | None) -> None:
    sheet, say = pen.sheet("summary"), pen.say
    for at, width in enumerate(_WIDTHS):
        sheet.set_column(at, at, width)
    sheet.set_portrait()
    sheet.set_row(0, 28)
    pen.text(sheet, 0, 0, say("workbook.summary.title"), pen.style(bold=True, font_size=18, font_color=NAVY))
    progress = marts.progress.filter("is_current_year", pl.col("failures").is_not_null())
    whole = next(progress.filter(scope="whole").iter_rows(named=True), None)
    row = 1
    for line in filter(None, (title, " ".join(_standing(say, marts, whole)))):
        row = _paragraph(pen, sheet, row, line, font_color="#595959")
    if whole and whole["allowed_failures"] is not None:
        row = _paragraph(pen, sheet, row + 1, _headline(say, whole), bold=True, **pen.colours(whole["verdict"]))
    for line in _cautions(say, marts, whole):
        row = _paragraph(pen, sheet, row, line)
    for name, frame in _tables(say, marts, progress):
        if not frame.is_empty():
            style = pen.style(bold=True, font_size=13, font_color=NAVY)
            pen.text(sheet, row + 1, 0, say(f"workbook.summary.{name}"), style)
            row = pen.table(sheet, row + 2, filled(frame), _WIDTHS)


def _paragraph(pen: Pen, sheet: Worksheet, row: int, text: str, **look: object) -> int:
    style = pen.style(text_wrap=True, valign="vcenter", **look)
    sheet.merge_range(row, 0, row, len(_WIDTHS) - 1, "", style)
    pen.text(sheet, row, 0, text, style)
    sheet.set_row(row, LINE_HEIGHT * lines_of(text, sum(_WIDTHS) * 0.9) + 4)
    return row + 1


def _standing(say: Translator, marts: Marts, whole: dict | None) -> Iterator[str]:
    def written(day: date) -> str:
        return say("workbook.word.date", day=day)

    if marts.as_of:
        yield say("workbook.summary.as_of", day=written(marts.as_of))
    if whole and whole["plan_source"] == "approved":
        day = written(whole["approved_at"])
        yield say("workbook.summary.approved", year=whole["year"], version=whole["plan_version"], day=day)
    elif whole:
        yield say("workbook.summary.proposal")


def _headline(say: Translator, whole: dict) -> str:
    figures = say(
        "workbook.summary.headline",
        failures=say.number(whole["failures"]),
        expected=say.number(whole["expected_so_far"], 1),
        projected=say.number(whole["projected_failures"], 1),
        allowed=say.number(whole["allowed_failures"], 1),
    )
    return f"{say.code('planning.verdict', whole['verdict'])}. {figures}"


def _cautions(say: Translator, marts: Marts, whole: dict | None) -> Iterator[str]:
    if marts.plan.is_empty():
        yield say("workbook.summary.nothing")
    if whole and whole["plan_source"] == "proposal":
        if is_circular(whole, marts.observed_from, marts.as_of):
            yield say("workbook.summary.short")
        if (marts.plan["measures"] != "").any():
            yield say("workbook.summary.measures")
    if count := marts.targets.filter(status="infeasible")["site"].n_unique():
        yield say("workbook.summary.infeasible", count=count, sheet=say("workbook.sheet.targets"))
    if whole and (count := len(marts.progress.filter("is_current_year", scope="site", verdict="no_data"))):
        yield say("workbook.summary.unlogged", count=count)


def _tables(say: Translator, marts: Marts, progress: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    yield "progress", named(say, _top_level(progress)).select(_COMPARISON)
    # One failure where a fraction was allowed is no news.
    is_over = (pl.col("failures") - pl.col("expected_so_far") >= 1) | (pl.col("availability_verdict") == "real_excess")
    over = progress.filter(pl.col("scope").is_in(["site", "asset_type"]), is_over)
    worst = over.sort(pl.min_horizontal("excess_p", "downtime_p"), "label").head(_MOST_PLACES)
    yield "attention", named(say, worst).select(_COMPARISON)
    plan = named(say, _top_level(marts.plan)).select(
        "name",
        "current_failures_per_year",
        planned_failures_per_year="failures_per_year",
        planned_availability="availability",
        added_cost=pl.when((marts.plan["measures"] != "").any()).then("added_cost"),
        total_cost="total_cost",
    )
    yield "plan", plan
    decisions = marts.sections.drop_nulls("decision").group_by("decision").agg(n_sites=pl.len())
    yield "decisions", decisions.sort(pl.col("decision").str.starts_with("keep"), "decision")


def _top_level(rows: pl.DataFrame) -> pl.DataFrame:
    """The whole and its divisions; with no divisions, its sites or else its types, where they are few."""
    parts = (rows.filter(scope=scope) for scope in ("division", "site", "asset_type"))
    few = next((part for part in parts if 1 < len(part) <= _MOST_DIVISIONS), rows.clear())
    return pl.concat([rows.filter(scope="whole"), few])
