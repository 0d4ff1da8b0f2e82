"""Sorted rows in the columns that the store keeps: the records, and the rejected rows with their reasons."""

import polars as pl

from pipeline.ingest.formats.sheets import ROW
from pipeline.ingest.layout.layouts import Layout
from pipeline.ingest.layout.mapping import is_by_position
from pipeline.ingest.layout.stray_records import records_above
from pipeline.ingest.parsing import values
from pipeline.ingest.rows import rules
from pipeline.ingest.rows.columns import Fault
from pipeline.schema.row_schemas import REJECTED_SCHEMA, ROW_SCHEMAS
from pipeline.schema.sources import Source
from pipeline.schema.vocabulary import header_key

_RAW_LENGTH = 2000
_ROW_NUMBER_HEADERS = {header_key(name) for name in ("№", "№ п/п", "п/п", "№ з/п", "N п/п", "#", "n", "index", "row")}


def stored_rows(layout: Layout, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rules.completed(layout.kind, rows, layout.is_monthly)
    made = {"sheet": pl.lit(layout.sheet.name, pl.String), "source_row": pl.col(ROW)}
    if layout.kind == "assets":
        made["factors"] = _factors(layout)
    columns = {
        name: made[name] if name in made else pl.col(name) if name in rows.columns else pl.lit(None, dtype)
        for name, dtype in ROW_SCHEMAS[layout.kind].items()
    }
    return rows.select(**columns)


def _factors(layout: Layout) -> pl.Expr:
    factors: dict[str, pl.Expr] = {}
    for position in layout.unused():
        name, cell = layout.header.name(position), pl.col(str(position))
        if header_key(name) not in _ROW_NUMBER_HEADERS:
            value = pl.when(~values.is_blank(cell, "name")).then(cell.str.replace(r"^([0-9]+)[.,]0+$", "${1}"))
            factors[f"{name} ({position})" if name in factors else name] = value
    if not factors:
        return pl.lit("{}")
    fields = pl.struct(value.alias(str(index)) for index, value in enumerate(factors.values()))
    return fields.struct.rename_fields(list(factors)).struct.json_encode()


def rejected_rows(
    layout: Layout, rows: pl.DataFrame, is_rejected: pl.Series, faults: list[Fault], names: list[str]
) -> pl.DataFrame:
    if not is_rejected.any():
        return pl.DataFrame(schema=REJECTED_SCHEMA)
    first = pl.coalesce(pl.when(fault.condition).then(index) for index, fault in enumerate(faults))
    raw = pl.concat_str(pl.col(names).fill_null(""), separator=" | ").str.strip_chars_end(" |")
    return rows.filter(is_rejected).select(
        sheet=pl.lit(layout.sheet.name, pl.String),
        row_number=ROW,
        column_name=first.replace_strict(
            range(len(faults)), [fault.column for fault in faults], return_dtype=pl.String
        ),
        reason=pl.coalesce(pl.when(fault.condition).then(fault.reason) for fault in faults),
        raw=raw.str.head(_RAW_LENGTH),
    )


def rejected_above(layout: Layout, source: Source) -> pl.DataFrame:
    """Where the source says at which row the table starts, what stands above is left out on purpose."""
    strays = records_above(layout) if source.header_row is None and not is_by_position(source) else []
    top = layout.sheet.head[len(layout.header.above)][0] if strays else 0
    reason = (
        f"the row is like a record, but stands above the header in row {top}; move the header up, give each table "
        f"its own file or sheet, or set header_row = {top} to pass over such rows"
    )
    raws = ((number, " | ".join(cell or "" for cell in row).rstrip(" |")[:_RAW_LENGTH]) for number, row in strays)
    rows = [(layout.sheet.name, number, None, reason, raw) for number, raw in raws]
    return pl.DataFrame(rows, schema=REJECTED_SCHEMA, orient="row")
