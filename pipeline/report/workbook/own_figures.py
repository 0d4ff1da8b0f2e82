"""The sheet on which a manager enters other figures than the proposal's. `railrel approve --from` reads it back."""

import polars as pl
from xlsxwriter.worksheet import Worksheet

from pipeline.report.results import Results
from pipeline.report.workbook.formatting import SheetWriter

_INPUT = {"bg_color": "#FFF9DB", "border": 1, "border_color": "#BF9000", "align": "right", "valign": "vcenter"}
_INPUT_HEADING = {"bold": True, "bg_color": "#FFD966", "text_wrap": True, "valign": "vcenter", "align": "center"}
# Each marked column's number format and greatest value.
_MARKED = {"own_failures_per_year": ("General", 1e9), "own_availability": ("0.0000%", 1)}


def own_figures(results: Results, most_rows: int) -> pl.DataFrame:
    """Each site, followed by its asset types if it has several. Where those would not fit, only the sites."""
    plan = results.table("mart.proposed_plan").filter(pl.col("scope").is_in(["site", "share"]))
    is_needed = (pl.col("scope") == "site") | pl.col("site").is_null()
    rows = plan.filter(is_needed | (pl.len().over("site") > 2))
    rows = rows if len(rows) <= most_rows else plan.filter(is_needed)
    return rows.sort("division", "site", "asset_type", nulls_last=[True, True, False]).select(
        *("division", "site", "asset_type", "current_failures_per_year"),
        proposed_failures_per_year="failures_per_year",
        proposed_availability="availability",
    )


def add_marked_columns(writer: SheetWriter, sheet: Worksheet, left: int, height: int) -> int:
    """Adds the empty columns to the sheet's table, from the column `left`. Returns the table's new width."""
    sheet.set_tab_color(_INPUT_HEADING["bg_color"])
    for at, (column, (pattern, greatest)) in enumerate(_MARKED.items(), start=left):
        sheet.set_column(at, at, 22)
        writer.text(sheet, 0, at, writer.heading(column), writer.style(**_INPUT_HEADING))
        sheet.write_column(1, at, [None] * height, writer.style(**_INPUT, num_format=pattern))
        hint = writer.tr(f"workbook.hint.{column}")
        rule = {"validate": "decimal", "criteria": "between", "minimum": 0, "maximum": greatest}
        sheet.data_validation(1, at, height, at, rule | {"input_message": hint, "error_message": hint})
    return left + len(_MARKED)
