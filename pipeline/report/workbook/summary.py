"""The workbook's first sheet: whether the plan is met, where it is not, and what is proposed."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from xlsxwriter.worksheet import Worksheet

from pipeline.notices.formatting import format_date
from pipeline.report.division_notes import division_notes
from pipeline.report.funding import budget_findings
from pipeline.report.plan_status import counted_failures, plan_caveats, plan_source, row_name, shown_scopes
from pipeline.report.results import Record, Results, first
from pipeline.report.translations import Translator
from pipeline.report.workbook.formatting import NAVY, SheetWriter, row_height, wrapped_lines
from pipeline.report.workbook.tables import drop_empty_columns

_WIDTHS = (48, 15, 15, 15, 15, 15, 15, 32, 32)
_MOST_DIVISIONS, _MOST_PLACES = 40, 10
_COMPARISON = (
    *("failures", "expected_so_far", "limit_so_far", "projected_failures", "failure_limit", "breach_probability"),
    *("verdict", "availability_verdict"),
)


def write_summary(writer: SheetWriter, results: Results) -> None:
    sheet, tr = writer.sheet("summary"), writer.tr
    for at, width in enumerate(_WIDTHS):
        sheet.set_column(at, at, width)
    sheet.set_portrait()
    sheet.set_row(0, 28)
    writer.text(sheet, 0, 0, tr("workbook.summary.title"), writer.style(bold=True, font_size=18, font_color=NAVY))
    progress = results.table("mart.plan_progress").filter("is_current_year", pl.col("failures").is_not_null())
    whole = first(progress.filter(scope="whole"))
    row = 1
    for line in filter(None, (results.project.title, " ".join(_subtitle(results, whole)))):
        row = _paragraph(writer, sheet, row, line, font_color="#595959")
    if whole and whole["failure_limit"] is not None:
        row = _paragraph(writer, sheet, row + 1, _headline(tr, whole), bold=True, **writer.colours(whole["verdict"]))
    for line in _caveats(results, whole):
        row = _paragraph(writer, sheet, row, line)
    for name, frame in _tables(results, progress):
        if frame.is_empty():
            continue
        style = writer.style(bold=True, font_size=13, font_color=NAVY)
        writer.text(sheet, row + 1, 0, tr(f"workbook.summary.{name}"), style)
        row += 1
        for part in _by_scope(drop_empty_columns(frame)):
            row = writer.table(sheet, row + 1, part, _WIDTHS)


def _by_scope(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """A table for each scope, which heads its column of names."""
    if "scope" not in rows.columns:
        yield rows
        return
    for (scope,), part in rows.partition_by("scope", as_dict=True, include_key=False).items():
        yield part if scope == "whole" else part.rename({"name": str(scope)})


def _paragraph(writer: SheetWriter, sheet: Worksheet, row: int, text: str, **properties: object) -> int:
    style = writer.style(text_wrap=True, valign="vcenter", **properties)
    sheet.merge_range(row, 0, row, len(_WIDTHS) - 1, "", style)
    writer.text(sheet, row, 0, text, style)
    sheet.set_row(row, row_height(wrapped_lines(text, sum(_WIDTHS) * 0.9), padding=4))
    return row + 1


def _subtitle(results: Results, whole: Record | None) -> Iterator[str]:
    def format_day(day: date) -> str:
        return format_date(day, "", results.tr.language)

    if as_of := results.period["as_of"]:
        yield results.tr("workbook.summary.as_of", day=format_day(as_of))
    if whole:
        yield plan_source(results.tr, whole, format_day)


def _headline(tr: Translator, whole: Record) -> str:
    figures = tr(
        "workbook.summary.headline",
        failures=tr.number(whole["failures"]),
        expected=tr.number(whole["expected_so_far"], 1),
        projected=tr.number(whole["projected_failures"], 1),
        limit_so_far=tr.number(whole["limit_so_far"]),
        limit=tr.number(whole["failure_limit"]),
    )
    return f"{tr.label('planning.verdict', whole['verdict'])}. {figures}"


def _caveats(results: Results, whole: Record | None) -> Iterator[str]:
    tr = results.tr
    if results.table("mart.proposed_plan").is_empty():
        yield tr("workbook.summary.nothing")
    else:
        yield tr("workbook.summary.own_figures", sheet=tr("workbook.sheet.own_figures"))
        proposal = results.table("mart.proposed_plan").row(0, named=True)
        if whole and whole["counting_rule"] != proposal["counting_rule"]:
            yield " ".join([tr("workbook.summary.other_rule"), *counted_failures(tr, proposal)])
    if whole:
        yield from plan_caveats(results, whole)
    if count := results.table("mart.targets").filter(status="infeasible")["site"].n_unique():
        yield tr("workbook.summary.infeasible", count=count, sheet=tr("workbook.sheet.targets"))
    yield from (text for text, _ in budget_findings(results))
    if results.division:
        yield from (text for text, _ in division_notes(tr, results.division))


def _tables(results: Results, progress: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    name, proposal = row_name(results.tr), results.table("mart.proposed_plan")
    yield "progress", _top_level(progress).select(name, *_COMPARISON, "scope")
    # An excess of less than one failure is not worth listing.
    is_over = (pl.col("failures") - pl.col("expected_so_far") >= 1) | (pl.col("availability_verdict") == "real_excess")
    over = progress.filter(pl.col("scope").is_in(["site", "asset_type"]), is_over)
    worst = over.sort(pl.min_horizontal("excess_p", "downtime_p"), "label").head(_MOST_PLACES)
    yield "attention", worst.select(name, *_COMPARISON, "scope")
    plan = _top_level(proposal).select(
        name,
        "scope",
        "current_failures_per_year",
        planned_failures_per_year="failures_per_year",
        failure_limit="failure_limit",
        planned_availability="availability",
        added_cost=pl.when((proposal["measures"] != "").any()).then("added_cost"),
        total_cost="total_cost",
    )
    yield "plan", plan
    decided = results.table("mart.sections").drop_nulls("decision")
    decisions = decided.group_by("decision").agg(n_sites=pl.len(), n_too_close=pl.sum("is_too_close"))
    yield "decisions", decisions.sort(pl.col("decision").str.starts_with("keep"), "decision")


def _top_level(rows: pl.DataFrame) -> pl.DataFrame:
    """The total, its regions, and its first other breakdown that is short enough: by division, by site or by type."""
    regions, *parts = (shown_scopes(rows).filter(scope=scope) for scope in ("region", "division", "site", "asset_type"))
    few = next((part for part in parts if 1 < len(part) <= _MOST_DIVISIONS), rows.clear())
    return pl.concat([rows.filter(scope="whole"), regions.filter(1 < len(regions) <= _MOST_DIVISIONS), few])
