"""Reading a manager's own figures from the workbook's marked columns, or from a plain table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from pipeline.errors import ProjectError
from pipeline.ingest.formats.damage import refuse_if_damaged
from pipeline.ingest.formats.opening import open_sheets
from pipeline.ingest.formats.sheets import ROW, Row, Sheet, cell_columns
from pipeline.ingest.formats.workbook_scan import FORMULA_ERROR, NOT_AVAILABLE, UNCALCULATED
from pipeline.ingest.layout.headers import Header
from pipeline.ingest.loads import Refusal
from pipeline.ingest.rows.validation import shape_checks
from pipeline.notices import Message
from pipeline.project.side_tables import side_number
from pipeline.report.translations import phrases
from pipeline.schema.names import name_key

NAMES = ("division", "site", "asset_type")
FIGURES = ("failures_per_year", "availability")
_SHOWN = ("current_failures_per_year", "proposed_failures_per_year", "proposed_availability")
_MARKED = {f"own_{name}": name for name in FIGURES}
_SYNONYMS = {"site": ("station", "станция", "станція", "depot", "депо"), "asset_type": ("type", "тип")}
_MOST_FAILURES = 1e9
_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Entry:
    """A row of the file. `texts` and `cells` have each column's text and address; `numbers` has the readable ones."""

    texts: dict[str, str | None]
    cells: dict[str, str]
    numbers: dict[str, float]

    @property
    def has_figure(self) -> bool:
        return any(self.texts.get(name) for name in FIGURES)


@dataclass
class Figures:
    """What a file holds. `problems` name their cells, and `notes` say what was not read."""

    path: Path
    entries: list[Entry] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def has_any(self) -> bool:
        return any(entry.has_figure for entry in self.entries)

    def refuse_if_wrong(self) -> None:
        if self.problems:
            lines = list(dict.fromkeys(self.problems))
            more = [f"And {len(lines) - _MOST_PROBLEMS} more."] if len(lines) > _MOST_PROBLEMS else []
            title = f"{self.path.name} was refused, and nothing was approved."
            raise ProjectError("\n  ".join([title, *lines[:_MOST_PROBLEMS], *more]))


def read_figures(path: Path) -> Figures:
    """Reads every sheet that has the columns. Of railrel's own sheets, only the one with marked columns counts."""
    figures = Figures(path)
    try:
        with refuse_if_damaged():
            _read_sheets(figures, open_sheets(path, keep_not_available=True))
    except Refusal as refusal:
        is_empty = refusal.message.key == "file_empty"  # whose remedy is about the inbox
        figures.problems.append("The file is empty. Save it again." if is_empty else str(refusal))
        figures.refuse_if_wrong()
    except OSError as error:
        raise ProjectError(f"{path} cannot be opened ({error.strerror}). Check the path.") from None
    return figures


def _read_sheets(figures: Figures, sheets: list[Sheet]) -> None:
    tabs = {text for key, phrase in phrases("workbook").items() if ".sheet." in key for text in phrase.values()}
    is_workbook = sum(sheet.tab in tabs for sheet in sheets) > 1
    was_read = False
    for sheet in sheets:
        is_ours = is_workbook and sheet.tab in tabs
        header = next((row for row in sheet.head if _is_header(row[1], must_be_marked=is_ours)), None)
        if header:
            _read_table(figures, sheet, *header)
            was_read = True
        elif sheet.head and not is_ours:
            figures.notes.append(f'"{sheet.name}" was not read: it has no columns of sites and figures.')
    if not was_read:
        figures.problems.append(
            "It has neither the marked columns of targets.xlsx nor a header with site and failures_per_year. "
            "Fill in the workbook of the last run, or give the table those two columns."
        )
        figures.refuse_if_wrong()


def _heading_key(heading: str) -> str:
    return name_key(re.sub(r"[\W_]+", "", heading))


@cache
def _columns_by_heading() -> dict[str, str]:
    """Each column's name, its headings in the workbook's languages, and its synonyms."""
    return {
        _heading_key(heading): name
        for name in (*NAMES, *FIGURES, *_SHOWN, *_MARKED)
        for heading in (name, *phrases("workbook")[f"workbook.column.{name}"].values(), *_SYNONYMS.get(name, ()))
    }


def _column_names(headings: Row) -> list[str | None]:
    return [_columns_by_heading().get(_heading_key(heading)) if heading else None for heading in headings]


def _is_header(row: Row, must_be_marked: bool) -> bool:
    names = set(_column_names(row))
    return bool(names & {"site", "asset_type"} and names & {*_MARKED, *(() if must_be_marked else FIGURES)})


def _read_table(figures: Figures, sheet: Sheet, header_row: int, headings: Row) -> None:
    def address(position: int, row: int) -> str:
        return (f'Sheet "{sheet.name}", cell' if sheet.name else "Cell") + f" {xl_col_to_name(position - 1)}{row}"

    names = _column_names(headings)
    positions: dict[str, int] = {}
    for position, (heading, found) in enumerate(zip(headings, names, strict=True), start=1):
        name = _MARKED.get(found or "", found)
        if name in positions:
            figures.problems.append(f'{address(position, header_row)}: a second column of "{heading}". Remove one.')
        elif name:
            positions[name] = position
        elif heading:
            figures.notes.append(f'The column "{heading}" was not read.')
    rows = pl.concat(sheet.batches(), how="diagonal").filter(pl.col(ROW) > header_row)
    figures.problems += _misshapen_rows(sheet, Header(header_row, (), (headings,), (), len(headings)), rows)
    texts = {name: rows[str(position)] for name, position in positions.items()}
    numbers = {
        name: _numbers(cells, name, "%" in str(headings[positions[name] - 1]), sheet.origin in ("workbook", "typed"))
        for name, cells in texts.items()
        if name not in NAMES
    }
    for at, row in enumerate(rows[ROW]):
        entry = Entry(
            {name: cells[at] for name, cells in texts.items()},
            {name: address(position, row) for name, position in positions.items()},
            {name: number for name, values in numbers.items() if (number := values[at]) is not None},
        )
        figures.entries.append(entry)


def _misshapen_rows(sheet: Sheet, header: Header, rows: pl.DataFrame) -> Iterator[str]:
    """An unquoted decimal comma in a comma-separated file makes such a row."""
    for check in shape_checks(sheet, header, cell_columns(rows)):
        for row, reason in rows.filter(check.fails).select(ROW, check.reason.alias("reason")).rows():
            yield f"Row {row}: {Message.decode(reason)}"


def _numbers(cells: pl.Series, name: str, is_in_percent: bool, is_typed: bool) -> list[float | None]:
    """NULL where a cell is not one number. The number cells of a typed sheet arrive as text with a decimal point."""
    if name.endswith("availability"):
        # An availability has no thousands, so either mark is decimal.
        numbers = cells.str.strip_suffix("%").str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
        is_percent = cells.str.ends_with("%") | ((numbers > 1) & is_in_percent)
        return (numbers / 100).round(14).zip_with(is_percent, numbers).fill_nan(None).to_list()
    numbers = side_number(cells)
    return (cells.cast(pl.Float64, strict=False).fill_nan(None).fill_null(numbers) if is_typed else numbers).to_list()


def number_problems(entry: Entry) -> Iterator[str]:
    """A line for each of the row's figures that is filled in and cannot be used."""
    for name in FIGURES:
        text, number = entry.texts.get(name), entry.numbers.get(name)
        if text is None:
            continue
        start = f'{entry.cells[name]}: "{text[:60]}"'
        if text == UNCALCULATED:
            yield f"{entry.cells[name]}: the formula has no value yet. Open the file in a spreadsheet and save it."
        elif text in (FORMULA_ERROR, NOT_AVAILABLE):
            yield f"{entry.cells[name]}: the formula ends in an error. Correct it, or empty the cell."
        elif name == "availability":
            if number is None or not 0 < number <= 1:
                yield f"{start} is not an availability. Write it like 0.998 or 99.8%."
        elif number is None and re.fullmatch(r"\d{1,3}[.,]\d{3}", text):
            yield f"{start} may be thousands or a fraction. Write it like 1234 or 1.23."
        elif number is None or not 0 <= number <= _MOST_FAILURES:
            yield f"{start} is not a number of failures. Write it like 12 or 7.5, or empty the cell."
