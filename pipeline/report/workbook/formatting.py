"""Writing tables on worksheets: headings, number formats and colours. Text never becomes a formula or a link."""

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from pipeline.report.tones import tone_of
from pipeline.report.translations import Translator

_WHOLE, _TENTHS, _HUNDREDTHS = "#,##0", "#,##0.0", "#,##0.00"
_MONEY = ("recovery_cost", "added_cost", "annual_cost", "annual_damage", "damage_per_failure", "total_cost")
_BUDGET_MONEY = ("saving", "unlimited_cost", "next_added_cost")
# These are exactly 0 or 1 only where they are certain, and else are rounded to three decimals.
_PROBABILITIES = ("decision_probability", "probability_best", "probability_feasible")
_FORMATS = {
    **dict.fromkeys(_PROBABILITIES, "0.0%"),
    "year": "0",
    **dict.fromkeys(("failures_last_year", "approved_limit", "failure_limit", "limit_so_far"), _WHOLE),
    **dict.fromkeys(("failures_change", "failures_change_percent"), "+#,##0;-#,##0;0"),
    "breach_probability": '[>=0.995]">99%";[<0.005]"<1%";0%',
    **dict.fromkeys(
        (*_MONEY, *_BUDGET_MONEY, "cost_over_chosen", "failures", "n_sites", "n_too_close", "n_observations"), _WHOLE
    ),
    **dict.fromkeys(("restore_hours", "planned_restore_hours"), _HUNDREDTHS),
    **{f"{kind}availability": "0.0000%" for kind in ("", "actual_", "planned_", "proposed_", "permitted_", "design_")},
    "technical_availability": "0.0000%",
    **dict.fromkeys(("n_vehicles", "required", "reserve_needed", "vehicles_to_add"), _WHOLE),
    **dict.fromkeys(("ready_hours", "repair_hours", "planned_hours", "failures_before", "failures_after"), _WHOLE),
    **dict.fromkeys(("share_short", "expected_share_short", "readiness_probability"), "0.0%"),
    **{f"{of}rate_ratio{end}": _HUNDREDTHS for of in ("", "site_") for end in ("", "_lower", "_upper")},
    "promised_ratio": _HUNDREDTHS,
}
# These hold several kinds of quantity, so each cell's size decides its digits.
_MIXED = ("value", "logged_value", "missed_value", "limit_value")

# Columns of codes, and the family of phrases that labels each.
_FAMILIES = {
    **{name: f"planning.{name}" for name in ("scope", "basis", "decision", "verdict", "plan_source", "outcome")},
    **{name: f"planning.{name}" for name in ("status", "source", "doubt")},
    "availability_verdict": "planning.downtime_verdict",
    "action_verdict": "action_verdict",
    "missed_limit": "planning.constraint",
    "parameter": "workbook.parameter",
    "breakdown": "workbook.column",
}
_COLOURS = {"good": ("#E2F0D9", "#1E4D1A"), "watch": ("#FFF2CC", "#6B5200"), "bad": ("#FADBD8", "#8F1D14")}
NAVY = "#1F3864"
_HEADING = {"bold": True, "font_color": "white", "bg_color": NAVY, "text_wrap": True, "valign": "vcenter", "indent": 1}
_CELL = {"valign": "vcenter", "bottom": 1, "bottom_color": "#D9D9D9", "indent": 1}
_NARROWEST, _WIDEST = 11, 50
_LINE_HEIGHT, _TALLEST = 15, 409  # points; Excel allows no taller row


class SheetWriter:
    """Writes on a workbook's sheets, in the project's language."""

    def __init__(self, book: Workbook, tr: Translator) -> None:
        self.book, self.tr = book, tr
        self._styles: dict[tuple[Any, ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self.book.add_format(properties)
        return self._styles[key]

    def sheet(self, name: str) -> Worksheet:
        sheet = self.book.add_worksheet(self.tr(f"workbook.sheet.{name}"))
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&R&P / &N")
        return sheet

    def text(self, sheet: Worksheet, row: int, column: int, text: str, style: Any) -> None:
        # XlsxWriter would pass such a string into the file as markup.
        is_markup = text.startswith("<r>") and text.endswith("</r>")
        sheet.write_string(row, column, text + " " if is_markup else text, style)

    def heading(self, name: str) -> str:
        return self.tr.heading(f"workbook.column.{name}")

    def colours(self, code: str | None) -> dict[str, str]:
        return dict(zip(("bg_color", "font_color"), _COLOURS.get(tone_of(code), ()), strict=False))

    def widths(self, frame: pl.DataFrame) -> list[int]:
        def width(column: pl.Series) -> int:
            if column.dtype == pl.String:
                longest = max((len(self._label(column.name, text or "")) for text in column.unique()), default=0)
            else:
                longest = len(f"{max(map(abs, column.drop_nulls()), default=0):,.2f}")
            heading = self.heading(column.name)
            return max(_NARROWEST, min(longest + 3, _WIDEST), max(map(len, heading.split())) + 4, len(heading) // 3 + 4)

        return [width(column) for column in frame]

    def table(self, sheet: Worksheet, top: int, frame: pl.DataFrame, widths: Sequence[float]) -> int:
        """Returns the row below the table. Rows of totals are bold."""
        is_total = (
            frame["scope"].is_in(["whole", "region", "division"]).to_list()
            if "scope" in frame
            else [False] * len(frame)
        )
        lines = 1
        for at, (column, width) in enumerate(zip(frame, widths, strict=False)):
            heading = self.heading(column.name)
            is_numeric = column.dtype.is_numeric()
            self.text(sheet, top, at, heading, self.style(**_HEADING, align="right" if is_numeric else "left"))
            lines = max(lines, wrapped_lines(heading, width - 2))
            write = self._write_numbers if is_numeric else self._write_texts
            write(sheet, top + 1, at, column, is_total)
        sheet.set_row(top, row_height(lines, padding=6))
        # Not every spreadsheet grows a row to its wrapped text.
        needed = [
            self._lines(column, width)
            for column, width in zip(frame, widths, strict=False)
            if column.dtype == pl.String
        ]
        for row, counts in enumerate(zip(*needed, strict=True), start=top + 1):
            if max(counts) > 1:
                sheet.set_row(row, row_height(max(counts)))
        return top + 1 + len(frame)

    def add_filter(self, sheet: Worksheet, top: int, frame: pl.DataFrame) -> None:
        """Lets one of a sheet's several tables be sorted and filtered by itself. Call it before `table`."""
        columns = [{"header": self.heading(name)} for name in frame.columns]
        sheet.add_table(top, 0, top + len(frame), frame.width - 1, {"columns": columns, "style": None})

    def _lines(self, column: pl.Series, width: float) -> list[int]:
        counts = {text: wrapped_lines(self._label(column.name, text or ""), width - 2) for text in column.unique()}
        return [counts[text] for text in column]

    def _label(self, name: str, value: str) -> str:
        if name == "reason":
            return self.tr.message(value)
        return self.tr.label(_FAMILIES[name], value) if name in _FAMILIES else value

    def _write_numbers(self, sheet: Worksheet, top: int, at: int, column: pl.Series, is_total: list[bool]) -> None:
        def styles(pattern: str) -> list[Any]:
            return [self.style(**_CELL, num_format=pattern, align="right", bold=bold) for bold in (False, True)]

        pattern = _FORMATS.get(column.name, _TENTHS)
        usual, decimals = styles(pattern), len(pattern.partition(".")[2]) - 1
        # A share short of the whole is not rounded up to 100%.
        rounds_up_from = 1 - 0.005 / 10**decimals if pattern.startswith("0.") and pattern.endswith("%") else 1
        large, near_one, small = styles(_WHOLE), styles("0.000000"), styles("0.000")
        for row, (value, bold) in enumerate(zip(column.to_list(), is_total, strict=True), start=top):
            if value is None:
                sheet.write_blank(row, at, None, usual[bold])
            elif column.name in _MIXED:
                by_size = large if abs(value) >= 1000 or value % 1 == 0 else near_one if 0.95 < value < 1 else small
                sheet.write_number(row, at, value, by_size[bold])
            elif rounds_up_from <= value < 1:
                sheet.write_number(row, at, value, styles(f'">99.{"9" * decimals}%"')[bold])
            else:
                sheet.write_number(row, at, value, usual[bold])

    def _write_texts(self, sheet: Worksheet, top: int, at: int, column: pl.Series, is_total: list[bool]) -> None:
        cells = {}
        for row, key in enumerate(zip(column.to_list(), is_total, strict=True), start=top):
            if key not in cells:
                value, bold = key
                colours = self.colours(value) if column.name in _FAMILIES else {}
                style = self.style(**_CELL, **colours, text_wrap=True, bold=bold)
                cells[key] = self._label(column.name, value or ""), style
            text, style = cells[key]
            if text:
                self.text(sheet, row, at, text, style)
            else:
                sheet.write_blank(row, at, None, style)


def row_height(lines: int, padding: int = 0) -> int:
    return min(_LINE_HEIGHT * lines + padding, _TALLEST)


def wrapped_lines(text: str, width: float) -> int:
    return len(wrap(text, max(int(width), 1))) or 1
