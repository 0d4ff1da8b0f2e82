"""The lists of what was left out of a file: rejected rows, rows that are no records, and ignored cells."""

import polars as pl

from pipeline.ingest.formats.sheets import ROW, cell_columns
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.layout.mapping import is_by_position
from pipeline.ingest.layout.misplaced_records import records_above
from pipeline.ingest.rows.validation import Check, text_of
from pipeline.notices import Message
from pipeline.schema.record_kinds import REJECTED_SCHEMA
from pipeline.schema.sources import Source

NOTHING = pl.DataFrame(schema=REJECTED_SCHEMA)
_RAW_LENGTH = 2000


def listed_rows(layout: Layout, rows: pl.DataFrame, is_listed: pl.Series, checks: list[Check]) -> pl.DataFrame:
    """Each row with its cells, and the first check that it fails."""
    if not is_listed.any():
        return NOTHING
    raw = pl.concat_str(pl.col(cell_columns(rows)).fill_null(""), separator=" | ").str.strip_chars_end(" |")
    return _listed(layout, rows.filter(is_listed), checks, raw)


def ignored_cells(layout: Layout, rows: pl.DataFrame, is_listed: pl.Series, checks: list[Check]) -> pl.DataFrame:
    if not is_listed.any():
        return NOTHING
    rows, listed = rows.filter(is_listed), []
    for column in dict.fromkeys(str(check.column) for check in checks):
        own = [check for check in checks if check.column == column]
        listed.append(_listed(layout, rows.filter(pl.any_horizontal(c.fails for c in own)), own, text_of(column)))
    return pl.concat(listed).sort("row_number", maintain_order=True)


def _listed(layout: Layout, rows: pl.DataFrame, checks: list[Check], raw: pl.Expr) -> pl.DataFrame:
    first = pl.coalesce(pl.when(check.fails).then(index) for index, check in enumerate(checks))
    return rows.select(
        sheet=pl.lit(layout.sheet.name, pl.String),
        row_number=ROW,
        column_name=first.replace_strict(dict(enumerate(check.column for check in checks)), return_dtype=pl.String),
        reason=pl.coalesce(pl.when(check.fails).then(check.reason) for check in checks),
        raw=raw.str.head(_RAW_LENGTH),
    )


def rejected_above(layout: Layout, source: Source) -> pl.DataFrame:
    """Records above the header. If the source says where the table starts, they are left out on purpose."""
    misplaced = records_above(layout) if source.header_row is None and not is_by_position(source) else []
    top = layout.sheet.head[len(layout.header.above)][0] if misplaced else 0
    reason = Message("row_above_header", row=top).encode()
    raws = ((number, " | ".join(cell or "" for cell in row).rstrip(" |")[:_RAW_LENGTH]) for number, row in misplaced)
    rows = [(layout.sheet.name, number, None, reason, raw) for number, raw in raws]
    return pl.DataFrame(rows, schema=REJECTED_SCHEMA, orient="row")
