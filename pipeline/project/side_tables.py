"""Tables that the project file points to, such as lists of parts and of sections."""

from pathlib import Path

import polars as pl

from pipeline.ingest.formats.damage import refuse_if_damaged
from pipeline.ingest.formats.opening import open_sheets
from pipeline.ingest.formats.sheets import ROW, Sheet, cell_columns
from pipeline.ingest.layout.headers import widest_header
from pipeline.ingest.loads import Refusal
from pipeline.ingest.parsing.numbers import decimal_mark_evidence, parse_numbers
from pipeline.ingest.rows.non_records import is_total_label
from pipeline.ingest.rows.validation import shape_checks
from pipeline.notices import Message


def read_side_table(path: Path) -> pl.DataFrame:
    """The file's largest table as text under its own headers, with `source_row`. Raises ValueError with a remedy."""
    try:
        with refuse_if_damaged():
            sheets = [sheet for sheet in open_sheets(path) if sheet.head]
            if not sheets:
                raise Refusal(Message("table_without_rows"))
            return _table(max(sheets, key=lambda sheet: (len(cell_columns(sheet.start)) > 1, sheet.start.height)))
    except Refusal as refusal:
        raise ValueError(f"{path.name}: {refusal}") from None
    except OSError as error:
        raise ValueError(f"{path.name} cannot be opened ({error.strerror}). Check the path.") from None


def _table(sheet: Sheet) -> pl.DataFrame:
    header = widest_header(sheet)
    cells = pl.concat(sheet.batches(), how="diagonal").filter(pl.col(ROW) > header.last_row)
    for check in shape_checks(sheet, header, cell_columns(cells)):
        for row, reason in cells.filter(check.fails).select(ROW, check.reason.alias("reason")).rows():
            raise Refusal(Message("table_row_invalid", row=row, reason=reason))
    cells = cells.filter(~is_total_label(pl.coalesce(cell_columns(cells))))
    names = {position: header.rows[0][position - 1] for position, aliases in header.aliases.items() if aliases}
    columns = [cells[str(position)].alias(" ".join(name.split())) for position, name in names.items() if name]
    taken = [*(column.name for column in columns), "source_row"]
    for name in {name for name in taken if taken.count(name) > 1}:
        raise Refusal(Message("table_header_repeated", header=name))
    return pl.DataFrame([*columns, cells[ROW].alias("source_row")])


def side_number(text: pl.Series) -> pl.Series:
    """The numbers, NULL where a cell is not one. The ambiguous 1,234 is NULL too, unless other cells settle it."""
    text = text.cast(pl.String)
    uses = decimal_mark_evidence(text)

    def read(assumed: bool) -> pl.Series:
        def is_decimal(written: str) -> bool:
            mark = "." if "." in written else ","
            if (f"decimal{mark}" in uses) != (f"grouping{mark}" in uses):
                return f"decimal{mark}" in uses
            return assumed or (mark == "." and "decimal," not in uses)

        return parse_numbers(text, is_decimal)

    numbers = read(True)
    return numbers.set(numbers.ne_missing(read(False)), None).alias(text.name)
